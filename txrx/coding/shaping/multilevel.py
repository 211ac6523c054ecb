"""Multilevel coding of shaped PAM, which spends parity only on the bits that are in doubt.

Number the points 0, 1, 2, … along the line. The matcher gives each symbol's amplitude, and its sign
is set so that the number's last bit, level 0, is a bit of a long codeword. Once level 0 is known,
half the points are left, twice as far apart. Their last bit, level 1, is rarely wrong: a short
syndrome, sent inside the message of level 0, corrects it. Higher levels need no code.
"""

import zlib
from functools import cached_property

import numpy as np

from design.checks import Array
from txrx.coding.code import Codec
from txrx.coding.ldpc.syndrome import SyndromeCode
from txrx.coding.shaping.amplitudes import matcher_for
from txrx.coding.stream_coder import Blocks, StreamCoder
from txrx.modulation.alphabet import Alphabet, Evidence

CHECK_BITS = 32  # on the amplitudes, which the CRC of level 0 does not cover
REACH = np.arange(-2, 3)[:, None]


class MultilevelCoder(StreamCoder):
    decodes_by_levels = True

    def __init__(self, alphabet: Alphabet, lowest: Codec, second: SyndromeCode) -> None:
        span = lowest.n // alphabet.parts
        self._lowest, self._second, self._matcher = lowest, second, matcher_for(alphabet, span)
        self._check_bits = CHECK_BITS * bool(lowest.crc_bits)
        self._overhead = second.size + self._check_bits
        parity = lowest.n - lowest.k - lowest.crc_bits + second.size
        k = self._matcher.k + lowest.k - self._overhead
        super().__init__(alphabet, k, span, 1 - parity / (span * alphabet.bits))
        numbers = np.arange(len(alphabet.prior), dtype=np.uint8)
        self._label_of = numbers ^ (numbers >> 1)
        self._number_of = np.argsort(self._label_of).astype(np.uint8)
        # Mirroring a point flips level 0, so each amplitude has one point with an even number.
        positive = self._number_of[: len(numbers) // 2]
        self._even_number_of = np.where(positive & 1, numbers[-1] - positive, positive)

    def encode(self, messages: Array) -> Array:
        amplitudes = self._matcher.match(messages[:, : self._matcher.k])
        even = self._even_number_of[amplitudes]
        syndromes = self._second.syndromes((even >> 1) & 1)
        words = np.hstack([syndromes, self._checks(amplitudes), messages[:, self._matcher.k :]])
        return self._labels(even, self._lowest.encode(words) ^ self.flips)

    def decode(self, evidence: Evidence, labels: bool = False, llrs: bool = False) -> Blocks:
        nearest, weights = self._around_nearest(evidence)
        shape, last = (-1, len(self.flips)), np.uint8(len(self._label_of) - 1)
        far, near = weights[0] + weights[4], weights[1] + weights[3]
        odds = np.log((weights[2] + far) / near).reshape(shape)
        signs = 1 - 2 * ((nearest.reshape(shape) & 1) ^ self.flips).astype(np.float32)
        words, ok, _ = self._lowest.decode(odds * signs, False)
        lowest = self._lowest.encode(words) ^ self.flips
        # Two points are left: the nearest and one two away, or those on either side of it.
        agrees = (nearest & 1) == lowest.ravel()
        two_away = np.where(weights[0] > weights[4], nearest - 2, nearest + 2)
        pair = np.where(agrees, [nearest, two_away], [nearest - 1, nearest + 1]) & last
        first, second = (pair ^ (lowest.ravel() * last)).reshape(2, *shape)
        odds = np.log(np.where(agrees, weights[2] / far, weights[1] / weights[3])).reshape(shape)
        signs = 1 - (first & 2).astype(np.float32)
        bits, _ = self._second.decode(odds * signs, words[:, : self._second.size])
        even = np.where(bits == (first >> 1) & 1, first, second)
        amplitudes = self._label_of[even] & (last >> 1)
        ok &= np.all(
            self._checks(amplitudes) == words[:, self._second.size : self._overhead], axis=1
        )
        messages = np.hstack([self._matcher.dematch(amplitudes), words[:, self._overhead :]])
        return Blocks(messages, ok, self._labels(even, lowest) if labels else None)

    def _labels(self, even: Array, lowest: Array) -> Array:
        return np.asarray(self._label_of[even ^ (lowest * np.uint8(len(self._label_of) - 1))])

    def _checks(self, amplitudes: Array) -> Array:
        sums = np.array([zlib.crc32(row.tobytes()) for row in amplitudes], ">u4")
        return np.unpackbits(sums.view(np.uint8).reshape(-1, 4), axis=1)[:, : self._check_bits]

    def _around_nearest(self, evidence: Evidence) -> tuple[Array, Array]:
        """Each part's nearest point, and (5, parts) posterior weights of it and its neighbours."""
        last = len(self._label_of) - 1
        if evidence.estimates is None or evidence.variances is None:
            nearest, metrics = self._from_llrs(evidence.llrs)
        else:
            y, _, precision, size = self.alphabet.samples(evidence.estimates, evidence.variances)
            start, step = (
                float(x) for x in (self._in_line[0], self._in_line[1] - self._in_line[0])
            )
            place = (y[:size].astype(np.float32) - start) / step
            nearest = np.clip(np.rint(place), 0, last).astype(np.uint8)
            reach = REACH.astype(np.float32)
            metrics = (
                reach
                * (2 * (place - nearest) - reach)
                * (precision[:size] * step**2).astype(np.float32)
            )
        metrics += np.take(self._log_priors(evidence.estimates is not None), nearest, axis=1)
        return nearest, np.exp(np.clip(metrics, -40, 40, out=metrics), out=metrics)

    def _from_llrs(self, llrs: Array) -> tuple[Array, Array]:
        """Gray neighbours differ in one bit each, so bit LLRs tell nearly all about them."""
        shifts = np.arange(len(llrs), dtype=np.uint8)[::-1, None]
        labels = np.sum((llrs < 0).view(np.uint8) << shifts, axis=0, dtype=np.uint8)
        nearest, sizes = self._number_of[labels], np.minimum(np.abs(llrs), 1e3).astype(np.float32)
        others = self._label_of[np.clip(nearest + REACH, 0, len(self._label_of) - 1)] ^ labels
        metrics = np.array([-np.sum(sizes * ((own >> shifts) & 1), axis=0) for own in others])
        # Two points away the bits say too little, but metrics lie on a parabola.
        metrics[[0, 4]] = np.minimum(metrics[[0, 4]], 3 * metrics[[1, 3]] + metrics[[3, 1]])
        return nearest, metrics

    @cached_property
    def _in_line(self) -> Array:
        return np.asarray(self.alphabet.levels[self._label_of])

    def _log_priors(self, wanted: bool) -> Array:
        """(5, points): each neighbour's log-prior less the point's; LLRs hold these already."""
        logs = np.log(np.maximum(self.alphabet.prior[self._label_of], 1e-12)) * wanted
        around = np.pad(logs, 2, constant_values=-1e30)[np.arange(len(logs)) + 2 + REACH]
        return np.asarray(around - logs, np.float32)
