"""Successive cancellation of the receiver's own decisions, so that errors propagate."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from design import checks
from design.algebra import sic_filter
from design.checks import Array
from design.streams import rank_within_user
from txrx.errors import no_effect
from txrx.modulation import curves
from txrx.modulation.alphabet import Alphabet
from txrx.numerics.fast_product import Product
from txrx.numerics.groups import group_labels
from txrx.numerics.products import multiply, time_last
from txrx.numerics.solvers import FlatSolver
from txrx.receivers.interface import BuiltInState, Detection, State, alphabets_of, solver_of
from txrx.receivers.linear import whitened
from txrx.receivers.sic.cascade import Cascade, posterior
from txrx.receivers.sic.coded import DecodeAndCancel
from txrx.receivers.sic.flat import FlatDecodeAndCancel, FlatSymbolBySymbol
from txrx.receivers.sic.ordering import Canceller, Ordered


def discrete_alphabets(state: State) -> list[Alphabet]:
    alphabets = [each for each in alphabets_of(state) if each is not None]
    if len(alphabets) < len(state.modems):
        raise ValueError(
            "it decides on symbols, which Gaussian streams do not have. Use 'sic-ideal' or "
            "'lmmse', or a modulation such as 'qpsk'"
        )
    return alphabets


class Sic(Ordered):
    """LMMSE-SIC. Uncoded, it cancels "soft" or "hard" `decisions` symbol by symbol.

    Coded, it decodes a stream and cancels the blocks that pass their check; `failed` blocks are
    cancelled "soft" or left as "interference".
    """

    def __init__(
        self,
        order: Sequence[int] | str | None = None,
        stream_order: Sequence[int] | None = None,
        decisions: str = "soft",
        failed: str = "soft",
    ) -> None:
        super().__init__(order, stream_order)
        self.hard = checks.one_of(decisions, "decisions", ("soft", "hard")) == "hard"
        self.cancel_failed = checks.one_of(failed, "failed", ("soft", "interference")) == "soft"

    def check(self, state: State) -> None:
        discrete_alphabets(state)
        super().check(state)
        if state.decoder and self.hard:
            no_effect("decisions", "on a coded link")
        if not (state.decoder or self.cancel_failed):
            no_effect("failed", "on an uncoded link")

    def canceller(self, state: State, columns: Array) -> Canceller:
        solver = solver_of(state)
        if state.decoder is None:
            if isinstance(solver, FlatSolver):
                return FlatSymbolBySymbol(solver, columns, discrete_alphabets(state), self.hard)
            return SymbolBySymbol(state, columns, self.hard)
        is_long = isinstance(state, BuiltInState) and state.blocks_span_snapshots
        if isinstance(solver, FlatSolver) and is_long and self.cancel_failed:
            return FlatDecodeAndCancel(solver, columns, state)
        return DecodeAndCancel(state, columns, self.cancel_failed)

    def detect(self, chips: Array, state: State) -> Detection:
        return self.prepared.detect(chips, None)


class SymbolBySymbol:
    """Filters allow for the error that soft decisions are expected to leave behind."""

    def __init__(self, state: State, order: Array, hard: bool) -> None:
        # Columns of different groups cannot affect each other, so the first of every group are
        # decided together, then the second of every group, and so on.
        labels = group_labels(state.matrix)[order]
        by_group = np.argsort(labels, kind="stable")
        depths = rank_within_user(labels[by_group])[np.argsort(by_group)]
        order, depths = order[np.argsort(depths, kind="stable")], np.sort(depths)
        alphabets = discrete_alphabets(state)
        self.stages, start = [], 0
        for (_, alphabet), run in groupby(zip(depths, [alphabets[c] for c in order], strict=True)):
            stop = start + len(list(run))
            self.stages.append((slice(start, stop), alphabet))
            start = stop
        self.order, self.back, self.hard = order, np.argsort(order), hard
        self.a = a = whitened(state)[..., order]
        start_filter, covariance = posterior(a)
        self.filter = Product(start_filter.weights / np.sqrt(state.noise))
        cascade = Cascade(a, start_filter, covariance)
        for stage, alphabet in self.stages:
            sinr = cascade.gain[:, stage] / cascade.error[:, stage]
            snr = sinr if state.baseband == "complex" else sinr / 2
            cascade.settle(stage, 0.0 if hard else curves.mmse(alphabet)(snr))
        self.feedback, self.scale = cascade.feedback, 1 / cascade.gain[..., None]
        self.variances = cascade.error[..., None] * self.scale

    def ideal_sinr(self) -> Array:
        _, gain, error = sic_filter(self.a)[0]
        return np.asarray(np.maximum(gain, 0) / error)[:, self.back]

    def detect(self, chips: Array, sent: Array | None) -> Detection:
        # Rows turn from LMMSE means into the moves that their decisions made.
        moves = self.filter(time_last(chips))
        estimates, scale = np.empty_like(moves), self.scale.astype(moves.real.dtype)
        for stage, alphabet in self.stages:
            means = moves[:, stage]
            if stage.start:
                means += multiply(self.feedback[:, stage, : stage.start], moves[:, : stage.start])
            unbiased = (means.view(scale.dtype) * scale[:, stage]).view(means.dtype)
            estimates[:, self.order[stage]] = unbiased
            if stage.stop < len(self.order):
                if self.hard:
                    decided = alphabet.nearest(unbiased)
                else:
                    decided = alphabet.moments(unbiased, self.variances[:, stage])[0]
                np.subtract(decided, means, out=means)
        # Wrong hard decisions void the variances, so those estimates are left to be calibrated.
        variances = None if self.hard else np.swapaxes(self.variances[:, self.back], 1, 2)
        return Detection(np.swapaxes(estimates, 1, 2), variances)
