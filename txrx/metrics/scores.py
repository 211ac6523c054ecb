"""One receiver's output against what was sent, summed for each stream and unit."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np
from scipy.special import logsumexp

from design.checks import Array
from txrx.coding.multilevel import MultilevelCoder
from txrx.model.layout import Layout
from txrx.model.transmission import Transmission
from txrx.modulation import kernels
from txrx.modulation.alphabet import Alphabet, Demapped, Evidence, padded
from txrx.receivers.interface import Detection

LN2 = float(np.log(2))


@dataclass(eq=False)
class Scores:
    """Each (M, units): NaN for a stream that it does not apply to, and None if that is all.

    `information` is H(x) + log2 P(x | estimate), and `bit_information` the same from LLRs.
    """

    information: Array | None = None
    bit_information: Array | None = None
    weighted_error: Array | None = None
    weight: Array | None = None
    symbol_errors: Array | None = None
    bit_errors: Array | None = None
    block_errors: Array | None = None
    blocks: Array | None = None
    decoding_seconds: float = 0.0


def score(detection: Detection, transmission: Transmission, layout: Layout, units: int) -> Scores:
    return _Scorer(detection, transmission, layout, units).run()


def rows_of(array: Array, streams: Array) -> Array:
    """array[streams], without a copy when they are consecutive."""
    consecutive = streams[-1] - streams[0] + 1 == len(streams)
    return array[streams[0] : streams[-1] + 1] if consecutive else array[streams]


def unit_sums(values: Array, streams: int, units: int) -> Array:
    runs = values.reshape(streams * units, -1)
    return np.asarray(runs @ np.ones(runs.shape[1], runs.dtype), float).reshape(streams, units)


class _Scorer:
    def __init__(
        self, detection: Detection, transmission: Transmission, layout: Layout, units: int
    ) -> None:
        self._detection, self._sent, self._scheme = (
            detection,
            transmission.sent,
            transmission.scheme,
        )
        self._frame, self._units, self._max_log = layout.frame, units, layout.max_log
        self._shape, self._coders = self._sent.symbols.shape, self._scheme.coders
        self._transmission, self._scores = transmission, Scores()

    def run(self) -> Scores:
        estimates = self._by_stream(self._detection.estimates)
        variances = self._by_stream(self._detection.variances)
        for alphabet, streams in self._scheme.by_alphabet.items():
            own = None
            if estimates is not None and variances is not None:
                own = np.ascontiguousarray(rows_of(estimates, streams)), rows_of(variances, streams)
                self._score_estimates(alphabet, streams, *own)
            if alphabet:
                planes = self._score_labels(alphabet, streams, self._sent.labels[alphabet], own)
                for index, stream in enumerate(streams.tolist() if self._coders else []):
                    evidence = Evidence(
                        alphabet, given_llrs=None if planes is None else planes[:, index]
                    )
                    if own and self._detection.llrs is None and not self._detection.log_posteriors:
                        evidence.estimates, evidence.variances = (each[index] for each in own)
                    self._score_blocks(stream, evidence)
        return self._scores

    def _by_stream(self, values: Array | None) -> Array | None:
        """(states, frames or 1, columns) as (M, states, intervals or 1)."""
        if values is None:
            return None
        streams, states, intervals = self._shape
        if self._frame > 1:
            values = np.broadcast_to(values, (states, intervals // self._frame, values.shape[2]))
        return values.reshape(states, -1, streams).transpose(2, 0, 1)

    def _put(self, name: str, streams: Array | int, values: Array) -> None:
        if getattr(self._scores, name) is None:
            setattr(self._scores, name, np.full((self._shape[0], self._units), np.nan))
        getattr(self._scores, name)[streams] = values

    def _score_estimates(
        self, alphabet: Alphabet | None, streams: Array, estimates: Array, variances: Array
    ) -> None:
        misses = estimates - rows_of(self._sent.symbols, streams)
        if alphabet and not alphabet.is_complex and np.iscomplexobj(misses):
            misses = misses.real * 2**0.5
        if alphabet is None:
            # log q(x̂|x)/E q(x̂|X), for q = N(x̂; x, v) and a unit-power Gaussian X.
            nats = (np.abs(estimates) ** 2) / (1 + variances) - (np.abs(misses) ** 2) / variances
            nats = (nats + np.log1p(1 / variances)) * (1 if np.iscomplexobj(misses) else 0.5)
            self._put("information", streams, unit_sums(nats, len(streams), self._units) / LN2)
        if not self._detection.log_posteriors:
            self._score_sinr(streams, misses, 1 / variances)

    def _score_sinr(self, streams: Array, misses: Array, weights: Array) -> None:
        """Σw / Σw|miss|² is 1/MSE for a steady variance 1/w, and else the mean SINR."""
        if weights.shape[1:] == (1, 1):
            runs = misses.view(misses.real.dtype).reshape(len(streams), self._units, -1)
            errors = np.einsum("sut,sut->su", runs, runs) * weights[:, 0]
            total = weights[:, 0] * (misses[0].size / self._units)
        else:
            weights = np.broadcast_to(weights, misses.shape)
            errors = unit_sums(np.abs(misses) ** 2 * weights, len(streams), self._units)
            total = unit_sums(weights, len(streams), self._units)
        self._put("weighted_error", streams, errors)
        self._put("weight", streams, total)

    def _score_labels(
        self, alphabet: Alphabet, streams: Array, labels: Array, own: tuple[Array, Array] | None
    ) -> Array | None:
        """Returns the LLRs, (part bits, streams, parts in the batch), if there are any."""
        planes = losses = decided = None
        if own is not None:
            demapped = alphabet.demap(*own, labels, self._max_log)
            if self._detection.log_posteriors:
                self._use_posteriors(alphabet, streams, labels, demapped)
            planes, losses, decided = demapped
        if self._detection.llrs is not None:
            planes = self._given_planes(alphabet, streams, self._detection.llrs)
        if planes is None:
            return None
        whole = padded(planes)
        scores = np.empty((2, whole.shape[1]), whole.dtype)
        kernels.score_bits(whole, padded(labels.ravel()), scores)
        errors, bit_loss = (
            unit_sums(row[: labels.size], len(streams), self._units) for row in scores
        )
        entropy = alphabet.entropy * self._sent.symbols[0].size / self._units
        symbol_loss = bit_loss if losses is None else unit_sums(losses, len(streams), self._units)
        self._put("information", streams, entropy - symbol_loss / LN2)
        if self._coders:
            # The LLRs of a multilevel code's levels together hold all of a symbol's information.
            by_levels = [[isinstance(self._coders[each], MultilevelCoder)] for each in streams]
            bit_loss = np.where(by_levels, symbol_loss, bit_loss)
        self._put("bit_information", streams, entropy - bit_loss / LN2)
        wrong = scores[0, : labels.size] > 0 if decided is None else decided != labels.ravel()
        by_symbol = wrong.view(f"u{alphabet.parts}").reshape(len(streams), self._units, -1)
        self._put("symbol_errors", streams, np.count_nonzero(by_symbol, axis=2))
        if not self._coders:
            self._put("bit_errors", streams, errors)
        return planes.reshape(len(planes), len(streams), -1)

    def _given_planes(self, alphabet: Alphabet, streams: Array, llrs: Array) -> Array:
        bits = np.zeros(self._shape[0], int)
        for each, its_streams in self._scheme.by_alphabet.items():
            bits[its_streams] = each.bits if each else 0
        places = (np.cumsum(bits) - bits)[streams, None] + np.arange(alphabet.bits)
        own = llrs.reshape(-1, bits.sum())[:, places]
        by_part = own.reshape(len(own), len(streams), alphabet.parts, alphabet.part_bits)
        return by_part.transpose(3, 1, 0, 2).reshape(alphabet.part_bits, -1).astype(float)

    def _use_posteriors(
        self, alphabet: Alphabet, streams: Array, labels: Array, demapped: Demapped
    ) -> None:
        """Overwrite what was demapped from the estimates of the columns that have posteriors."""
        shape, size = (len(streams), -1, self._frame, alphabet.parts), len(alphabet.prior)
        planes = demapped.llrs.reshape(alphabet.part_bits, *shape)
        losses, decided = demapped.log_loss.reshape(shape), demapped.decided.reshape(shape)
        digits = (size ** np.arange(alphabet.parts))[::-1]
        ones = (np.arange(2**alphabet.bits)[:, None] >> np.arange(alphabet.bits)[::-1]) & 1
        for column, values in (self._detection.log_posteriors or {}).items():
            position, stream = divmod(column, self._shape[0])
            for index in np.flatnonzero(streams == stream):
                sent = labels.reshape(shape)[index, :, position].astype(int) @ digits
                metrics = values.reshape(len(sent), -1).astype(float)
                log_loss = logsumexp(metrics, axis=1) - metrics[np.arange(len(sent)), sent]
                losses[index, :, position] = log_loss[:, None] / alphabet.parts
                decided[index, :, position] = metrics.argmax(axis=1)[:, None] // digits % size
                weights = np.exp(np.maximum(metrics - metrics.max(axis=1, keepdims=True), -700))
                llrs = np.log(weights @ (1 - ones)) - np.log(weights @ ones)
                by_part = llrs.reshape(len(sent), alphabet.parts, -1)
                planes[:, index, :, position] = by_part.transpose(2, 0, 1)

    def _score_blocks(self, stream: int, evidence: Evidence) -> None:
        if self._detection.decoded is not None:
            bits, ok = self._detection.decoded[stream][:2]
        else:
            start = perf_counter()
            bits, ok = self._coders[stream].decode(evidence)[:2]
            self._scores.decoding_seconds += perf_counter() - start
        wrong = np.array([np.count_nonzero(row) for row in bits != self._sent.messages[stream]])
        sent = self._transmission.blocks_sent(stream)
        counts = {
            "bit_errors": wrong * sent,
            "block_errors": ((wrong > 0) | ~ok) & sent,
            "blocks": sent,
        }
        for name, by_block in counts.items():
            self._put(name, stream, by_block.reshape(self._units, -1).sum(axis=1))
