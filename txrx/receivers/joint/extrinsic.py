"""LMMSE with priors: the linear step of MMSE-PIC, of EP and of iterative decoding.

Each column has a Gaussian prior, with the means μ and the variances V = diag(v). To estimate column
m, subtract the means of the other columns, and filter what remains by LMMSE against their
variances. The result is extrinsic: it owes nothing to the prior of column m itself.

By the matrix inversion lemma, one inverse serves all columns. With R = HᴴH/σ² and z = Hᴴy/σ²,

    K = RV + I,
    g_m = (K⁻¹R)_mm,
    estimate_m = μ_m + [K⁻¹(z − Rμ)]_m / g_m,
    variance_m = 1/g_m − v_m.

The estimate is unbiased, and g_m is the filter's gain before it is made so. See Studer, Fateh and
Seethaler, "ASIC implementation of soft-input soft-output MIMO detection using MMSE parallel
interference cancellation" (2011).

At a very high SNR, K = RV + λI with a loading λ > 1, which is the same as λ times the noise.

`extrinsic` serves frames that share their prior variances. linear_steps.py gives the same
estimates where each frame has its own.
"""

from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.numerics.solvers import NO_SIGNAL
from txrx.receivers import improper
from txrx.receivers.linear import off_diagonal

# A column's R_mm, as a power ratio (80 dB). Beyond it K is too ill-conditioned, as it would lose
# over half the digits of double precision, and the noise is overstated instead.
HIGHEST_SNR = 1e8


class Moments(NamedTuple):
    """The means and variances of a distribution over each column's symbols."""

    means: Array
    variances: Array


class Estimates(NamedTuple):
    """Extrinsic estimates, the variances of their whole errors, and those to give a demapper.

    The last two differ only for columns on a line in complex baseband (improper.py).
    """

    means: Array
    variances: Array
    demapper_variances: Array


def extrinsic(gram: Array, matched: Array, prior: Moments, lines: Array) -> Estimates:
    """Unbiased LMMSE estimates of each of m columns, given the priors of the others.

    Args:
        gram: R, (..., m, m).
        matched: z, (..., m, frames).
        prior: Means (..., m, frames), and variances (..., m) that those frames share.
        lines: (m,) e^(2jφ) for the columns on a line in complex baseband, and 0 for the rest.

    Returns:
        The estimates and their variances, in the shapes of the prior.
    """
    columns = gram.shape[-1]
    snrs, loading = _snrs_and_loading(gram)
    system = gram * prior.variances[..., None, :] + loading[..., None] * np.eye(columns)
    residual = matched - gram @ prior.means

    # One solve gives K⁻¹R and K⁻¹(z − Rμ), side by side.
    right_sides = np.concatenate([np.broadcast_to(gram, system.shape), residual], axis=-1)
    solution = np.linalg.solve(system, right_sides)
    response = solution[..., :columns]
    filtered = solution[..., columns:]

    gain = np.maximum(np.einsum("...mm->...m", response).real, NO_SIGNAL)
    estimates = prior.means + filtered / gain[..., None]
    variances = _extrinsic_variances(gain, prior.variances, snrs, loading)
    if not lines.any():
        return Estimates(estimates, variances, variances)
    # What a column on a line has left after its mean is subtracted lies on that line too.
    pseudo = improper.pseudo_variances(off_diagonal(response), gain, prior.variances * lines)
    demapper_variances = np.maximum(variances + improper.excess_on(lines, pseudo), loading / snrs)
    return Estimates(estimates, variances, demapper_variances)


def _snrs_and_loading(gram: Array) -> tuple[Array, Array]:
    """Each column's SNR R_mm, (..., m), and the λ that holds them all to HIGHEST_SNR, (..., 1)."""
    snrs = np.maximum(np.einsum("...mm->...m", gram).real, NO_SIGNAL)
    loading = np.maximum(snrs.max(axis=-1, keepdims=True) / HIGHEST_SNR, 1)
    return snrs, loading


def _extrinsic_variances(gain: Array, prior_variances: Array, snrs: Array, loading: Array) -> Array:
    """1/g − v, which rounding must not take below the variance that the noise alone would give."""
    return np.asarray(np.maximum(1 / gain - prior_variances, loading / snrs))
