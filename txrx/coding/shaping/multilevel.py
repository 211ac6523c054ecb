"""Multilevel coding of shaped PAM, which spends parity only on the bits that are in doubt.

Give the points the indices 0, 1, 2, … along the line. The matcher gives each symbol's amplitude,
and its sign is set so that the last bit of the index, level 0, is a bit of a long codeword. Once
level 0 is known, half the points are left, twice as far apart. Their last bit, level 1, is rarely
wrong: a short syndrome, sent inside the message of level 0, corrects it. Higher levels need no
code. This is multistage decoding of a set partition (Wachsmann, Fischer and Huber, 1999).

Changing a point's sign flips every bit of its index. So each amplitude has one point with an even
index, and level 1 is taken from that *even index*, which is known before the sign is.

The word that level 0 encodes is the syndrome, then a checksum of the amplitudes, and then the
message bits that did not go through the matcher.
"""

import zlib
from functools import cached_property

import numpy as np

from design.checks import Array
from txrx.coding.code import Codec
from txrx.coding.ldpc.syndrome import SyndromeCode
from txrx.coding.shaping.amplitudes import gray_labels, matcher_for
from txrx.coding.stream_coder import Blocks, StreamCoder
from txrx.modulation.alphabet import Alphabet, Evidence

# The length of the CRC-32 of the amplitudes, which the CRC of level 0 does not cover.
CHECKSUM_BITS = 32
# Points up to this many places from the nearest are weighed. They include every value of levels 0
# and 1.
REACH = 2
NEIGHBOUR_OFFSETS = np.arange(-REACH, REACH + 1)[:, None]
# The rows of an array that has a value for each of those points.
TWO_BELOW, ONE_BELOW, NEAREST, ONE_ABOVE, TWO_ABOVE = range(len(NEIGHBOUR_OFFSETS))
# Log-weights are clipped to this magnitude, so that the ratio of two weights fits single precision.
MAX_LOG_WEIGHT = 40
# Bit LLRs are clipped to this magnitude, as an infinite one would give NaN when multiplied by 0.
MAX_BIT_LLR = 1e3
# The probability that stands in for 0, so that every point has a logarithm.
MIN_PRIOR = 1e-12
# The log-prior of a neighbour beyond the end of the line: finite, but as good as −∞.
OFF_THE_LINE = -1e30


