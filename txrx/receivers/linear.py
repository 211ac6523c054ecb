"""Linear receivers: matched filter, decorrelator and LMMSE."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from design.algebra import Filter, energy, hermitian
from design.checks import Array
from txrx.numerics.block_filters import lmmse_filters
from txrx.numerics.fast_product import Product
from txrx.numerics.solvers import NO_SIGNAL
from txrx.receivers import improper
from txrx.receivers.interface import Detection, State, alphabets_of, solver_of

RANK_TOLERANCE = 1e-10  # of the largest singular value; smaller ones are rounding


def whitened(state: State) -> Array:
    return np.asarray(state.matrix * state.noise**-0.5)


def pseudo_powers(state: State) -> Array:
    return improper.pseudo_powers(alphabets_of(state), state.baseband)


def lines(state: State) -> Array:
    """Not 0 for the columns that carry BPSK or PAM, at any angle, in complex baseband."""
    return improper.lines(pseudo_powers(state))


def in_phase_excess(leaks: Array, state: State) -> Array:
    """For the columns on a line, whose disturbance is leaks (..., M, M) @ symbols."""
    return improper.excess_on(lines(state), leaks**2 @ pseudo_powers(state))


def off_diagonal(square: Array) -> Array:
    return np.asarray(square * ~np.eye(square.shape[-1], dtype=bool))


class Linear(ABC):
    """estimates = W · chips, scaled to unit gain, with variances 1/SINR."""

    batched = True

    @abstractmethod
    def design(self, a: Array) -> Filter:
        """The filter for A = H/σ, with SINR = gain/error."""

    def prepare(self, state: State) -> None:
        a = whitened(state)
        weights, gain, error = self.design(a)
        gain = np.maximum(gain, NO_SIGNAL)
        self.sinrs = gain / error
        weights *= (1 / (gain * np.sqrt(state.noise)))[..., None]
        self.filter: Callable[[Array], Array] = Product(weights).transform
        self.variances = error / gain
        if lines(state).any():
            leaks = self.leaks(weights @ state.matrix)
            floor = energy(weights, -1) * state.noise
            self.variances = np.maximum(self.variances + in_phase_excess(leaks, state), floor)

    def sinr(self, state: State) -> Array:
        return np.asarray(self.sinrs)

    def pseudo_variances(self, state: State) -> Array:
        a = whitened(state)
        weights, gain, _ = self.design(a)
        return improper.pseudo_variances(off_diagonal(weights @ a), gain, pseudo_powers(state))

    def detect(self, chips: Array, state: State) -> Detection:
        return Detection(self.filter(chips), self.variances[:, None])

    def leaks(self, response: Array) -> Array:
        return off_diagonal(response)


def _rated(weights: Array, a: Array) -> Filter:
    """Any filter's SINR: signal power over that of the other columns and the noise."""
    response = weights @ a
    gain = np.einsum("...mm->...m", response).real
    disturbance = energy(off_diagonal(response), -1) + energy(weights, -1)
    return Filter(weights, gain, np.where(gain > 0, disturbance / np.maximum(gain, NO_SIGNAL), 1))


class Matched(Linear):
    """W = Hᴴ."""

    def design(self, a: Array) -> Filter:
        return _rated(hermitian(a), a)


class Decorrelator(Linear):
    """W = H⁺, the pseudo-inverse. On an overloaded system some interference remains."""

    forces_zeros = True

    def design(self, a: Array) -> Filter:
        energies = energy(a, -2)
        # A stream that is off gets no filter, or its row's rounding would be scaled up without end.
        scales = (energies > 0) / np.sqrt(np.maximum(energies, NO_SIGNAL))
        inverse = np.linalg.pinv(a * scales[..., None, :], rtol=RANK_TOLERANCE)
        return _rated(inverse * scales[..., None], a)


class Lmmse(Linear):
    """W = Hᴴ(HHᴴ + σ²I)⁻¹."""

    def design(self, a: Array) -> Filter:
        return lmmse_filters(a)

    def prepare(self, state: State) -> None:
        if (solver := solver_of(state)) is None or lines(state).any():
            return super().prepare(state)
        self.filter, self.variances = solver.estimates, solver.errors / solver.gains
        self.sinrs = 1 / self.variances
