"""One receiver's output against what was sent, summed for each stream and unit.

Information is measured as the mean of log2 q(x | x̂)/P(x), for the sent symbol x and the posterior q
that the receiver's output x̂ claims. A decoder that trusts q reaches that rate, so it is a lower
bound on the mutual information, and equals it if the claim is right.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.coding.together import decode_together
from txrx.metrics.scoring import soft_output
from txrx.model.layout import Layout
from txrx.model.transmission import Transmission
from txrx.modulation.alphabet import Alphabet, Evidence, Scored
from txrx.numerics.jit import working_clock
from txrx.receivers.improper import lines_for, projected
from txrx.receivers.interface import Detection

LN2 = float(np.log(2))  # the nats in a bit


@dataclass(eq=False)
class Scores:
    """What a metric is told of a receiver's pass: sums, not means, over each stream in each unit.

    Every array is (M, units). Its row is NaN for a stream that it does not apply to, and the whole
    attribute is None if it applies to no stream. Symbols sent while a stream is off add no errors
    and no weight.

    Attributes:
        information: Σ log2 q(x | x̂)/P(x), in bits, with the entropy H(x) in place of −log2 P(x)
            for a constellation. It needs estimates or LLRs.
        bit_information: The same in bits, with q the product of the posteriors of the label's
            bits, which is what a binary decoder gets. For a multilevel code it equals
            `information`. Gaussian streams have none.
        weighted_error: Σ |estimate − symbol|²/variance, with the variances that the receiver
            claims. If they are right, each symbol adds 1 on average. It needs estimates, and
            constellations have none if the receiver gives `log_posteriors`.
        weight: Σ 1/variance over the same symbols, so `weighted_error / weight` is an MSE.
        symbol_errors: The wrong symbols, before any decoding. Gaussian streams have none.
        bit_errors: The wrong message bits after decoding or, if uncoded, the wrong label bits.
        block_errors: The blocks that have a wrong bit or fail their check. None if uncoded.
        blocks: The blocks that were sent. None if uncoded.
        decoding_seconds: The time spent on decoding for a receiver that did not decode itself.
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
    """Compare a receiver's answer with what was sent, and decode it if the receiver did not.

    Args:
        detection: The checked answer, whose arrays have a leading axis of snapshots.
        transmission: The pass that it answers.
        layout: The link.
        units: Into how many equal stretches of time the pass is cut.
    """
    return _Scorer(detection, transmission, layout, units).run()


def block_errors(bits: Array, passed_check: Array, messages: Array) -> tuple[Array, Array]:
    """(blocks,) wrong bits among decided `bits` (blocks, k), and whether each block has failed."""
    is_wrong = bits != messages
    if len(bits) > is_wrong.shape[1]:
        bit_errors = np.count_nonzero(is_wrong, axis=1)
    else:
        # Without an axis NumPy counts many times as fast, which pays for a loop over long blocks.
        bit_errors = np.array([np.count_nonzero(block) for block in is_wrong])
    return bit_errors, (bit_errors > 0) | ~passed_check


def rows_of(array: Array, streams: Array) -> Array:
    """array[streams] for streams in rising order, without a copy when they are consecutive."""
    first = streams[0]
    last = streams[-1]
    if last - first + 1 == len(streams):
        return array[first : last + 1]
    return array[streams]


def _squared_magnitudes(values: Array) -> Array:
    """|values|², without the square root that np.abs would take."""
    if np.iscomplexobj(values):
        return np.asarray(values.real**2 + values.imag**2)
    return np.asarray(values**2)


class _Estimates(NamedTuple):
    """Unbiased `values` (streams, snapshots, intervals), and `variances` that broadcast to them."""

    values: Array
    variances: Array


