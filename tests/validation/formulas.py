"""Formulas that several subjects share. Nothing here may import txrx, design or channel."""

from math import factorial

import numpy as np
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq

FIVE_POWERS = np.array([30, 15, 10, 7, 3.0])  # the paper's example, with gain 8 and 2 codes each
FIVE_DIMENSIONS = np.array([2, 2, 2, 1.4, 0.6])  # its printed bandwidths, times twice the gain
BISECTIONS = 60  # enough to reach double precision

q_function = stats.norm.sf


def linear(decibels):
    return 10 ** (decibels / 10)


def real_rate(sinr):
    return np.log2(1 + sinr) / 2


def user_rates(powers, dimensions, gain):
    """Real baseband, with each user alone on its dimensions."""
    return dimensions / gain * real_rate(gain * powers / dimensions)


FIVE_RATES = user_rates(FIVE_POWERS, FIVE_DIMENSIONS, 8)


def best_dimensions(powers, gain, max_codes):
    """In proportion to power, but capped at the limit. Users are along the last axis."""
    low = np.zeros((*powers.shape[:-1], 1))
    high = max_codes / powers.min(axis=-1, keepdims=True)
    for _ in range(BISECTIONS):
        scale = (low + high) / 2
        fits = np.minimum(scale * powers, max_codes).sum(axis=-1, keepdims=True) <= gain
        low = np.where(fits, scale, low)
        high = np.where(fits, high, scale)
    return np.minimum(low * powers, max_codes)


def diversity_rate(snr, branches=1):
    """The complex rate on that many Rayleigh branches, each of that mean SNR."""

    def weighted_rate(power):
        density = power ** (branches - 1) * np.exp(-power) / factorial(branches - 1)
        return density * np.log2(1 + snr * power)

    return quad(weighted_rate, 0, np.inf)[0]


def snr_at(ebn0_db, bits_per_complex_chip):
    """Solves Eb/N0 = SNR / R(SNR). In real baseband, give twice the rate."""
    ebn0 = linear(ebn0_db)
    return brentq(lambda snr: snr / bits_per_complex_chip(snr) - ebn0, 1, 1000, xtol=1e-12)
