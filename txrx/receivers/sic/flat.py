"""SIC on small groups of streams under flat gains, with all groups and fades side by side.

It is the Kalman update of cascade.py, on (m, m, groups, snapshots) covariances.
"""

from collections.abc import Callable, Iterator
from typing import cast

import numpy as np

from design.checks import Array
from txrx.modulation import curves
from txrx.modulation.alphabet import Alphabet
from txrx.numerics.products import like
from txrx.numerics.solvers import NO_SIGNAL, FlatSolver
from txrx.receivers.improper import excess_on, with_excess
from txrx.receivers.interface import Decoder, Detection, State, StreamDecoding
from txrx.receivers.linear import lines, pseudo_powers

# From streams (G,), their estimates (G, snapshots, T) and variances (G, snapshots, 1), and whether
# any stream comes after them: the symbols to cancel and their variance (G, snapshots), if one does.
Decide = Callable[[Array, Array, Array, bool], tuple[Array, Array | float] | None]


class FlatCascade:
    def __init__(self, solver: FlatSolver, order: Array) -> None:
        self._solver, turn = solver, np.argsort(order)
        self._ranks = [np.argsort(turn[groups.columns], axis=0) for groups in solver.groups]

    def ideal_sinr(self) -> Array:
        errors = np.empty(self._solver.errors.T.shape)
        for columns, covariance in self._in_order():
            for place, streams in enumerate(columns):
                errors[streams] = covariance[place, place].real
                _settle(covariance, place, 0.0)
        return np.asarray(np.maximum(1 - errors, NO_SIGNAL) / errors).T

    def cancel(self, chips: Array, decide: Decide) -> Detection:
        solver = self._solver
        estimates = np.empty((solver.errors.shape[1], *chips.shape[:2]), chips.dtype)
        variances, turns = np.empty((*estimates.shape[:2], 1)), like(solver.turns, chips)[..., None]
        for (columns, covariance), ranks, means in zip(
            self._in_order(), self._ranks, solver.means(chips), strict=True
        ):
            means = means[ranks, np.arange(ranks.shape[1])] if len(ranks) > 1 else means
            for place, streams in enumerate(columns):
                error = covariance[place, place].real[..., None]
                scale = 1 / np.maximum(1 - error, NO_SIGNAL)
                estimates[streams] = own = means[place] * (
                    turns[streams].conj() * like(scale, chips)
                )
                spread = self._claimed((error * scale)[..., 0], columns, covariance, place)
                variances[streams] = spread = spread[..., None]
                if decided := decide(streams, own, spread, place + 1 < len(columns)):
                    links = like(_settle(covariance, place, decided[1]), chips)
                    means[place + 1 :] += links[..., None] * (
                        decided[0] * turns[streams] - means[place]
                    )
        return Detection(np.moveaxis(estimates, 0, 2), np.moveaxis(variances, 0, 2))

    def _claimed(self, variances: Array, columns: Array, covariance: Array, place: int) -> Array:
        """The (G, snapshots) variances that the streams at that place are decided with."""
        return variances

    def _in_order(self) -> Iterator[tuple[Array, Array]]:
        """For each size of group, its columns and a copy of its covariance, first decoded first."""
        for (columns, _), covariance, ranks in zip(
            self._solver.groups, self._solver.covariances, self._ranks, strict=True
        ):
            each = np.arange(ranks.shape[1])
            yield columns[ranks, each], covariance[ranks[:, None], ranks, each]


class FlatSymbolBySymbol(FlatCascade):
    def __init__(
        self, solver: FlatSolver, order: Array, alphabets: list[Alphabet], hard: bool
    ) -> None:
        super().__init__(solver, order)
        self._alphabets, self._hard = list(dict.fromkeys(alphabets)), hard
        self._kinds = np.array([self._alphabets.index(each) for each in alphabets])

    def detect(self, chips: Array, sent: Array | None) -> Detection:
        found = self.cancel(chips, self._decide)
        return Detection(found.estimates) if self._hard else found

    def _decide(
        self, streams: Array, estimates: Array, variances: Array, more: bool
    ) -> tuple[Array, Array] | None:
        if not more:
            return None
        symbols, left = np.empty_like(estimates), np.zeros(estimates.shape[:2])
        for kind in np.unique(self._kinds[streams]):
            alphabet, own = self._alphabets[kind], self._kinds[streams] == kind
            if self._hard:
                symbols[own] = alphabet.nearest(estimates[own])
            else:
                symbols[own] = alphabet.moments(estimates[own], variances[own])[0]
                left[own] = curves.mmse(alphabet)(
                    (1 if np.iscomplexobj(estimates) else 0.5) / variances[own, :, 0]
                )
        return symbols, left


class FlatDecodeAndCancel(FlatCascade):
    """For blocks that last whole snapshots, with failed ones cancelled softly."""

    def __init__(self, solver: FlatSolver, order: Array, state: State) -> None:
        super().__init__(solver, order)
        self._decoder = cast(Decoder, state.decoder)
        self._lines, self._pseudo_powers = lines(state), pseudo_powers(state)

    def _claimed(self, variances: Array, columns: Array, covariance: Array, place: int) -> Array:
        """For streams on a line, twice what falls on it. Later ones leak by their covariance."""
        streams, later = columns[place], columns[place + 1 :]
        if not self._lines[streams].any():
            return variances
        turns, gains = self._solver.turns, np.maximum(1 - covariance[place, place].real, NO_SIGNAL)
        leaks = covariance[place, place + 1 :] * turns[later] * turns[streams].conj() / gains
        pseudo_variances = np.sum(leaks**2 * self._pseudo_powers[later, None], axis=0)
        return with_excess(variances, excess_on(self._lines[streams, None], pseudo_variances))

    def detect(self, chips: Array, sent: Array | None) -> Detection:
        decoded: dict[int, StreamDecoding] = {}

        def decide(
            streams: Array, estimates: Array, variances: Array, more: bool
        ) -> tuple[Array, Array] | None:
            for stream, own, spread in zip(streams.tolist(), estimates, variances, strict=True):
                decoded[stream] = self._decoder.decode(stream, own, spread, cancel=more)
            if not more:
                return None
            symbols = np.array([decoded[stream].symbols for stream in streams])
            return symbols, np.array([decoded[stream].variances.mean(axis=1) for stream in streams])

        found = self.cancel(chips, decide)
        found.decoded = [decoded[stream] for stream in sorted(decoded)]
        return found


def _settle(covariance: Array, place: int, left: Array | float) -> Array:
    """Update the later streams, once one is known but for a variance `left`; return their links."""
    error, later = covariance[place, place].real, slice(place + 1, None)
    links = covariance[later, place] / error
    covariance[later, later] -= (links * np.maximum(error - left, 0))[:, None] * links.conj()
    return np.asarray(links)