class MultilevelCoder(StreamCoder):
    """A matcher and two levels of coding.

    Args:
        alphabet: Shaped PAM or square QAM, with Gray labels.
        level0_codec: The code of level 0, with a coded bit for each part in a block.
        level1_code: The syndrome code of level 1, of the same length.
    """

    decodes_by_levels = True

    def __init__(self, alphabet: Alphabet, level0_codec: Codec, level1_code: SyndromeCode) -> None:
        span = level0_codec.n // alphabet.parts
        self._level0 = level0_codec
        self._level1 = level1_code
        self._matcher = matcher_for(alphabet, span)
        self._checksum_bits = CHECKSUM_BITS if level0_codec.crc_bits else 0
        self._overhead_bits = level1_code.size + self._checksum_bits
        k = self._matcher.k + level0_codec.k - self._overhead_bits
        parity_bits = level0_codec.n - level0_codec.k - level0_codec.crc_bits + level1_code.size
        rate = 1 - parity_bits / (span * alphabet.bits)
        super().__init__(alphabet, k, span, rate)

        indices = np.arange(len(alphabet.prior), dtype=np.uint8)
        # All its bits are ones, so XOR with it mirrors a point, and AND with it wraps an index.
        self._last_index = indices[-1]
        self._label_of_index = gray_labels(indices)
        self._index_of_label = np.argsort(self._label_of_index).astype(np.uint8)
        # An amplitude is a label without its first bit, the sign.
        unsigned = self._index_of_label[: len(indices) // 2]
        self._even_index_of_amplitude = np.where(
            unsigned & 1, self._last_index - unsigned, unsigned
        )

    def encode(self, messages: Array) -> Array:
        amplitudes = self._matcher.match(messages[:, : self._matcher.k])
        free_bits = messages[:, self._matcher.k :]
        even_indices = self._even_index_of_amplitude[amplitudes]
        syndromes = self._level1.syndromes(_level1_bits(even_indices))
        words = np.hstack([syndromes, self._checksums(amplitudes), free_bits])
        return self._labels(even_indices, self._level0_bits(words))

    def decode(self, evidence: Evidence, labels: bool = False, llrs: bool = False) -> Blocks:
        nearest, weights = self._posterior_weights(evidence)
        two_away_weight = weights[TWO_BELOW] + weights[TWO_ABOVE]
        words, ok = self._decode_level0(nearest, weights, two_away_weight)
        syndromes, checksums, free_bits = np.split(
            words, [self._level1.size, self._overhead_bits], axis=1
        )
        level0_bits = self._level0_bits(words)
        even_indices = self._decode_level1(
            nearest, weights, two_away_weight, level0_bits.ravel(), syndromes
        )
        amplitudes = self._label_of_index[even_indices] & (self._last_index >> 1)
        ok &= np.all(self._checksums(amplitudes) == checksums, axis=1)
        messages = np.hstack([self._matcher.dematch(amplitudes), free_bits])
        decided_labels = self._labels(even_indices, level0_bits) if labels else None
        return Blocks(messages, ok, decided_labels)

    def _decode_level0(
        self, nearest: Array, weights: Array, two_away_weight: Array
    ) -> tuple[Array, Array]:
        """The words (blocks, k of level 0), and whether (blocks,) each passed its check."""
        by_block = (-1, self._level0.n)
        # The nearest point shares its level 0 with the points two away, and not with the others.
        one_away_weight = weights[ONE_BELOW] + weights[ONE_ABOVE]
        log_odds = np.log((weights[NEAREST] + two_away_weight) / one_away_weight)
        nearest_bits = (nearest.reshape(by_block) & 1) ^ self.scrambling_bits
        signs = 1 - 2 * nearest_bits.astype(np.float32)
        words, ok, _ = self._level0.decode(log_odds.reshape(by_block) * signs, soft=False)
        return words, ok

    def _decode_level1(
        self,
        nearest: Array,
        weights: Array,
        two_away_weight: Array,
        level0_bits: Array,
        syndromes: Array,
    ) -> Array:
        """The even indices (blocks, parts in a block), given level 0 of all parts in one row."""
        by_block = (-1, self._level0.n)
        # Two candidates are left: the nearest point and one two away, or those on either side.
        nearest_agrees = (nearest & 1) == level0_bits
        two_away = np.where(weights[TWO_BELOW] > weights[TWO_ABOVE], nearest - 2, nearest + 2)
        candidates = np.where(nearest_agrees, [nearest, two_away], [nearest - 1, nearest + 1])
        candidates &= self._last_index
        first, second = self._mirrored(candidates, level0_bits).reshape(2, *by_block)
        odds_of_first = np.where(
            nearest_agrees,
            weights[NEAREST] / two_away_weight,
            weights[ONE_BELOW] / weights[ONE_ABOVE],
        )
        log_odds = np.log(odds_of_first, out=odds_of_first).reshape(by_block)
        # Level 1 has the value 2 in an index, so this is +1 where it is 0, and −1 where it is 1.
        signs = 1 - (first & 2).astype(np.float32)
        decided_bits, _ = self._level1.decode(log_odds * signs, syndromes)
        return np.where(decided_bits == _level1_bits(first), first, second)

    def _level0_bits(self, words: Array) -> Array:
        """(blocks, parts in a block): the last bit of each index, which is a scrambled codeword."""
        return np.asarray(self._level0.encode(words) ^ self.scrambling_bits)

    def _mirrored(self, indices: Array, level0_bits: Array) -> Array:
        """Change the points' signs where level 0 is 1, to or from their even indices."""
        return np.asarray(indices ^ (level0_bits * self._last_index))

    def _labels(self, even_indices: Array, level0_bits: Array) -> Array:
        return np.asarray(self._label_of_index[self._mirrored(even_indices, level0_bits)])

    def _checksums(self, amplitudes: Array) -> Array:
        """(blocks, checksum bits): the CRC-32 of each block's amplitudes, if there is a CRC."""
        checksums = np.array([zlib.crc32(block.tobytes()) for block in amplitudes], ">u4")
        octets = checksums.view(np.uint8).reshape(-1, checksums.itemsize)
        return np.unpackbits(octets, axis=1)[:, : self._checksum_bits]

    def _posterior_weights(self, evidence: Evidence) -> tuple[Array, Array]:
        """Weigh the points that each part may have been.

        Returns:
            The index (parts,) of each part's nearest point, and the posterior probabilities
            (5, parts) of the points at NEIGHBOUR_OFFSETS from it, relative to its own.
        """
        if evidence.estimates is None or evidence.variances is None:
            nearest, log_weights = self._from_llrs(evidence.llrs)
        else:
            nearest, log_weights = self._from_estimates(evidence.estimates, evidence.variances)
        # LLRs hold the prior already.
        log_priors = self._relative_log_priors(with_prior=evidence.estimates is not None)
        log_weights += np.take(log_priors, nearest, axis=1)
        np.clip(log_weights, -MAX_LOG_WEIGHT, MAX_LOG_WEIGHT, out=log_weights)
        return nearest, np.exp(log_weights, out=log_weights)

    def _from_estimates(self, estimates: Array, variances: Array) -> tuple[Array, Array]:
        """The nearest points, and their neighbours' relative log-likelihoods in Gaussian noise.

        Let a sample lie d spacings above its nearest point. The point r places above that one has
        a squared distance that is less by d² − (d − r)² = r (2d − r) squared spacings.
        """
        samples, _, precisions, count = self.alphabet.samples(estimates, variances)
        first_point = float(self._points_along_line[0])
        spacing = float(self._points_along_line[1] - self._points_along_line[0])
        position = (samples[:count].astype(np.float32) - first_point) / spacing
        nearest = np.clip(np.rint(position), 0, int(self._last_index)).astype(np.uint8)
        offsets = NEIGHBOUR_OFFSETS.astype(np.float32)
        log_likelihoods = offsets * (2 * (position - nearest) - offsets)
        log_likelihoods *= (precisions[:count] * spacing**2).astype(np.float32)
        return nearest, log_likelihoods

    def _from_llrs(self, llrs: Array) -> tuple[Array, Array]:
        """The likeliest points, and their neighbours' relative log-weights, from LLRs of bits.

        Gray neighbours differ in one bit each, so LLRs (part bits, parts) tell nearly all about
        them. A point loses the magnitude of the LLR of each bit in which it is not the likeliest.
        """
        bit_shifts = np.arange(len(llrs), dtype=np.uint8)[::-1, None]
        labels = np.sum((llrs < 0).view(np.uint8) << bit_shifts, axis=0, dtype=np.uint8)
        nearest = self._index_of_label[labels]
        magnitudes = np.minimum(np.abs(llrs), MAX_BIT_LLR).astype(np.float32)
        neighbours = np.clip(nearest + NEIGHBOUR_OFFSETS, 0, int(self._last_index))
        label_differences = self._label_of_index[neighbours] ^ labels
        del neighbours  # it is the largest array here

        def log_weight(label_difference: Array) -> Array:
            bit_differs = (label_difference >> bit_shifts) & 1
            return np.asarray(-np.sum(magnitudes * bit_differs, axis=0))

        log_weights = np.array([log_weight(difference) for difference in label_differences])
        # Two places away the bits say too little. But in Gaussian noise the log-weights lie on a
        # parabola m(r) with m(0) = 0, and for any such parabola m(±2) = 3 m(±1) + m(∓1).
        outer = [TWO_BELOW, TWO_ABOVE]
        on_parabola = 3 * log_weights[[ONE_BELOW, ONE_ABOVE]] + log_weights[[ONE_ABOVE, ONE_BELOW]]
        log_weights[outer] = np.minimum(log_weights[outer], on_parabola)
        return nearest, log_weights

    @cached_property
    def _points_along_line(self) -> Array:
        return np.asarray(self.alphabet.levels[self._label_of_index])

    def _relative_log_priors(self, with_prior: bool) -> Array:
        """(5, points): each neighbour's log-prior less the point's.

        Without the prior it only rules out the neighbours that are beyond the ends of the line.
        """
        points = len(self._label_of_index)
        if with_prior:
            log_priors = np.log(np.maximum(self.alphabet.prior[self._label_of_index], MIN_PRIOR))
        else:
            log_priors = np.zeros(points)
        padded = np.pad(log_priors, REACH, constant_values=OFF_THE_LINE)
        of_neighbours = padded[np.arange(points) + REACH + NEIGHBOUR_OFFSETS]
        return np.asarray(of_neighbours - log_priors, np.float32)


def _level1_bits(even_indices: Array) -> Array:
    return np.asarray((even_indices >> 1) & 1)
