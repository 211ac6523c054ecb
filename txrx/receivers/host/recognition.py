"""Recognises a textbook filter from two rows of a receiver's input and output.

Most linear receivers are the matched filter, the decorrelator or LMMSE, times some factor for each
column. One row gives those factors, and any other row then tests the guess.

LMMSE may assume another noise than the true one. With A = H/σ = U diag(s) Vᴴ and the *loading* λ,

    W = (AᴴA + λI)⁻¹Aᴴ = V diag(s/(s² + λ)) Uᴴ,

so one decomposition gives the estimates for any λ, and the best is found on ever finer grids.
"""

from collections.abc import Callable, Iterator
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from design.algebra import energy, hermitian, response
from design.checks import Array
from txrx.numerics.batch_filters import lmmse_filters
from txrx.numerics.solvers import NO_SIGNAL
from txrx.receivers import improper
from txrx.receivers.host.known_filters import Evidence, Verdict, best_factors, judge
from txrx.receivers.linear import RANK_TOLERANCE, Decorrelator
from txrx.receivers.real_model import real_samples

# The loadings that are tried, in decades from the largest s². Beyond them, LMMSE is as good as
# the decorrelator or the matched filter.
LOADING_DECADES = (-14.0, 6.0)
GRID_POINTS = 81  # at first four to a decade, and each grid is 40 times finer than the last
GRIDS = 5
SEARCHED_ROWS = 4  # the last ones, which include the probes
# A loading is one more unknown, so with fewer real equations than these it might fit by chance.
LEAST_EQUATIONS = 3

# Takes A, (snapshots, samples, columns), to W, (snapshots, columns, samples).
Rule = Callable[[Array], Array]


class Form(Enum):
    """How a filter treats the axes. All but the first are for improper symbols, such as BPSK."""

    LINEAR = auto()
    PROJECTED = auto()  # linear, and then cut down to each column's line
    WIDELY_LINEAR = auto()
    UNBIASED_AXES = auto()  # widely linear, with the gain 1 on each axis of a symbol

    @property
    def is_widely_linear(self) -> bool:
        return self in (Form.WIDELY_LINEAR, Form.UNBIASED_AXES)


class Textbook(NamedTuple):
    """A filter that follows from the matrix."""

    rule: Rule
    form: Form

    def verdict(self, evidence: Evidence) -> Verdict:
        """For each snapshot, whether the receiver is this filter."""
        a = _whitened_model(evidence, self.form)
        rows = self.rule(a)
        if self.form is Form.UNBIASED_AXES:
            rows = rows / np.maximum(response(rows, a), NO_SIGNAL)[..., None]
        weights = np.swapaxes(rows, 1, 2)
        if self.form is Form.PROJECTED:
            weights = np.concatenate([weights, 1j * weights], axis=1)
        return judge(_by_column(weights, evidence, self.form), evidence, up_to_factors=True)


def recognised(evidence: Evidence) -> Textbook | None:
    """The first filter that explains the evidence, which is of one snapshot."""
    for guess in _guesses(evidence):
        if guess.verdict(evidence).holds.all():
            return guess
    return None


def _guesses(evidence: Evidence) -> Iterator[Textbook]:
    """The likely and the cheap ones come first."""
    forms = list(Form) if evidence.pseudo_powers.any() else [Form.LINEAR]
    for rule in (_lmmse, hermitian, _pseudo_inverse, _decorrelator):
        for form in forms:
            yield Textbook(rule, form)

    columns_in_use = np.count_nonzero(evidence.estimates.any(axis=1) & evidence.matrix.any(axis=1))
    for form in forms:
        has_two_axes = form is Form.LINEAR and np.iscomplexobj(evidence.estimates)
        equations = 2 * columns_in_use if has_two_axes else columns_in_use
        if equations >= LEAST_EQUATIONS and form is not Form.UNBIASED_AXES:
            yield Textbook(partial(_lmmse, loading=_best_loading(evidence, form)), form)


def _lmmse(a: Array, loading: float = 1.0) -> Array:
    return lmmse_filters(a * loading**-0.5).weights


def _pseudo_inverse(a: Array) -> Array:
    return np.asarray(np.linalg.pinv(a, rtol=RANK_TOLERANCE))


def _decorrelator(a: Array) -> Array:
    """The built-in one, which differs from the pseudo-inverse if the columns are dependent."""
    return Decorrelator().filter_for(a).weights


def _whitened_model(evidence: Evidence, form: Form) -> Array:
    """A, or for a widely linear form the real matrix from the symbols' axes to the samples'."""
    if not form.is_widely_linear:
        return np.asarray(evidence.matrix * evidence.noise**-0.5)
    by_axis = evidence.matrix @ improper.symbol_rows(evidence.pseudo_powers)
    real_matrix = np.concatenate([by_axis.real, by_axis.imag], axis=1)
    return np.asarray(real_matrix * (evidence.noise / 2) ** -0.5)


def _by_column(outputs: Array, evidence: Evidence, form: Form) -> Array:
    """Outputs for the columns of `_whitened_model`, on the last axis, as the form returns them."""
    if form.is_widely_linear:
        return np.asarray(outputs @ improper.symbol_rows(evidence.pseudo_powers).T)
    if form is Form.PROJECTED:
        return improper.projected(outputs, improper.lines(evidence.pseudo_powers))
    return outputs


def _best_loading(evidence: Evidence, form: Form) -> float:
    """The λ at which LMMSE leaves the least share of the columns' estimates unexplained."""
    chips = evidence.chips[0, -SEARCHED_ROWS:]
    estimates = evidence.estimates[0, -SEARCHED_ROWS:]
    if form.is_widely_linear:
        chips = real_samples(chips)
    u, s, v_adjoint = np.linalg.svd(_whitened_model(evidence, form)[0], full_matrices=False)
    components = chips @ u.conj()
    energies = energy(estimates, -2)
    is_in_use = (energies > 0) & evidence.matrix[0].any(axis=0)

    lowest, highest = LOADING_DECADES
    for _ in range(GRIDS):
        decades, step = np.linspace(lowest, highest, GRID_POINTS, retstep=True)
        loadings = s[0] ** 2 * 10**decades
        shrunk = components * (s / (s**2 + loadings[:, None, None]))
        expected = _by_column(shrunk @ v_adjoint.conj(), evidence, form)
        misses = energy(estimates - best_factors(expected, estimates) * expected, -2)
        best = np.argmin(np.sum(misses[:, is_in_use] / energies[is_in_use], axis=1))
        lowest, highest = decades[best] - step, decades[best] + step
    return float(loadings[best])
