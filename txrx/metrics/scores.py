"""One receiver's output against what was sent, summed for each stream and unit."""

from dataclasses import dataclass
from time import perf_counter

import numpy as np
from scipy.special import logsumexp

from design.checks import Array
from txrx.coding.stream_coder import StreamCoder
from txrx.modulation import kernels
from txrx.modulation.modem import Modem, padded
from txrx.receivers.interface import Detection

LN2 = float(np.log(2))


@dataclass(eq=False)
class Sent:
    """The truth of a batch: symbols (M, B, T), and each alphabet's streams and part labels.

    `messages` has (F, k) bits for each stream of a coded link.
    """

    symbols: Array
    alphabets: list[tuple[Modem | None, Array, Array]]
    messages: list[Array]


def rows_of(array: Array, streams: Array) -> Array:
    """array[streams], without a copy when they are consecutive."""
    consecutive = streams[-1] - streams[0] + 1 == len(streams)
    return array[streams[0] : streams[-1] + 1] if consecutive else array[streams]


def unit_sums(values: Array, streams: int, units: int) -> Array:
    runs = values.reshape(streams * units, -1)
    return np.asarray(runs @ np.ones(runs.shape[1], runs.dtype), float).reshape(streams, units)


class Scorer:
    """Fills `sums` with an (M, units) array for each measure; NaN where it does not apply.

    information: H(x) + log2 P(x | estimate), in bits; bit_information: the same from LLRs;
    weighted_error and weight; bit_errors; and on a coded link block_errors.
    """

    def __init__(
        self,
        detection: Detection,
        sent: Sent,
        coders: tuple[StreamCoder, ...],
        frame: int,
        units: int,
        max_log: bool,
    ) -> None:
        self._detection, self._sent, self._coders = detection, sent, coders
        self._frame, self._units, self._max_log = frame, units, max_log
        self._shape = sent.symbols.shape
        self.sums: dict[str, Array] = {}
        self.decoding_seconds = 0.0
        estimates, variances = (
            self._by_stream(detection.estimates),
            self._by_stream(detection.variances),
        )
        for modem, streams, labels in sent.alphabets:
            own = None
            if estimates is not None and variances is not None:
                own = np.ascontiguousarray(rows_of(estimates, streams)), rows_of(variances, streams)
                self._score_estimates(modem, streams, *own)
            planes = self._score_labels(modem, streams, labels, own) if modem else None
            for index, stream in enumerate(streams.tolist() if coders else []):
                self._score_blocks(stream, None if planes is None else planes[:, index])

    def _by_stream(self, values: Array | None) -> Array | None:
        """(B, rows or 1, columns) as (M, B, T or 1)."""
        if values is None:
            return None
        streams, blocks, intervals = self._shape
        if self._frame > 1:
            values = np.broadcast_to(values, (blocks, intervals // self._frame, values.shape[2]))
        return values.reshape(blocks, -1, streams).transpose(2, 0, 1)

    def _put(self, name: str, streams: Array | int, values: Array) -> None:
        if name not in self.sums:
            self.sums[name] = np.full((self._shape[0], self._units), np.nan)
        self.sums[name][streams] = values

    def _score_estimates(
        self, modem: Modem | None, streams: Array, estimates: Array, variances: Array
    ) -> None:
        misses = estimates - rows_of(self._sent.symbols, streams)
        if modem and not modem.is_complex and np.iscomplexobj(misses):
            misses = misses.real * 2**0.5
        if modem is None:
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
        self, modem: Modem, streams: Array, labels: Array, own: tuple[Array, Array] | None
    ) -> Array | None:
        """Returns the LLRs, (part bits, streams, parts in the batch), if there are any."""
        planes = surprise = None
        if own is not None:
            planes, surprise = modem._demap(*own, labels, self._max_log)
            if self._detection.log_posteriors:
                planes, surprise = self._with_posteriors(modem, streams, labels, planes, surprise)
        if self._detection.llrs is not None:
            planes = self._given_planes(modem, streams, self._detection.llrs)
        if planes is None:
            return None
        whole = padded(planes)
        scores = np.empty((2, whole.shape[1]), whole.dtype)
        kernels.score_bits(whole, padded(labels.ravel()), scores)
        errors, doubt = (unit_sums(row[: labels.size], len(streams), self._units) for row in scores)
        entropy = modem.entropy * self._sent.symbols[0].size / self._units
        symbol_doubt = doubt if surprise is None else unit_sums(surprise, len(streams), self._units)
        self._put("information", streams, entropy - symbol_doubt / LN2)
        self._put("bit_information", streams, entropy - doubt / LN2)
        if not self._coders:
            self._put("bit_errors", streams, errors)
        return planes.reshape(len(planes), len(streams), -1)

    def _given_planes(self, modem: Modem, streams: Array, llrs: Array) -> Array:
        bits = np.zeros(self._shape[0], int)
        for each, its_streams, _ in self._sent.alphabets:
            bits[its_streams] = each.bits if each else 0
        places = (np.cumsum(bits) - bits)[streams, None] + np.arange(modem.bits)
        own = llrs.reshape(-1, bits.sum())[:, places]
        by_part = own.reshape(len(own), len(streams), modem._parts, modem._part_bits)
        return by_part.transpose(3, 1, 0, 2).reshape(modem._part_bits, -1).astype(float)

    def _with_posteriors(
        self, modem: Modem, streams: Array, labels: Array, planes: Array, surprise: Array
    ) -> tuple[Array, Array]:
        shape = (len(streams), -1, self._frame, modem._parts)
        planes, surprise = planes.reshape(len(planes), *shape), surprise.reshape(shape)
        for column, values in (self._detection.log_posteriors or {}).items():
            position, stream = divmod(column, self._shape[0])
            for index in np.flatnonzero(streams == stream):
                parts = labels.reshape(shape)[index, :, position].astype(int)
                sent = parts @ (len(modem._prior) ** np.arange(modem._parts))[::-1]
                metrics = values.reshape(len(sent), -1).astype(float)
                doubt = logsumexp(metrics, axis=1) - metrics[np.arange(len(sent)), sent]
                surprise[index, :, position] = doubt[:, None] / modem._parts
                weights = np.exp(np.maximum(metrics - metrics.max(axis=1, keepdims=True), -700))
                ones = (np.arange(2**modem.bits)[:, None] >> np.arange(modem.bits)[::-1]) & 1
                llrs = np.log(weights @ (1 - ones)) - np.log(weights @ ones)
                planes[:, index, :, position] = llrs.reshape(len(sent), modem._parts, -1).transpose(
                    2, 0, 1
                )
        return planes.reshape(len(planes), -1), surprise.ravel()

    def _score_blocks(self, stream: int, planes: Array | None) -> None:
        if self._detection.decoded is not None:
            bits, ok = self._detection.decoded[stream][:2]
        else:
            coder, start = self._coders[stream], perf_counter()
            words, ok, _ = coder.decode(np.asarray(planes))
            bits = coder.to_messages(words)
            self.decoding_seconds += perf_counter() - start
        wrong = np.array([np.count_nonzero(row) for row in bits != self._sent.messages[stream]])
        self._put("bit_errors", stream, wrong.reshape(self._units, -1).sum(axis=1))
        self._put("block_errors", stream, ((wrong > 0) | ~ok).reshape(self._units, -1).sum(axis=1))
