"""Spectral efficiency: large-system rates of random sequences, and rates at a given Eb/N0."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.checks import Array


def random_rate(load: ArrayLike, snr: ArrayLike, baseband: str = "real") -> Array:
    """Joint decoding of equal-power random sequences as N → ∞ (Verdú and Shamai, 1999).

    With β = `load` streams per chip, s = `snr`/β for the total linear `snr`, and
    F = (√(s(1+√β)² + 1) − √(s(1−√β)² + 1))², the rate in bit/chip, doubled if complex, is
    β/2 log2(1 + s − F/4) + ½ log2(1 + sβ − F/4) − F log2(e)/8s.

    `baseband` is "real" or "complex".

    >>> round(float(random_rate(load=1, snr=10)), 4)
    1.3617
    """
    beta, total = checks.numbers(load, "load"), checks.numbers(snr, "snr")
    checks.require(beta > 0, "load", "positive", beta)
    checks.require(total > 0, "snr", "positive", total)
    s, root = total / beta, np.sqrt(beta)
    # The difference of roots, rewritten as a quotient so that it survives low SNR.
    f = (4 * s * root / (np.sqrt(s * (1 + root) ** 2 + 1) + np.sqrt(s * (1 - root) ** 2 + 1))) ** 2
    nats = beta * np.log1p(s - f / 4) + np.log1p(total - f / 4) - f / (4 * s)
    return np.asarray(nats / np.log(2) * checks.axes(baseband) / 2)


def random_rayleigh_rate(load: float, snr: float) -> float:
    """The same for one code per user in complex Rayleigh fading (Shamai and Verdú, 2001).

    With η = 1 − β E[sgη/(1 + sgη)] over exponential g, the rate in bit/chip is
    β E log2(1 + sgη) − log2 η + (η − 1) log2 e.

    `load` is β, and `snr` is the total linear SNR, βs.

    >>> round(float(random_rayleigh_rate(load=1, snr=10)), 4)
    2.3854
    """
    from scipy.optimize import brentq

    beta = checks.positive(load, "load")
    # The trapezoid rule over ln g converges geometrically at any SNR.
    gains = np.exp(np.arange(-40, 4, 0.1))
    weights = 0.1 * gains * np.exp(-gains)
    snrs = checks.positive(snr, "snr") / beta * gains
    eta = brentq(lambda e: e - 1 + beta * weights @ (snrs * e / (1 + snrs * e)), 0, 1, xtol=1e-300)
    return float((beta * weights @ np.log1p(snrs * eta) - np.log(eta) + eta - 1) / np.log(2))


def snr_at_ebn0(
    rate: Callable[[float], ArrayLike], ebn0_db: float, baseband: str = "real"
) -> float:
    """The linear SNR at which Eb/N0 = SNR/2R (real) or SNR/R (complex), with R = rate(SNR).

    `rate` is a function from the linear SNR to bit/chip, `ebn0_db` is Eb/N0 in dB, and `baseband`
    is "real" or "complex".

    >>> snr = snr_at_ebn0(lambda snr: np.log2(1 + snr) / 2, 10)
    >>> round(float(np.log2(1 + snr) / 2), 6)
    2.954535
    """
    from scipy.optimize import brentq

    checks.instance(rate, "rate", Callable, "a function from the linear SNR to bit/chip")
    ebn0_db = checks.number(ebn0_db, "ebn0_db")

    def excess_db(snr_db: float) -> float:
        bits = float(np.asarray(rate(10 ** (snr_db / 10)))) * 2 / checks.axes(baseband)
        return float(snr_db - 10 * np.log10(bits) - ebn0_db)

    low, high = -80.0, 140.0
    rule = f"above {excess_db(low) + ebn0_db:.2f} dB, where the rate falls to 0"
    checks.require(np.isfinite(ebn0_db), "ebn0_db", "finite", ebn0_db)
    checks.require(excess_db(low) < 0, "ebn0_db", rule, ebn0_db)
    checks.require(ebn0_db <= 100, "ebn0_db", "at most 100 dB", ebn0_db)
    return float(10 ** (brentq(excess_db, low, high, xtol=1e-12) / 10))
