"""The gain and variance of bare estimates, fitted on samples that are never scored.

Estimates are scored as symbol + noise, so their gain must be divided out and their variance known.
Both come from a least-squares fit of each estimate on all the symbols x and noise samples w that
went into the probe:

    estimate_m = gain_m · x_m + Σ_(j ≠ m) leak_mj · x_j + Σ_n weight_mn · w_n + rest

As x and w have unit power, the variance is Σ |leak|² + Σ |weight|² + the power of the rest. For a
linear receiver on a linear path there is no rest, so a short probe gives the exact answer. The
rest takes whatever is not linear, in the receiver or in the path. Where the matrix varies,
survey.py first tries to get that answer from fewer rows.

With BPSK or PAM in complex baseband, the fit is on the real axes of x and w, with complex
coefficients. So it is exact for widely linear receivers too, and tells what falls on each line.

A stage such as a clipper may strike only now and then. A probe of n rows misses errors that are
rarer than 1/n, and with a size of about 1 they can add 1/n to the true variance. Scored with the
fitted variance v, they then cost 1/(n·v) nats a symbol. So with stages, n grows with the SINR.

At a low SINR the gain is what is hard to fit: its relative error is √(rest/n)/|gain|. A stream
whose gain cannot be told from 0 is erased. So with stages, n also grows for the weakest stream.
"""

from collections.abc import Callable
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np

from design.algebra import energy, hermitian, inner
from design.checks import Array
from txrx.numerics.solvers import NO_SIGNAL
from txrx.receivers.host.probes import Probe, Prober
from txrx.receivers.improper import excess_on, symbol_rows
from txrx.receivers.interface import Detection, State
from txrx.receivers.linear import lines_of, off_diagonal, pseudo_powers_of

# The least rows. If one calibration serves the whole run, its error never averages out.
ROWS_ONCE = 2**15
ROWS_PER_SNAPSHOT = 2**8
# With stages: the rows for each unit of linear SINR, which keeps the cost above to 1/32 nat.
ROWS_PER_SINR = 32
# With stages: the rows for each unit of rest/|gain|². The gain is then right to 5% on average, and
# only fades 14 dB below the mean are erased.
ROWS_PER_WEAKNESS = 400
# A probe grows to at most this many times its least rows, or a run would take too long.
MOST_GROWTH = 64

# Symbols and noise samples in a row. The fit takes cubic time, so beyond this many, an estimate is
# fitted on its own symbol alone, and all else is rest.
MOST_REGRESSORS = 2048
ROWS_PER_REGRESSOR = 4  # so that the fit is well conditioned
ROWS_FOR_ONE_REGRESSOR = 4096  # which gives the variance to about 2%
VALUES_AT_ONCE = 2**21  # in one probe, to bound the memory
SIGNIFICANT = 4.0  # standard errors by which a gain must differ from 0 to be divided by

# Takes chips and the symbols behind them, for an ideal receiver, to (snapshots, rows, columns).
Estimate = Callable[[Array, Array], Array]


class Calibration(NamedTuple):
    """Each is (snapshots, 1, columns).

    Attributes:
        scale: Estimates times this are unbiased. It is 0 for a column that is erased.
        variances: Of the scaled estimates.
        scale_errors: The relative standard error of the scale's size.
    """

    scale: Array
    variances: Array
    scale_errors: Array

    def apply_to(self, detection: Detection, dtype: np.dtype[np.inexact]) -> None:
        """Make its estimates unbiased and of that type, and give it the variances."""
        detection.estimates = (detection.estimates * self.scale).astype(dtype)
        detection.variances = self.variances


def calibrate(
    estimate: Estimate, prober: Prober, state: State, rng: np.random.Generator
) -> Calibration:
    """For each snapshot of the prober. `state` describes the columns."""
    layout = prober.layout
    least_rows = ROWS_PER_SNAPSHOT if layout.timing.matrix_varies else ROWS_ONCE
    fit = _LeastSquares(estimate, prober, state)
    fit.add_rows(max(least_rows, fit.least_rows), rng)
    calibration = fit.calibration()
    if layout.matrix_is_exact:
        return calibration

    # A short probe overrates a weak gain, so the rows that it asks for are checked again.
    most_rows = MOST_GROWTH * least_rows
    while True:
        best_sinrs = 1 / calibration.variances.min(axis=2)
        wanted_rows = max(ROWS_PER_SINR * best_sinrs.mean(), ROWS_PER_WEAKNESS * fit.weakness())
        wanted_rows = int(min(wanted_rows, most_rows))
        if wanted_rows <= fit.rows:
            return calibration
        fit.add_rows(max(wanted_rows - fit.rows, least_rows), rng)
        calibration = fit.calibration()


