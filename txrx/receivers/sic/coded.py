"""Decode a stream, check it, re-encode it and cancel it."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from design.checks import Array
from txrx.numerics.groups import group_labels
from txrx.numerics.products import multiply, time_last
from txrx.receivers.improper import excess_on, successive_pseudo_variances, with_excess
from txrx.receivers.interface import Decoder, Detection, State, coders_of
from txrx.receivers.linear import lines, pseudo_powers, whitened
from txrx.receivers.sic.cascade import Cascade, posterior


def segments_per_block(rows: int, frame: int, decoder: Decoder) -> int:
    """How many equal runs to cut a state's rows into, so that none outlasts a code block."""
    least = min(rows, -(-rows * frame // min(decoder.spans)))
    return next(count for count in range(least, rows + 1) if rows % count == 0)


class DecodeAndCancel:
    """Later streams' filters follow what actually happened to each block of the earlier ones."""

    def __init__(self, state: State, order: Array, cancel_failed: bool) -> None:
        self.decoder, self.cancel_failed = cast(Decoder, state.decoder), cancel_failed
        self.frame = len(state.streams) // (state.streams.max() + 1)
        # Overlapping symbols tie a stream's columns together, so frames count as one group.
        labels = group_labels(state.matrix) if self.frame == 1 else np.zeros(len(order), int)
        order = order[np.argsort(labels[order], kind="stable")]
        self.order, self.back = order, np.argsort(order)
        self.labels, self.streams = labels[order], state.streams[order]
        self.a = whitened(state)[..., order]
        self.start, self.covariance = posterior(self.a)
        self.weights = self.start.weights / np.sqrt(state.noise)
        # A stream on a line is decoded from that line alone, which may hold more than half.
        self.in_phase_excess = np.zeros(self.start.gain.shape)
        if (own_lines := lines(state)[order]).any():
            powers = pseudo_powers(state)[order]
            pseudo_variances = successive_pseudo_variances(self.a, powers, self.frame)
            self.in_phase_excess = excess_on(own_lines, pseudo_variances)

    def ideal_sinr(self) -> Array:
        cascade = Cascade(self.a, self.start, self.covariance)
        sinr = np.empty_like(cascade.gain)
        for stage, group in self._stages():
            sinr[:, stage] = cascade.gain[:, stage] / cascade.error[:, stage]
            for column in range(stage.start, stage.stop):
                cascade.settle(slice(column, column + 1), 0.0, group)
        return sinr[:, self.back]

    def detect(self, chips: Array, sent: Array | None) -> Detection:
        blocks, rows, width = chips.shape
        repeats = segments_per_block(rows, self.frame, self.decoder)
        cascade = Cascade(self.a, self.start, self.covariance, repeats)
        # Rows turn from LMMSE means into the moves that their decisions made.
        moves = multiply(
            self.weights.repeat(repeats, 0), time_last(chips.reshape(blocks * repeats, -1, width))
        )
        estimates = np.empty((len(self.back), len(moves), moves.shape[2]), moves.dtype)
        variances = np.empty(estimates.shape, moves.real.dtype)
        decoded = {}

        def catch_up(stage: slice, before: slice) -> None:
            if before.start < before.stop:
                moves[:, stage] += multiply(cascade.feedback[:, stage, before], moves[:, before])

        for stage, group in self._stages():
            catch_up(stage, slice(group.start, stage.start))
            scale = 1 / cascade.gain[:, None, stage]
            unbiased = np.swapaxes(moves[:, stage], 1, 2) * scale.astype(variances.dtype)
            excess = self.in_phase_excess[:, None, stage].repeat(repeats, axis=0)
            spread = with_excess(cascade.error[:, None, stage] * scale, excess)
            estimates[self.order[stage]] = np.moveaxis(unbiased, 2, 0)
            variances[self.order[stage]] = np.moveaxis(spread, 2, 0)
            stream = int(self.streams[stage.start])
            is_last = stage.stop == group.stop
            result = self.decoder.decode(stream, unbiased, spread, cancel=not is_last)
            decoded[stream] = result
            if is_last:
                continue
            for offset, column in enumerate(range(stage.start, stage.stop)):
                own = slice(column, column + 1)
                catch_up(own, slice(stage.start, column))
                move, residual = (
                    result.symbols[..., offset] - moves[:, column],
                    result.variances[..., offset],
                )
                if not self.cancel_failed:
                    failed = coders_of(self.decoder)[stream].by_symbol(~result.ok)
                    failed = failed.reshape(result.symbols.shape)[..., offset]
                    move, residual = np.where(failed, 0, move), failed * cascade.error[:, own]
                moves[:, column] = move
                cascade.settle(own, residual.mean(axis=1, keepdims=True), group)
        by_row = [
            np.moveaxis(each.reshape(-1, blocks, rows), 0, 2) for each in (estimates, variances)
        ]
        return Detection(by_row[0], by_row[1], decoded=[decoded[s] for s in sorted(decoded)])

    def _stages(self) -> Iterator[tuple[slice, slice]]:
        """Each stream's columns, and those of its group."""
        for start in range(0, len(self.streams), self.frame):
            group = np.searchsorted(self.labels, [self.labels[start], self.labels[start] + 1])
            yield slice(start, start + self.frame), slice(*group.tolist())