class _Scorer:
    """Fills in the Scores of one pass, taking together all the streams that share an alphabet.

    Symbols are first summed over *runs*, in which each stream is either on or off throughout, and
    the runs then over units. A run is a whole unit unless some stream is off in some snapshot.
    """

    def __init__(
        self, detection: Detection, transmission: Transmission, layout: Layout, units: int
    ) -> None:
        self._detection = detection
        self._transmission = transmission
        self._sent = transmission.sent
        self._mcs = transmission.mcs
        self._coders = transmission.mcs.coders
        self._stream_count = len(transmission.sent.symbols)
        self._frame = layout.frame
        self._max_log = layout.options.max_log
        self._units = units
        self._scores = Scores()

        self._is_on = transmission.channel.active  # (M, snapshots or 1)
        self._runs = units
        if not self._is_on.all():
            self._runs = max(units, self._is_on.shape[1])

    def run(self) -> Scores:
        all_values = self._by_stream(self._detection.estimates)
        all_variances = self._by_stream(self._detection.variances)
        for alphabet, streams in self._mcs.by_alphabet.items():
            estimates = None
            if all_values is not None and all_variances is not None:
                estimates = _Estimates(
                    np.ascontiguousarray(rows_of(all_values, streams)),
                    rows_of(all_variances, streams),
                )
            if alphabet:
                self._score_labels(alphabet, streams, estimates)
            elif estimates:
                self._score_gaussian(streams, *estimates)
        return self._scores

    def _score_gaussian(self, streams: Array, estimates: Array, variances: Array) -> None:
        """The receiver claims that x̂ ~ CN(x, v). For x ~ CN(0, 1), that makes x̂ ~ CN(0, 1 + v).

        By Bayes' rule, ln q(x | x̂)/p(x) is the log of the first density over the second:

            ln(1 + 1/v) + |x̂|²/(1 + v) − |x̂ − x|²/v.

        For real symbols it is half of that.
        """
        # Arrays as long as the pass get no names here, so that each is freed once it is summed.
        weights = np.broadcast_to(1 / variances, estimates.shape)
        weighted_errors = self._run_sums(
            _squared_magnitudes(estimates - rows_of(self._sent.symbols, streams)) * weights, streams
        )
        other_terms = self._run_sums(
            _squared_magnitudes(estimates) / (1 + variances) + np.log1p(1 / variances), streams
        )
        nats = other_terms - weighted_errors
        if not np.iscomplexobj(estimates):
            nats /= 2
        self._put("information", streams, nats / LN2)
        self._put_while_on("weighted_error", streams, weighted_errors)
        self._put_while_on("weight", streams, self._run_sums(weights, streams))

    def _score_labels(
        self, alphabet: Alphabet, streams: Array, estimates: _Estimates | None
    ) -> None:
        """Score the streams of one constellation: their symbols, and then any blocks."""
        detection = self._detection
        posterior_columns = detection.log_posteriors or ()
        has_posteriors = any(column % self._stream_count in streams for column in posterior_columns)

        scored = None
        if estimates and has_posteriors:
            scored = self._from_posteriors(alphabet, streams, estimates)
        elif estimates:
            keep_llrs = bool(self._coders) and detection.decoded is None
            scored = self._from_estimates(alphabet, estimates, keep_llrs)
        if detection.llrs is not None:
            scored = self._from_llrs(alphabet, streams, scored)
        if scored:
            self._put_scored(alphabet, streams, scored)

        if not self._coders:
            return
        by_stream = [Evidence(alphabet) for _ in streams]
        for index, evidence in enumerate(by_stream):
            if scored and scored.llrs.size:
                llrs_by_stream = scored.llrs.reshape(alphabet.part_bits, len(streams), -1)
                evidence.given_llrs = llrs_by_stream[:, index]
            # A decoder may go back to the estimates only if the receiver gave nothing better.
            if estimates and detection.llrs is None and not has_posteriors:
                evidence.estimates = estimates.values[index]
                evidence.variances = estimates.variances[index]
        for stream, blocks in zip(streams, self._decoded(streams, by_stream), strict=True):
            self._score_blocks(stream, *blocks)

    def _from_estimates(self, alphabet: Alphabet, estimates: _Estimates, keep_llrs: bool) -> Scored:
        """Points on a slanted line are scored as those on the real one: by the error along it."""
        values, variances = estimates
        labels = self._sent.labels[alphabet]
        runs = len(values) * self._runs
        line = np.zeros(1)
        if np.iscomplexobj(alphabet.levels):
            line = lines_for([alphabet], "complex")
        if not line.any():
            return alphabet.score(values, variances, labels, runs, self._max_log, keep_llrs)
        along = projected(values, line).astype(values.dtype)
        scored = alphabet.score(along, variances, labels, runs, self._max_log, keep_llrs)
        return scored._replace(weighted_error=2 * scored.weighted_error)

    def _from_llrs(self, alphabet: Alphabet, streams: Array, of_estimates: Scored | None) -> Scored:
        """Score a receiver's own LLRs. Estimates that come with them still score the symbols."""
        llrs = soft_output.planes_of(np.asarray(self._detection.llrs), self._mcs, alphabet)
        part_errors, part_losses = soft_output.score_llrs(llrs, self._sent.labels[alphabet])
        bit_errors = self._run_sums(part_errors, streams)
        bit_loss = self._run_sums(part_losses, streams)
        if of_estimates:
            return of_estimates._replace(bit_errors=bit_errors, bit_loss=bit_loss, llrs=llrs)

        # With LLRs alone, a symbol's posterior is the product of its bits' posteriors.
        is_wrong = np.minimum(part_errors.reshape(-1, alphabet.parts).sum(axis=1), 1)
        return Scored(
            symbol_loss=bit_loss,
            bit_loss=bit_loss,
            symbol_errors=self._run_sums(is_wrong, streams),
            bit_errors=bit_errors,
            weighted_error=np.empty(0),
            weight=np.empty(0),
            llrs=llrs,
        )

    def _from_posteriors(self, alphabet: Alphabet, streams: Array, estimates: _Estimates) -> Scored:
        """Score a receiver's own posteriors. A column without any gets those of its estimates."""
        posteriors_by_column = self._detection.log_posteriors or {}
        frame = self._frame
        labels = self._sent.labels[alphabet]
        by_frame = labels.reshape(len(streams), -1, frame, alphabet.parts)
        variances = np.broadcast_to(estimates.variances, estimates.values.shape)

        llrs = np.empty((alphabet.part_bits, *by_frame.shape))
        symbol_losses, is_wrong = np.empty((2, *by_frame.shape[:3]))  # (streams, frames, frame)
        for index, stream in enumerate(streams):
            for interval in range(frame):
                log_posteriors = posteriors_by_column.get(interval * self._stream_count + stream)
                if log_posteriors is None:
                    log_posteriors = alphabet.log_posteriors(
                        estimates.values[index].reshape(-1, frame)[:, interval],
                        variances[index].reshape(-1, frame)[:, interval],
                    )
                by_point = log_posteriors.reshape(-1, log_posteriors.shape[-1])
                sent_labels = by_frame[index, :, interval]
                by_symbol = soft_output.from_posteriors(by_point, sent_labels, alphabet)
                llrs[:, index, :, interval] = by_symbol.llrs
                symbol_losses[index, :, interval] = by_symbol.log_loss
                is_wrong[index, :, interval] = by_symbol.is_wrong

        planes = llrs.reshape(alphabet.part_bits, -1)
        part_errors, part_losses = soft_output.score_llrs(planes, labels)
        return Scored(
            symbol_loss=self._run_sums(symbol_losses, streams),
            bit_loss=self._run_sums(part_losses, streams),
            symbol_errors=self._run_sums(is_wrong, streams),
            bit_errors=self._run_sums(part_errors, streams),
            weighted_error=np.empty(0),
            weight=np.empty(0),
            llrs=planes,
        )

    def _decoded(self, streams: Array, evidence: list[Evidence]) -> list[tuple[Array, Array]]:
        """Each stream's bits and checks: the receiver's own, or else from the evidence."""
        if self._detection.decoded is not None:
            return [self._detection.decoded[stream][:2] for stream in streams]
        start = working_clock()
        coders = [self._coders[stream] for stream in streams]
        decoded = decode_together(coders, evidence, lambda coder, own: coder.decode(own))
        self._scores.decoding_seconds += working_clock() - start
        return [blocks[:2] for blocks in decoded]

    def _score_blocks(self, stream: int, bits: Array, passed_check: Array) -> None:
        """Count one stream's errors after decoding. Its bit errors replace those of the labels."""
        bit_errors, has_failed = block_errors(bits, passed_check, self._sent.messages[stream])
        is_sent = self._transmission.blocks_sent(stream)
        self._put("bit_errors", stream, bit_errors * is_sent)
        self._put("block_errors", stream, has_failed & is_sent)
        self._put("blocks", stream, is_sent)

    def _put_scored(self, alphabet: Alphabet, streams: Array, scored: Scored) -> None:
        shape = (len(streams), -1)  # (streams, runs)
        symbol_loss = scored.symbol_loss.reshape(shape)
        bit_loss = scored.bit_loss.reshape(shape)
        if self._coders:
            # The LLRs of a multilevel code's levels together hold all of a symbol's information.
            is_multilevel = [[self._coders[stream].decodes_by_levels] for stream in streams]
            bit_loss = np.where(is_multilevel, symbol_loss, bit_loss)
        run_entropy = alphabet.entropy * self._transmission.intervals / self._runs
        self._put("information", streams, run_entropy - symbol_loss / LN2)
        self._put("bit_information", streams, run_entropy - bit_loss / LN2)
        self._put_while_on("symbol_errors", streams, scored.symbol_errors.reshape(shape))
        self._put_while_on("bit_errors", streams, scored.bit_errors.reshape(shape))
        if scored.weighted_error.size and not self._detection.log_posteriors:
            self._put_while_on("weighted_error", streams, scored.weighted_error.reshape(shape))
            self._put_while_on("weight", streams, scored.weight.reshape(shape))

    def _put_while_on(self, name: str, streams: Array, by_run: Array) -> None:
        """As `_put`, without the runs in which a stream is off and has no symbols to get wrong."""
        if not self._is_on.all():
            by_run = by_run * self._is_on[streams]
        self._put(name, streams, by_run)

    def _put(self, name: str, streams: Array | int, values: Array) -> None:
        """Sum a last axis of runs or blocks into units, as those streams' rows of a score."""
        if getattr(self._scores, name) is None:
            setattr(self._scores, name, np.full((self._stream_count, self._units), np.nan))
        by_unit = values.reshape(*values.shape[:-1], self._units, -1).sum(axis=-1)
        getattr(self._scores, name)[streams] = by_unit

    def _run_sums(self, values: Array, streams: Array) -> Array:
        """(streams, runs) sums of values that go stream after stream, each in time order."""
        by_run = values.reshape(len(streams) * self._runs, -1)
        sums = by_run @ np.ones(by_run.shape[1], by_run.dtype)  # a product is quicker than `sum`
        return np.asarray(sums, float).reshape(len(streams), self._runs)

    def _by_stream(self, values: Array | None) -> Array | None:
        """(snapshots, frames or 1, columns) as (M, snapshots, intervals or 1)."""
        if values is None:
            return None
        streams, snapshots, intervals = self._sent.symbols.shape
        if self._frame > 1:
            frames = intervals // self._frame
            values = np.broadcast_to(values, (snapshots, frames, values.shape[2]))
        return values.reshape(snapshots, -1, streams).transpose(2, 0, 1)