class _Moments(NamedTuple):
    """Over rows: of the regressors with each other, of them with the estimates, and of these."""

    gram: Array
    cross: Array
    power: Array

    def plus(self, other: "_Moments") -> "_Moments":
        return _Moments(self.gram + other.gram, self.cross + other.cross, self.power + other.power)

    def over(self, rows: int) -> "_Moments":
        return _Moments(self.gram / rows, self.cross / rows, self.power / rows)


class _Fit(NamedTuple):
    """For each column, (snapshots, columns).

    Attributes:
        gain: Of its own symbol.
        leaked: The power of all other symbols and of the noise, as far as it hurts.
        rest: The power of what the fit does not explain.
        pseudo_rest: E rest², without a conjugate; None if no column's symbols lie on a line.
    """

    gain: Array
    leaked: Array
    rest: Array
    pseudo_rest: Array | None


class _LeastSquares:
    """The sums that the fit needs, over as many probes as are added."""

    def __init__(self, estimate: Estimate, prober: Prober, state: State) -> None:
        self._estimate = estimate
        self._prober = prober
        self._state = state
        self._snapshots, width, columns = prober.csi.matrix.shape
        # A real symbol is hurt only by what falls on its own line, which pseudo-moments tell.
        self._lines = lines_of(state)
        self._has_lines = bool(self._lines.any())
        self._regressors: int = width + columns
        if self._has_lines:
            self._regressors += width + int(np.count_nonzero(self._lines == 0))
        self._fits_all = self._regressors <= MOST_REGRESSORS
        nothing = np.zeros(())
        self._sums = self._pseudo_sums = _Moments(nothing, nothing, nothing)
        self._transmit_gain_sums = nothing
        self.rows = 0

    @property
    def least_rows(self) -> int:
        if self._fits_all:
            return ROWS_PER_REGRESSOR * self._regressors
        return ROWS_FOR_ONE_REGRESSOR

    def add_rows(self, rows: int, rng: np.random.Generator) -> None:
        """At least so many for each snapshot, in probes of one size."""
        probes = ceil(rows * self._snapshots * self._regressors / VALUES_AT_ONCE)
        probe_rows = ceil(rows / probes)
        for _ in range(probes):
            probe = self._prober.as_believed(probe_rows, rng)
            self._add(probe, self._estimate(probe.chips, probe.symbols))
            gains = self._prober.transmit_gains(probe, rng)
            self._transmit_gain_sums = self._transmit_gain_sums + probe_rows * gains
            self.rows += probe_rows

    def calibration(self) -> Calibration:
        fit = self._fit()
        harmful_rest = fit.rest
        if fit.pseudo_rest is not None:
            turned_pseudo_rest = fit.pseudo_rest * np.exp(-2j * np.angle(fit.gain))
            harmful_rest = np.maximum(fit.rest + excess_on(self._lines, turned_pseudo_rest), 0)

        has_gain = np.abs(fit.gain) ** 2 > SIGNIFICANT**2 * fit.rest / self.rows
        scale = np.where(has_gain, 1 / np.where(has_gain, fit.gain, 1), 0)
        variances = np.where(has_gain, (fit.leaked + harmful_rest) * np.abs(scale) ** 2, np.inf)
        variances = np.minimum(np.maximum(variances, self._least_variances()), 1 / NO_SIGNAL)
        # Only the part of the gain's error that is in phase with it changes its size.
        axes = self._prober.layout.axes
        scale_errors = np.abs(scale) * np.sqrt(harmful_rest / (self.rows * axes))
        return Calibration(scale[:, None], variances[:, None], scale_errors[:, None])

    def weakness(self) -> float:
        """rest/|gain|² of the weakest column, from its means over the snapshots that send it."""
        fit = self._fit()
        is_sent = energy(self._prober.csi.matrix, -2) > 0
        # Over the fit's whole disturbance, so that each snapshot weighs alike whatever its scale.
        disturbance = np.maximum(fit.leaked + fit.rest, NO_SIGNAL * np.abs(fit.gain) ** 2)
        disturbance[disturbance == 0] = 1
        signals = np.sum(np.abs(fit.gain) ** 2 / disturbance, axis=0, where=is_sent)
        rests = np.sum(fit.rest / disturbance, axis=0, where=is_sent)
        return float(np.max(rests / np.maximum(signals, NO_SIGNAL)))

    def _fit(self) -> _Fit:
        if not self._fits_all:
            return self._fit_on_own_symbol()
        return self._fit_on_real_sources() if self._has_lines else self._fit_on_all()

    def _least_variances(self) -> Array:
        """Hard decisions may show no error in a probe; none is surer than a lone matched filter."""
        csi = self._prober.csi
        energies = energy(csi.matrix, -2) * (self._transmit_gain_sums / self.rows)
        return np.asarray(csi.noise / np.maximum(energies, NO_SIGNAL * csi.noise))

    def _add(self, probe: Probe, estimates: Array) -> None:
        estimates = estimates.astype(np.result_type(probe.chips, float))
        inputs = probe.symbols
        if self._fits_all and self._has_lines:
            inputs = self._real_sources(probe)
        elif self._fits_all:
            inputs = np.concatenate([inputs, probe.unit_noise], axis=-1, dtype=estimates.dtype)
        gram, cross = self._products(inputs, inputs, estimates)
        self._sums = self._sums.plus(_Moments(gram, cross, energy(estimates, -2)))
        if self._has_lines:
            if np.iscomplexobj(inputs):  # real ones are their own conjugates
                gram, cross = self._products(inputs.conj(), inputs, estimates)
            squares = np.sum(estimates**2, axis=-2)
            self._pseudo_sums = self._pseudo_sums.plus(_Moments(gram, cross, squares))

    @cached_property
    def _symbol_rows(self) -> Array:
        return symbol_rows(pseudo_powers_of(self._state))

    def _real_sources(self, probe: Probe) -> Array:
        """(snapshots, rows, regressors): the axes of the symbols and the noise, each of power 1."""
        rows = self._symbol_rows
        of_symbols = (probe.symbols @ rows.conj()).real / energy(rows, 0)
        noise = probe.unit_noise * np.sqrt(2)
        return np.concatenate([of_symbols, noise.real, noise.imag], axis=-1, dtype=float)

    def _products(self, left: Array, inputs: Array, estimates: Array) -> tuple[Array, Array]:
        """leftᴴ · inputs and leftᴴ · estimates or, for one regressor, only their diagonals."""
        if self._fits_all:
            adjoint = hermitian(left)
            return adjoint @ inputs, adjoint @ estimates
        return inner(left, inputs, -2), inner(left, estimates, -2)

    def _fit_on_all(self) -> _Fit:
        moments = self._sums.over(self.rows)
        columns = len(self._lines)
        # (snapshots, regressors, columns)
        coefficients = np.linalg.solve(moments.gram, moments.cross)
        on_symbols = coefficients[..., :columns, :]
        on_noise = coefficients[..., columns:, :]
        gain = np.einsum("...mm->...m", on_symbols)
        rest = np.maximum(moments.power - inner(coefficients, moments.cross, -2).real, 0)

        leaks = off_diagonal(np.swapaxes(on_symbols, -1, -2))
        leaked = energy(leaks, -1) + energy(on_noise, -2)
        return _Fit(gain, leaked, rest, None)

    def _fit_on_real_sources(self) -> _Fit:
        moments = self._sums.over(self.rows)
        coefficients = np.linalg.solve(moments.gram, moments.cross)
        rest = np.maximum(moments.power - inner(coefficients, moments.cross, -2).real, 0)
        pseudo_power = self._pseudo_sums.over(self.rows).power
        pseudo_rest = pseudo_power - np.sum(coefficients * moments.cross, axis=-2)

        symbols = self._symbol_rows.T  # (sources of the symbols, columns)
        of_symbols = slice(len(symbols))
        gain = inner(symbols, coefficients[:, of_symbols], -2)
        errors = coefficients.copy()
        errors[:, of_symbols] -= gain[:, None] * symbols
        turned_pseudo_leaked = np.sum(errors**2, axis=-2) * np.exp(-2j * np.angle(gain))
        leaked = energy(errors, -2) + excess_on(self._lines, turned_pseudo_leaked)
        return _Fit(gain, np.maximum(leaked, 0), rest, pseudo_rest)

    def _fit_on_own_symbol(self) -> _Fit:
        moments = self._sums.over(self.rows)
        symbol_powers = moments.gram.real
        gain = moments.cross / symbol_powers
        rest = np.maximum(moments.power - np.abs(moments.cross) ** 2 / symbol_powers, 0)
        if not self._has_lines:
            return _Fit(gain, np.zeros(()), rest, None)
        pseudo = self._pseudo_sums.over(self.rows)
        pseudo_rest = pseudo.power - gain * (2 * pseudo.cross - pseudo.gram * gain)
        return _Fit(gain, np.zeros(()), rest, pseudo_rest)
