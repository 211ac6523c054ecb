"""Which positions of a polar code are frozen, by density evolution with Gaussian LLRs.

A polar code turns n uses of a channel into n positions of unequal quality, and the worst are
frozen to zero. Their quality follows from the Gaussian approximation (Chung, Richardson and
Urbanke, 2001; for polar codes, Trifonov, 2012), in which an LLR of mean m has variance 2m.

Let φ(m) = 1 − E tanh(LLR/2). Each stage of the code turns two channels of mean m into a better
one, where the LLRs add and the mean is 2m, and a worse one, where their tanh(LLR/2) multiply and
1 − φ = (1 − φ(m))². Since φ underflows for good channels, the work is done on the exponent −ln φ.
"""

from functools import cache

import numpy as np

from design.checks import Array

# Mean LLRs from useless to beyond the best position of the longest code.
TABLE_MEANS = np.logspace(-10, 7, 2000)
# A frozen set is sound if its block error bound is at most this many times the best set's.
SOUND_FACTOR = 2.0
# It may exceed that by this probability, so that two negligible bounds count as equal.
SOUND_EXCESS = 1e-3
# Beyond this many standard deviations, the normal density is below rounding error.
NORMAL_REACH = 10
# Beyond this argument, sech is below rounding error.
SECH_REACH = 40
# Points of the trapezoid rule. They are at most 0.2 apart in the argument of either function.
QUADRATURE_NODES = 401


def sound_frozen_set(proposed: Array, design_snr_db: float) -> Array:
    """The proposed frozen set if it is nearly as good as the best of its size, or else the best.

    CommPy's fit of φ is above 1 for small means, so that in long codes and at low rates it takes
    some useless positions for good ones. Sets are compared by the union bound on the block error
    rate, which is the sum of the error probabilities of the positions that are not frozen.

    Args:
        proposed: (n,) true at the frozen positions.
        design_snr_db: The Es/N0 of BPSK at which the sets are compared, in dB.

    Returns:
        (n,) true at the frozen positions.
    """
    from scipy.special import ndtr

    means = _mean_llrs(len(proposed), design_snr_db)
    worst_first = np.argsort(means, kind="stable")
    best = np.zeros(len(proposed), bool)
    best[worst_first[: np.count_nonzero(proposed)]] = True
    # An LLR of mean m and variance 2m is negative with probability Q(√(m/2)).
    error_probabilities = ndtr(-np.sqrt(means / 2))
    best_bound = error_probabilities[~best].sum()
    proposed_bound = error_probabilities[~proposed].sum()
    if proposed_bound <= SOUND_FACTOR * best_bound + SOUND_EXCESS:
        return proposed
    return best


def _mean_llrs(n: int, snr_db: float) -> Array:
    """(n,): the mean LLR of each position under successive cancellation, in the encoder's order."""
    log_means = np.log(TABLE_MEANS)
    log_exponents = np.log(_table_exponents())
    # The channel's own LLRs have the mean 4 Es/N0.
    means = np.array([4 * 10 ** (snr_db / 10)])
    while len(means) < n:
        exponents = np.exp(np.interp(np.log(means), log_means, log_exponents))
        # The worse channel has 1 − (1 − φ)² = φ (1 + (1 − φ)) in place of φ.
        one_less_phi = -np.expm1(-exponents)
        worse_exponents = exponents - np.log1p(one_less_phi)
        worse_means = np.exp(np.interp(np.log(worse_exponents), log_exponents, log_means))
        means = np.column_stack([worse_means, 2 * means]).ravel()
    return means


@cache
def _table_exponents() -> Array:
    """−ln φ at TABLE_MEANS.

    The density of an LLR x is exp(x/2 − m/4) times that of a normal variable of mean 0 and variance
    2m, and (1 − tanh(x/2)) exp(x/2) = sech(x/2). So φ(m) = exp(−m/4) E sech(z √(m/2)) for a
    standard normal z, in which the factor that would underflow stands apart.
    """
    scales = np.sqrt(TABLE_MEANS / 2)
    reach = np.minimum(NORMAL_REACH, SECH_REACH / scales)
    z = np.linspace(-reach, reach, QUADRATURE_NODES)  # (nodes, means)
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    mean_sech = np.trapezoid(density / np.cosh(scales * z), z, axis=0)
    return np.asarray(TABLE_MEANS / 4 - np.log(mean_sech))
