"""The gain and variance of bare estimates, fitted on samples that are never scored.

Estimates are scored as symbol + noise, so their gain must be divided out and their variance known.
Both come from a least-squares fit of each estimate on all the symbols x and noise samples w that
went into the probe:

    estimate_m = gain_m · x_m + Σ_(j ≠ m) leak_mj · x_j + Σ_n weight_mn · w_n + rest

As x and w have unit power, the variance is Σ |leak|² + Σ |weight|² + the power of the rest. For a
linear receiver on a linear path there is no rest, so a short probe gives the exact answer. The
rest takes whatever is not linear, in the receiver or in the path.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from design.algebra import energy, hermitian, inner
from design.checks import Array
from txrx.numerics.solvers import NO_SIGNAL
from txrx.receivers.host.probes import Probe, Prober
from txrx.receivers.interface import State
from txrx.receivers.linear import in_phase_excess, off_diagonal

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
    """Estimates times `scale` are unbiased, with these `variances`. Each is (snapshots, 1, M)."""

    scale: Array
    variances: Array


class _Moments(NamedTuple):
    """Means over rows: of regressors with each other, with the estimates, and of |estimate|²."""

    gram: Array
    cross: Array
    power: Array


class _Fit(NamedTuple):
    """For each column: its `gain`, and the powers that the fit `explained` and that `leaked` in."""

    gain: Array
    explained: Array
    leaked: Array


def calibrate(
    estimate: Estimate, prober: Prober, state: State, least_rows: int, rng: np.random.Generator
) -> Calibration:
    """Fit on at least so many rows of each snapshot. `state` describes the columns."""
    matrix = prober.csi.matrix
    snapshots, width, columns = matrix.shape
    regressors = width + columns
    fits_all = regressors <= MOST_REGRESSORS
    needed_rows = ROWS_PER_REGRESSOR * regressors if fits_all else ROWS_FOR_ONE_REGRESSOR
    wanted_rows = max(least_rows, needed_rows)
    probes = -(-wanted_rows * snapshots * regressors // VALUES_AT_ONCE)
    probe_rows = -(-wanted_rows // probes)
    rows = probe_rows * probes

    sums = [np.zeros(())] * 3  # of each of the moments
    transmit_gains = np.zeros((snapshots, columns))
    for _ in range(probes):
        probe = prober.as_believed(probe_rows, rng)
        terms = _sums(probe, estimate(probe.chips, probe.symbols), fits_all)
        sums = [total + term for total, term in zip(sums, terms, strict=True)]
        transmit_gains += prober.transmit_gains(probe, rng) / probes
    moments = _Moments(*(total / rows for total in sums))
    fit = _fit_on_all(moments, state) if fits_all else _fit_on_own_symbol(moments)

    rest = np.maximum(moments.power - fit.explained, 0)
    has_gain = np.abs(fit.gain) ** 2 > SIGNIFICANT**2 * rest / rows
    scale = np.where(has_gain, 1 / np.where(has_gain, fit.gain, 1), 0)
    variances = np.where(has_gain, (fit.leaked + rest) * np.abs(scale) ** 2, np.inf)

    # Hard decisions may show no error in a short sample; none is surer than a lone matched filter.
    noise = prober.csi.noise
    energies = energy(matrix, -2) * transmit_gains
    least_variances = noise / np.maximum(energies, NO_SIGNAL * noise)
    variances = np.minimum(np.maximum(variances, least_variances), 1 / NO_SIGNAL)
    return Calibration(scale[:, None], variances[:, None])


def _sums(probe: Probe, estimates: Array, fits_all: bool) -> _Moments:
    """The moments before they are divided by the number of rows, in double precision."""
    estimates = estimates.astype(np.result_type(probe.chips, float))
    power = energy(estimates, -2)
    if not fits_all:
        return _Moments(energy(probe.symbols, -2), inner(probe.symbols, estimates, -2), power)
    inputs = np.concatenate([probe.symbols, probe.unit_noise], axis=-1, dtype=estimates.dtype)
    return _Moments(hermitian(inputs) @ inputs, hermitian(inputs) @ estimates, power)


def _fit_on_all(moments: _Moments, state: State) -> _Fit:
    columns = moments.power.shape[-1]
    coefficients = np.linalg.solve(moments.gram, moments.cross)  # (snapshots, regressors, columns)
    on_symbols = coefficients[..., :columns, :]
    on_noise = coefficients[..., columns:, :]
    gain = np.einsum("...mm->...m", on_symbols)
    explained = inner(coefficients, moments.cross, -2).real

    leaks = off_diagonal(np.swapaxes(on_symbols, -1, -2))
    leaked = energy(leaks, -1) + energy(on_noise, -2)
    # A real symbol is hurt only by what falls on its own line, once the gain's phase is undone.
    turned_leaks = leaks * np.exp(-1j * np.angle(gain))[..., None]
    leaked += in_phase_excess(turned_leaks, state)
    return _Fit(gain, explained, leaked)


def _fit_on_own_symbol(moments: _Moments) -> _Fit:
    gain = moments.cross / moments.gram
    explained = np.abs(moments.cross) ** 2 / moments.gram
    return _Fit(gain, explained, np.zeros(()))
