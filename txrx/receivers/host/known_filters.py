"""The exact gain and variance of a known filter, and the test that a receiver is that filter.

A filter is given by its *weights*, (snapshots, inputs, columns), with estimates = inputs @ weights.
The inputs of a linear filter are the N samples. Those of a widely linear one are their N real and
then their N imaginary parts.

The symbols are x = S u, for independent sources u of power 1, which are real wherever the axes
matter (improper.py). If r_s is the filter's output for the column s of HS, then

    gain_m = Σ_s conj(S_ms) r_sm,
    disturbance_m = Σ_s |r_sm − gain_m S_ms|² + the power of the filtered noise,

with the excess added for a column on a line. These are what calibration.py fits.
"""

from typing import NamedTuple

import numpy as np

from design.algebra import energy, inner
from design.checks import Array
from txrx.numerics.solvers import NO_SIGNAL
from txrx.receivers import improper
from txrx.receivers.host.calibration import Calibration
from txrx.receivers.real_model import real_samples

# The most by which an estimate may miss the filter's, over the standard deviation of its
# disturbance. The variance is then right to about twice this, or 0.003 dB. A product in single
# precision stays within it up to an SNR of about 50 dB.
TOLERANCE = 3e-4


class Evidence(NamedTuple):
    """What a receiver believed, was handed and returned, in some snapshots.

    Attributes:
        matrix: (snapshots, samples, columns).
        chips: (snapshots, rows, samples), at the level at which they are received.
        estimates: (snapshots, rows, columns).
        noise: The variance of the white noise in each sample.
        pseudo_powers: (columns,): E x² of each column's symbols.
    """

    matrix: Array
    chips: Array
    estimates: Array
    noise: float
    pseudo_powers: Array

    def picked(self, snapshots: Array | slice) -> "Evidence":
        return self._replace(
            matrix=self.matrix[snapshots],
            chips=self.chips[snapshots],
            estimates=self.estimates[snapshots],
        )


class Verdict(NamedTuple):
    """The `calibration` of each snapshot, which is right only where the filter `holds`."""

    calibration: Calibration
    holds: Array


def judge(weights: Array, evidence: Evidence, *, up_to_factors: bool) -> Verdict:
    """Whether the receiver is this filter, if need be times a factor for each column."""
    expected = filtered(evidence.chips, weights)
    factors = np.ones((len(weights), 1, weights.shape[2]))
    if up_to_factors:
        factors = best_factors(expected, evidence.estimates)
    misses = np.abs(evidence.estimates - factors * expected).max(axis=1, keepdims=True)

    gains, disturbances = _gains_and_disturbances(weights, evidence)
    is_close = misses <= TOLERANCE * np.abs(factors) * np.sqrt(disturbances)
    # A column that does not arrive is erased, whatever the receiver makes of it.
    is_absent = energy(evidence.matrix, -2)[:, None] == 0
    holds = np.all(is_close | is_absent, axis=(1, 2))

    has_gain = (np.abs(gains) ** 2 > NO_SIGNAL * disturbances) & (factors != 0)
    scale = np.divide(1, factors * gains, out=np.zeros_like(expected[:, :1]), where=has_gain)
    variances = np.full(disturbances.shape, 1 / NO_SIGNAL)
    np.divide(disturbances, np.abs(gains) ** 2, out=variances, where=has_gain)
    variances = np.maximum(variances, NO_SIGNAL)
    return Verdict(Calibration(scale, variances, np.zeros(variances.shape)), holds)


def filtered(chips: Array, weights: Array) -> Array:
    """(snapshots, rows, samples) chips as (snapshots, rows, columns) estimates."""
    if weights.shape[1] == chips.shape[2]:
        return np.asarray(chips @ weights)
    return np.asarray(real_samples(chips) @ weights)


def best_factors(expected: Array, estimates: Array) -> Array:
    """(..., 1, columns): those that take `expected` closest to `estimates`, by least squares."""
    energies = np.maximum(energy(expected, -2), np.finfo(float).tiny)
    return np.asarray(inner(expected, estimates, -2) / energies)[..., None, :]


def _gains_and_disturbances(weights: Array, evidence: Evidence) -> tuple[Array, Array]:
    """Each is (snapshots, 1, columns)."""
    signatures = np.swapaxes(evidence.matrix, 1, 2)
    lines = improper.lines(evidence.pseudo_powers)
    is_widely_linear = weights.shape[1] > signatures.shape[2]
    sources = np.eye(len(lines))
    if is_widely_linear or lines.any():
        sources = improper.symbol_rows(evidence.pseudo_powers).T
        signatures = sources @ signatures

    responses = filtered(signatures, weights)  # (snapshots, sources, columns)
    gains = inner(sources, responses, -2)
    errors = responses - gains[:, None] * sources
    noise_per_input = evidence.noise / 2 if is_widely_linear else evidence.noise
    disturbances = energy(errors, -2) + noise_per_input * energy(weights, -2)
    if lines.any():
        pseudo_disturbances = np.sum(errors**2, axis=-2)
        if is_widely_linear:  # a linear filter leaves the noise proper
            pseudo_disturbances += noise_per_input * np.sum(weights**2, axis=-2)
        turned = pseudo_disturbances * np.exp(-2j * np.angle(gains))
        disturbances = np.maximum(disturbances + improper.excess_on(lines, turned), 0)
    return gains[:, None], disturbances[:, None]
