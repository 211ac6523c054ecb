"""Ideal SIC, which cancels the symbols that were sent: a bound, not a receiver one can build."""

from collections.abc import Sequence

import numpy as np

from design import checks, time_sharing
from design.algebra import Filter, sic_filter
from design.checks import Array
from design.rates import decoding_order
from txrx.numerics.products import transform
from txrx.receivers.interface import Detection, State
from txrx.receivers.linear import NO_SIGNAL, Linear, off_diagonal

MAX_COLUMNS = 20_000


class Ordered:
    """`order` lists users, or `stream_order` streams; by default the strongest goes first."""

    cancels = True

    def __init__(
        self, order: Sequence[int] | None = None, stream_order: Sequence[int] | None = None
    ) -> None:
        self.order, self.stream_order = order, stream_order

    def check(self, state: State) -> None:
        columns = len(state.streams)
        checks.require(
            columns <= MAX_COLUMNS, "the columns for SIC", f"at most {MAX_COLUMNS}", columns
        )
        self.columns(state)

    def columns(self, state: State) -> Array:
        """All columns, stream after stream."""
        count = state.streams.max() + 1
        users, powers = state.users[:count], state.powers[:count]
        turn = np.argsort(decoding_order(users, powers, self.order, self.stream_order))
        return np.argsort(turn[state.streams], kind="stable")


class IdealSic(Ordered, Linear):
    """LMMSE-SIC with estimates = W · chips − B · sent symbols."""

    ideal = True

    def prepare(self, state: State) -> None:
        self._order = self.columns(state)
        super().prepare(state)

    def design(self, a: Array) -> Filter:
        (weights, gain, error), feedback = sic_filter(a[..., self._order])
        back = np.argsort(self._order)
        feedback /= np.maximum(gain, NO_SIGNAL)[..., None]
        self._feedback = feedback[:, back[:, None], back]
        return Filter(weights[:, back], gain[:, back], error[:, back])

    def detect(self, chips: Array, state: State, sent: Array) -> Detection:  # type: ignore[override]
        estimates = self.filter.transform(chips)
        estimates -= transform(self._feedback, sent)
        return Detection(estimates, self.variances[:, None])

    def leaks(self, response: Array) -> Array:
        return off_diagonal(response - self._feedback)


class TimeSharing:
    """Ideal SIC that takes turns among the orders that give each user its FDMA rate."""

    batched = ideal = True
    _schedule = None

    def check(self, state: State) -> None:
        if state.decoder is not None:
            raise ValueError("a schedule needs uncoded streams; run 'sic' once for each order")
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
