"""Spectral efficiency: large-system rates of random sequences, and rates at a given Eb/N0."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.checks import Array

# The grid of ln g for means over an exponential power gain g. The trapezoid rule over ln g
# converges geometrically at any SNR, so a coarse step is enough.
LOG_GAIN_STEP = 0.1
LOWEST_LOG_GAIN = -40  # g is lower with probability 4e-18
HIGHEST_LOG_GAIN = 4  # g is higher with probability 2e-24
# The absolute tolerance on η. It is next to nothing, so that the solver's relative tolerance
# decides even when η is tiny, as in an overloaded system at high SNR.
EFFICIENCY_TOLERANCE = 1e-300

# The lower end of the search for an SNR, in dB. Eb/N0 is there all but at its limit for rate 0.
LOWEST_SNR_DB = -80.0
# The upper end, in dB. It covers HIGHEST_EBN0_DB at up to 10,000 bits per complex chip.
HIGHEST_SNR_DB = 140.0
# The greatest Eb/N0 that is accepted, in dB, so that the answer lies within the search.
HIGHEST_EBN0_DB = 100
# The accuracy of the SNR that is found, in dB: near the rounding error at the ends of the search.
SNR_TOLERANCE_DB = 1e-12


def random_rate(load: ArrayLike, snr: ArrayLike, baseband: str = "real") -> Array:
    """The joint rate of equal-power random sequences as N → ∞ (Verdú and Shamai, 1999).

    With s the SNR of one stream and F = (√(s(1+√β)² + 1) − √(s(1−√β)² + 1))², the rate is
    β/2 log2(1 + s − F/4) + ½ log2(1 + sβ − F/4) − F log2(e)/8s, doubled in complex baseband.

    Args:
        load: β, the streams per chip; a number or an array.
        snr: The total linear SNR, βs; a number or an array.
        baseband: "real" or "complex".

    Returns:
        The rate in bit/chip, in the shape to which `load` and `snr` broadcast.

    >>> round(float(random_rate(load=1, snr=10)), 4)
    1.3617
    """
    beta = checks.numbers(load, "load")
    total_snr = checks.numbers(snr, "snr")
    checks.require(beta > 0, "load", "positive", beta)
    checks.require(total_snr > 0, "snr", "positive", total_snr)

    stream_snr = total_snr / beta
    root_beta = np.sqrt(beta)
    upper_root = np.sqrt(stream_snr * (1 + root_beta) ** 2 + 1)
    lower_root = np.sqrt(stream_snr * (1 - root_beta) ** 2 + 1)
    # The roots' difference would cancel at low SNR. It equals the difference of their squares,
    # 4s√β, over their sum.
    f = (4 * stream_snr * root_beta / (upper_root + lower_root)) ** 2
    nats = beta * np.log1p(stream_snr - f / 4) + np.log1p(total_snr - f / 4) - f / (4 * stream_snr)
    return np.asarray(nats / np.log(2) * checks.axes(baseband) / 2)


def random_rayleigh_rate(load: float, snr: float) -> float:
    """The joint rate of random sequences in Rayleigh fading as N → ∞ (Shamai and Verdú, 2001).

    Each user has one code, the mean SNR s, and an exponential power gain g of mean 1. The
    multiuser efficiency η of the LMMSE receiver solves η = 1 − β E[sgη/(1 + sgη)], and the rate is
    β E log2(1 + sgη) − log2 η + (η − 1) log2 e.

    Args:
        load: β, the users per chip.
        snr: The total mean linear SNR, βs.

    Returns:
        The rate in bit/chip of complex baseband.

    >>> round(float(random_rayleigh_rate(load=1, snr=10)), 4)
    2.3854
    """
    from scipy.optimize import brentq

    beta = checks.positive(load, "load")
    user_snr = checks.positive(snr, "snr") / beta
    power_gains = np.exp(np.arange(LOWEST_LOG_GAIN, HIGHEST_LOG_GAIN, LOG_GAIN_STEP))
    # The density exp(−g) dg is g exp(−g) d(ln g).
    probabilities = LOG_GAIN_STEP * power_gains * np.exp(-power_gains)
    loads = beta * probabilities  # the users per chip that have each gain
    faded_snrs = user_snr * power_gains

    def fixed_point_error(efficiency: float) -> float:
        sinrs = faded_snrs * efficiency
        return float(efficiency - 1 + loads @ (sinrs / (1 + sinrs)))

    efficiency = brentq(fixed_point_error, 0, 1, xtol=EFFICIENCY_TOLERANCE)
    lmmse_nats = loads @ np.log1p(faded_snrs * efficiency)
    nats = lmmse_nats - np.log(efficiency) + efficiency - 1
    return float(nats / np.log(2))


def snr_at_ebn0(
    rate: Callable[[float], ArrayLike], ebn0_db: float, baseband: str = "real"
) -> float:
    """The SNR at which a system works at a given Eb/N0.

    At R bit/chip, Eb/N0 is SNR/2R in real baseband and SNR/R in complex. As R itself depends on the
    SNR, the equation is solved numerically. It has no solution below the limit of Eb/N0 as R falls
    to 0, which is −1.59 dB for the capacity.

    Args:
        rate: A function from the linear SNR to R, in bit/chip.
        ebn0_db: Eb/N0 in dB, at most 100.
        baseband: "real" or "complex".

    Returns:
        The linear SNR.

    >>> snr = snr_at_ebn0(lambda snr: np.log2(1 + snr) / 2, 10)
    >>> round(float(np.log2(1 + snr) / 2), 6)
    2.954535
    """
    from scipy.optimize import brentq

    checks.instance(rate, "rate", Callable, "a function from the linear SNR to bit/chip")
    ebn0_db = checks.number(ebn0_db, "ebn0_db")

    def excess_db(snr_db: float) -> float:
        """How far Eb/N0 at this SNR is above the one that is asked for."""
        bits_per_chip = float(np.asarray(rate(10 ** (snr_db / 10))))
        bits_per_complex_chip = bits_per_chip * 2 / checks.axes(baseband)
        return float(snr_db - 10 * np.log10(bits_per_complex_chip) - ebn0_db)

    least_ebn0_db = excess_db(LOWEST_SNR_DB) + ebn0_db
    rule = f"above {least_ebn0_db:.2f} dB, where the rate falls to 0"
    checks.require(np.isfinite(ebn0_db), "ebn0_db", "finite", ebn0_db)
    checks.require(excess_db(LOWEST_SNR_DB) < 0, "ebn0_db", rule, ebn0_db)
    checks.require(ebn0_db <= HIGHEST_EBN0_DB, "ebn0_db", f"at most {HIGHEST_EBN0_DB} dB", ebn0_db)

    snr_db = brentq(excess_db, LOWEST_SNR_DB, HIGHEST_SNR_DB, xtol=SNR_TOLERANCE_DB)
    return float(10 ** (snr_db / 10))
