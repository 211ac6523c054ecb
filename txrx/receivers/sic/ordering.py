"""The order in which a SIC receiver takes the streams."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from design import checks
from design.checks import Array
from design.rates import decoding_order
from txrx.receivers.improper import successive_pseudo_variances
from txrx.receivers.interface import Detection, State, StreamDecoding, plain
from txrx.receivers.linear import pseudo_powers, whitened
from txrx.receivers.sic.cascade import posterior

MAX_COLUMNS = 20_000
PER_FADE = "per-fade"


class Canceller(Protocol):
    """SIC in one order, prepared for some snapshots."""

    def ideal_sinr(self) -> Array:
        """What each column has if all cancelling before it succeeds."""

    def detect(self, chips: Array, sent: Array | None) -> Detection: ...


class Ordered(ABC):
    """`order` lists users, or `stream_order` streams; by default the order is `state.order`.

    With order "per-fade", the stream with the best SINR in that fade goes next (V-BLAST).
    """

    batched = cancels = True
    ideal = False

    def __init__(
        self, order: Sequence[int] | str | None = None, stream_order: Sequence[int] | None = None
    ) -> None:
        self.by_fade = isinstance(order, str) and bool(checks.one_of(order, "order", [PER_FADE]))
        if self.by_fade and stream_order is not None:
            raise ValueError("give order or stream_order, not both")
        self.order, self.stream_order = None if isinstance(order, str) else order, stream_order

    @property
    def has_own_order(self) -> bool:
        return self.by_fade or self.order is not None or self.stream_order is not None

    @abstractmethod
    def canceller(self, state: State, columns: Array) -> Canceller: ...

    def check(self, state: State) -> None:
        columns = len(state.streams)
        rule = f"at most {MAX_COLUMNS}"
        checks.require(columns <= MAX_COLUMNS, "the columns for SIC", rule, columns)
        self._columns(state)

    def prepare(self, state: State) -> None:
        self.prepared: Canceller = (
            PerFade(self.canceller, state)
            if self.by_fade
            else self.canceller(state, self._columns(state))
        )

    def sinr(self, state: State) -> Array:
        return self.prepared.ideal_sinr()

    def pseudo_variances(self, state: State) -> Array:
        """Of the estimates whose variances `sinr` gives."""
        columns = _columns_by_fade(state) if self.by_fade else self._columns(state)[None]
        a = np.take_along_axis(whitened(state), columns[:, None], axis=2)
        takes_whole_blocks = state.decoder is not None and not self.ideal
        stage = np.count_nonzero(state.streams == 0) if takes_whole_blocks else 1
        in_order = successive_pseudo_variances(a, pseudo_powers(state)[columns], int(stage))
        return np.take_along_axis(in_order, np.argsort(columns, axis=1), axis=1)

    def _columns(self, state: State) -> Array:
        """All columns, stream after stream."""
        count, streams = state.streams.max() + 1, state.order
        if streams is None or self.order is not None or self.stream_order is not None:
            users, powers = state.users[:count], state.powers[:count]
            streams = decoding_order(users, powers, self.order, self.stream_order)
        return np.argsort(np.argsort(streams)[state.streams], kind="stable")


class PerFade:
    """Puts each fade's columns in its own order. Fades that then look alike run together."""

    def __init__(self, make: Callable[[State, Array], Canceller], state: State) -> None:
        self._make, self._state = make, state
        self._columns = _columns_by_fade(state)
        self._matrix = np.take_along_axis(state.matrix, self._columns[:, None], axis=2)
        self._back = np.argsort(self._columns, axis=1)

    def ideal_sinr(self) -> Array:
        # SINRs do not depend on what the columns carry, so all fades can run as one.
        sinrs = self._canceller(np.arange(len(self._matrix))).ideal_sinr()
        return np.take_along_axis(sinrs, self._back, axis=1)

    def detect(self, chips: Array, sent: Array | None) -> Detection:
        state, back = self._state, self._back[:, None]
        kinds = np.array([state.modems.index(modem) for modem in state.modems])[self._columns]
        alike = np.unique(kinds, axis=0, return_inverse=True)[1].ravel()
        # A decoder takes one stream at a time, which is another in each fade.
        labels = np.arange(len(chips)) if state.decoder else alike
        ordered = None if sent is None else np.take_along_axis(sent, self._columns[:, None], axis=2)
        estimates = np.empty((*chips.shape[:2], len(state.streams)), chips.dtype)
        variances, decoded = np.empty(estimates.shape), []
        for fades in (np.flatnonzero(labels == label) for label in np.unique(labels)):
            found = self._canceller(fades).detect(
                chips[fades], None if ordered is None else ordered[fades]
            )
            estimates[fades] = found.estimates
            variances[fades] = np.nan if found.variances is None else found.variances
            decoded += [found.decoded] if found.decoded else []
        return Detection(
            np.take_along_axis(estimates, back, axis=2),
            None if found.variances is None else np.take_along_axis(variances, back, axis=2),
            decoded=[StreamDecoding.joined(own) for own in zip(*decoded, strict=True)] or None,
        )

    def _canceller(self, fades: Array) -> Canceller:
        state, columns = self._state, self._columns[fades[0]]
        permuted = plain(
            state,
            matrix=self._matrix[fades],
            modems=tuple(state.modems[column] for column in columns),
            streams=state.streams[columns],
        )
        return self._make(permuted, np.arange(len(columns)))


def _columns_by_fade(state: State) -> Array:
    """(snapshots, columns), stream after stream."""
    count = state.streams.max() + 1
    turns = _best_first(whitened(state)[..., :count])
    return np.argsort(turns[:, state.streams], axis=1, kind="stable")


def _best_first(a: Array) -> Array:
    """(snapshots, M): each column's turn, if the one with the least LMMSE error goes next."""
    covariance, snapshots = posterior(a)[1], np.arange(len(a))
    turns = np.full((len(a), a.shape[2]), -1)
    for turn in range(a.shape[2]):
        # Rounded, so that ties go by the streams' numbers and not by chance.
        errors = np.einsum("smm->sm", covariance).real.astype(np.float32)
        best = np.argmin(np.where(turns < 0, errors, np.inf), axis=1)
        turns[snapshots, best] = turn
        link = covariance[snapshots, :, best]
        covariance -= link[:, :, None] * (link.conj() / link[snapshots, best, None].real)[:, None]
    return turns
