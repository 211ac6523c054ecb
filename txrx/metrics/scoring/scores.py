"""One receiver's output against what was sent, summed for each stream and unit."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from design.checks import Array
from txrx.metrics.scoring import soft_output
from txrx.model.layout import Layout
from txrx.model.transmission import Transmission
from txrx.modulation.alphabet import Alphabet, Evidence, Scored
from txrx.numerics.jit import working_clock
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


def _squares(values: Array) -> Array:
    return np.asarray(values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2)


class _Scorer:
    def __init__(
        self, detection: Detection, transmission: Transmission, layout: Layout, units: int
    ) -> None:
        self._detection, self._sent, self._scheme = (
            detection,
            transmission.sent,
            transmission.mcs,
        )
        self._frame, self._units, self._max_log = layout.frame, units, layout.options.max_log
        self._shape, self._coders = self._sent.symbols.shape, self._scheme.coders
        self._transmission, self._scores = transmission, Scores()
        # Symbols are summed over runs in which each stream is either on or off, and then units.
        self._active = transmission.channel.active
        self._runs = units if self._active.all() else max(units, self._active.shape[1])

    def run(self) -> Scores:
        estimates = self._by_stream(self._detection.estimates)
        variances = self._by_stream(self._detection.variances)
        for alphabet, streams in self._scheme.by_alphabet.items():
            own = None
            if estimates is not None and variances is not None:
                own = np.ascontiguousarray(rows_of(estimates, streams)), rows_of(variances, streams)
            if alphabet:
                self._score_labels(alphabet, streams, own)
            elif own:
                self._score_gaussian(streams, *own)
        return self._scores

    def _by_stream(self, values: Array | None) -> Array | None:
        """(snapshots, frames or 1, columns) as (M, snapshots, intervals or 1)."""
        if values is None:
            return None
        streams, snapshots, intervals = self._shape
        if self._frame > 1:
            values = np.broadcast_to(values, (snapshots, intervals // self._frame, values.shape[2]))
        return values.reshape(snapshots, -1, streams).transpose(2, 0, 1)

    def _put(self, name: str, streams: Array | int, values: Array) -> None:
        if getattr(self._scores, name) is None:
            setattr(self._scores, name, np.full((self._shape[0], self._units), np.nan))
        by_unit = values.reshape(*values.shape[:-1], self._units, -1).sum(axis=-1)
        getattr(self._scores, name)[streams] = by_unit

    def _put_while_on(self, name: str, streams: Array, by_run: Array) -> None:
        """A stream that is off has no symbols to get wrong."""
        self._put(name, streams, by_run if self._active.all() else by_run * self._active[streams])

    def _sums(self, values: Array, streams: Array) -> Array:
        return unit_sums(values, len(streams), self._runs)

    def _score_gaussian(self, streams: Array, estimates: Array, variances: Array) -> None:
        """log q(x̂|x)/E q(x̂|X), for q = N(x̂; x, v) and a unit-power Gaussian X."""
        weights = np.broadcast_to(1 / variances, estimates.shape)
        errors = self._sums(
            _squares(estimates - rows_of(self._sent.symbols, streams)) * weights, streams
        )
        nats = (
            self._sums(_squares(estimates) / (1 + variances) + np.log1p(1 / variances), streams)
            - errors
        )
        self._put("information", streams, nats * (1 if np.iscomplexobj(estimates) else 0.5) / LN2)
        self._put_while_on("weighted_error", streams, errors)
        self._put_while_on("weight", streams, self._sums(weights, streams))

    def _score_labels(
        self, alphabet: Alphabet, streams: Array, own: tuple[Array, Array] | None
    ) -> None:
        detection, labels, scored = self._detection, self._sent.labels[alphabet], None
        has_posteriors = any(
            column % self._shape[0] in streams for column in detection.log_posteriors or ()
        )
        if own and has_posteriors:
            scored = self._from_posteriors(alphabet, streams, labels, *own)
        elif own:
            to_decode = bool(self._coders) and detection.decoded is None
            scored = alphabet.score(
                *own, labels, len(streams) * self._runs, self._max_log, to_decode
            )
        if detection.llrs is not None:
            scored = self._from_llrs(alphabet, streams, labels, scored)
        if scored:
            self._put_scored(alphabet, streams, scored)
        for index, stream in enumerate(streams.tolist() if self._coders else []):
            evidence = Evidence(alphabet)
            if scored and scored.llrs.size:
                evidence.given_llrs = scored.llrs.reshape(alphabet.part_bits, len(streams), -1)[
                    :, index
                ]
            if own and detection.llrs is None and not has_posteriors:
                evidence.estimates, evidence.variances = (each[index] for each in own)
            self._score_blocks(stream, evidence)

    def _put_scored(self, alphabet: Alphabet, streams: Array, scored: Scored) -> None:
        symbol_loss, bit_loss, symbol_errors, bit_errors, errors, weights = (
            each.reshape(len(streams), -1) for each in scored[:-1]
        )
        if self._coders:
            # The LLRs of a multilevel code's levels together hold all of a symbol's information.
            by_levels = [[self._coders[each].decodes_by_levels] for each in streams]
            bit_loss = np.where(by_levels, symbol_loss, bit_loss)
        entropy = alphabet.entropy * self._transmission.intervals / self._runs
        self._put("information", streams, entropy - symbol_loss / LN2)
        self._put("bit_information", streams, entropy - bit_loss / LN2)
        self._put_while_on("symbol_errors", streams, symbol_errors)
        self._put_while_on("bit_errors", streams, bit_errors)
        if errors.size and not self._detection.log_posteriors:
            self._put_while_on("weighted_error", streams, errors)
            self._put_while_on("weight", streams, weights)

    def _from_llrs(
        self, alphabet: Alphabet, streams: Array, labels: Array, estimated: Scored | None
    ) -> Scored:
        """Estimates that come with the LLRs still score the symbols."""
        llrs = soft_output.planes_of(np.asarray(self._detection.llrs), self._scheme, alphabet)
        errors, losses = soft_output.score_llrs(llrs, labels)
        bit_errors, bit_loss = self._sums(errors, streams), self._sums(losses, streams)
        if estimated:
            return estimated._replace(bit_errors=bit_errors, bit_loss=bit_loss, llrs=llrs)
        wrong = self._sums(np.minimum(errors.reshape(-1, alphabet.parts).sum(axis=1), 1), streams)
        return Scored(bit_loss, bit_loss, wrong, bit_errors, np.empty(0), np.empty(0), llrs)

    def _from_posteriors(
        self, alphabet: Alphabet, streams: Array, labels: Array, estimates: Array, variances: Array
    ) -> Scored:
        """Columns without posteriors get those of their estimates."""
        shape, given = (len(streams), -1, self._frame), self._detection.log_posteriors or {}
        sent, spreads = (
            labels.reshape(*shape, alphabet.parts),
            np.broadcast_to(variances, estimates.shape),
        )
        llrs = np.empty((alphabet.part_bits, *sent.shape))
        losses, wrong = np.empty((2, *sent.shape[:3]))
        for (index, stream), position in product(enumerate(streams), range(self._frame)):
            values = given.get(position * self._shape[0] + stream)
            if values is None:
                own = (each[index].reshape(shape[1:])[:, position] for each in (estimates, spreads))
                values = alphabet.log_posteriors(*own)
            by_point = values.reshape(-1, values.shape[-1])
            found = soft_output.from_posteriors(by_point, sent[index, :, position], alphabet)
            llrs[:, index, :, position], losses[index, :, position], wrong[index, :, position] = (
                found
            )
        planes = llrs.reshape(alphabet.part_bits, -1)
        errors, bit_loss = soft_output.score_llrs(planes, labels)
        sums = [self._sums(each, streams) for each in (losses, bit_loss, wrong, errors)]
        return Scored(sums[0], sums[1], sums[2], sums[3], np.empty(0), np.empty(0), planes)

    def _score_blocks(self, stream: int, evidence: Evidence) -> None:
        if self._detection.decoded is not None:
            bits, ok = self._detection.decoded[stream][:2]
        else:
            start = working_clock()
            bits, ok = self._coders[stream].decode(evidence)[:2]
            self._scores.decoding_seconds += working_clock() - start
        wrong = np.array([np.count_nonzero(row) for row in bits != self._sent.messages[stream]])
        sent = self._transmission.blocks_sent(stream)
        counts = {
            "bit_errors": wrong * sent,
            "block_errors": ((wrong > 0) | ~ok) & sent,
            "blocks": sent,
        }
        for name, by_block in counts.items():
            self._put(name, stream, by_block)
