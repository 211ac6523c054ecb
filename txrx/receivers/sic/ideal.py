"""Ideal SIC, which cancels the symbols that were sent: a bound, not a receiver one can build."""

import numpy as np

from design import time_sharing
from design.algebra import Filter, sic_filter
from design.checks import Array
from txrx.numerics.products import transform
from txrx.numerics.solvers import NO_SIGNAL, FlatSolver
from txrx.receivers.interface import Detection, State, solver_of
from txrx.receivers.linear import Linear, lines, off_diagonal
from txrx.receivers.sic.flat import FlatCascade
from txrx.receivers.sic.ordering import Canceller, Ordered


class IdealSic(Ordered):
    """LMMSE-SIC with estimates = W · chips − B · sent symbols."""

    ideal = True

    def canceller(self, state: State, columns: Array) -> Canceller:
        solver = solver_of(state)
        if isinstance(solver, FlatSolver) and not lines(state).any():
            return _FlatIdeal(solver, columns)
        return _Ideal(state, columns)

    def detect(self, chips: Array, state: State, sent: Array) -> Detection:
        return self.prepared.detect(chips, sent)


class _FlatIdeal(FlatCascade):
    def detect(self, chips: Array, sent: Array | None) -> Detection:
        truth = np.moveaxis(np.asarray(sent), 2, 0)
        return self.cancel(
            chips, lambda streams, _, __, more: (truth[streams], 0.0) if more else None
        )


class _Ideal(Linear):
    def __init__(self, state: State, order: Array) -> None:
        self._order, self._state = order, state
        self.prepare(state)

    def ideal_sinr(self) -> Array:
        return self.sinr(self._state)

    def design(self, a: Array) -> Filter:
        (weights, gain, error), feedback = sic_filter(a[..., self._order])
        back = np.argsort(self._order)
        feedback /= np.maximum(gain, NO_SIGNAL)[..., None]
        self._feedback = feedback[:, back[:, None], back]
        return Filter(weights[:, back], gain[:, back], error[:, back])

    def detect(self, chips: Array, sent: Array | None) -> Detection:  # type: ignore[override]
        estimates = self.filter(chips)
        estimates -= transform(self._feedback, np.asarray(sent))
        return Detection(estimates, self.variances[:, None])

    def leaks(self, response: Array) -> Array:
        return off_diagonal(response - self._feedback)


class TimeSharing:
    """Ideal SIC that takes turns among the orders that give each user its FDMA rate."""

    batched = ideal = has_own_schedule = True
    _schedule = None

    def check(self, state: State) -> None:
        if state.decoder is not None:
            raise ValueError(
                "a schedule needs uncoded streams; use 'sic' with sharing = 'time-sharing'"
            )
        time_sharing(state.design, state.noise)

    def prepare(self, state: State) -> None:
        self._schedule = self._schedule or time_sharing(state.design, state.noise)
        self._fractions = np.array([phase.fraction for phase in self._schedule])
        self._phases = [IdealSic(phase.order) for phase in self._schedule]
        for phase in self._phases:
            phase.prepare(state)

    def sinr(self, state: State) -> Array:
        """The one SINR that gives the same mean rate."""
        rates = [np.log1p(phase.sinr(state)) for phase in self._phases]
        return np.asarray(np.expm1(np.tensordot(self._fractions, rates, 1)))

    def detect(self, chips: Array, state: State, sent: Array) -> Detection:
        rows = len(chips) * chips.shape[1]
        # A random start makes the fractions exact on average, however few the rows.
        clock = (np.arange(rows) * (5**0.5 - 1) / 2 + state.rng.random()) % 1
        turns = np.searchsorted(np.cumsum(self._fractions)[:-1], clock).reshape(chips.shape[:2])
        estimates, variances = np.empty_like(sent), np.empty(sent.shape)
        for turn, phase in enumerate(self._phases):
            found, now = phase.detect(chips, state, sent), (turns == turn)[..., None]
            np.copyto(estimates, np.asarray(found.estimates), where=now)
            np.copyto(variances, np.asarray(found.variances), where=now)
        return Detection(estimates, variances)
