"""Which positions of a polar code are frozen, by density evolution with Gaussian LLRs.

An LLR of mean m has variance 2m, and φ(m) = 1 − E tanh(LLR/2). Each stage turns two channels into
a better one of mean 2m, and a worse one with 1 − φ = (1 − φ(m))².
"""

from functools import cache

import numpy as np

from design.checks import Array

# Mean LLRs from useless to beyond the best position of the longest code.
TABLE_MEANS = np.logspace(-10, 7, 2000)
# A set is sound if its block error bound is within this factor of the best set's, plus this much.
SOUND_FACTOR = 2.0
SOUND_EXCESS = 1e-3


def sound_frozen_set(proposed: Array, design_snr_db: float) -> Array:
    """The mask `proposed` if it is sound at that Es/N0, or else the best one of its size.

    CommPy's fit of φ is above 1 for small means, so that in long codes and at low rates it takes
    some useless positions for good ones.
    """
    from scipy.special import ndtr

    means = _mean_llrs(len(proposed), design_snr_db)
    best = np.zeros(len(proposed), bool)
    best[np.argsort(means, kind="stable")[: np.count_nonzero(proposed)]] = True
    bit_errors = ndtr(-np.sqrt(means / 2))
    tolerated = SOUND_FACTOR * bit_errors[~best].sum() + SOUND_EXCESS
    if bit_errors[~proposed].sum() <= tolerated:
        return proposed
    return best


def _mean_llrs(n: int, snr_db: float) -> Array:
    """Of each position under successive cancellation, in the encoder's order."""
    log_means = np.log(TABLE_MEANS)
    log_exponents = np.log(_table_exponents())
    means = np.array([4 * 10 ** (snr_db / 10)])
    while len(means) < n:
        exponents = np.exp(np.interp(np.log(means), log_means, log_exponents))
        worse_exponents = exponents - np.log1p(-np.expm1(-exponents))
        worse = np.exp(np.interp(np.log(worse_exponents), log_exponents, log_means))
        means = np.column_stack([worse, 2 * means]).ravel()
    return means


@cache
def _table_exponents() -> Array:
    """−ln φ at TABLE_MEANS, from φ(m) = exp(−m/4) E sech(z √(m/2)) for a standard normal z."""
    scales = np.sqrt(TABLE_MEANS / 2)
    # Beyond this, either the density or the sech is below rounding error.
    reach = np.minimum(10, 40 / scales)
    z = np.linspace(-reach, reach, 401)
    integrand = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / np.cosh(scales * z)
    mean_sech = np.trapezoid(integrand, z, axis=0)
    return np.asarray(TABLE_MEANS / 4 - np.log(mean_sech))
