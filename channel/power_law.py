"""The distribution of a flat fade's power gain, as a quadrature rule."""

from typing import NamedTuple

import numpy as np

from channel.checks import Array
from channel.model import Channel

# A gain is a smooth function of a standard normal z, so the trapezoid rule over z converges
# geometrically. Beyond 7 lies a probability of 1e-12.
NORMAL_NODES = np.linspace(-7, 7, 281)
# Above this K or m factor, a gain is within 0.2% of 1, and rates within 1e-6 of those at 1.
STEADY_FACTOR = 1e6


class PowerLaw(NamedTuple):
    """E f(g) ≈ Σ probabilities · f(gains), for a power gain g of mean 1."""

    gains: Array
    probabilities: Array


def power_law(channel: Channel) -> PowerLaw | None:
    """For one antenna and one path. None for a profile or a model of the user's own."""
    from scipy.special import chndtrix, gammaincinv, ndtr

    if channel.profile or not isinstance(channel.model, str):
        return None
    model = channel.model
    shape = channel.m_factor if model == "nakagami" else 1.0
    k_factor = channel.k_factor if model == "rician" else 0.0
    if not channel.fades or max(shape, k_factor) > STEADY_FACTOR:
        return PowerLaw(np.ones(1), np.ones(1))

    shares_below = ndtr(NORMAL_NODES)
    if k_factor:
        # 2(K + 1)g is non-central chi-squared, with 2 degrees of freedom and non-centrality 2K.
        gains = chndtrix(shares_below, 2, 2 * k_factor) / (2 * (k_factor + 1))
    else:
        gains = gammaincinv(shape, shares_below) / shape
    density = np.exp(-(NORMAL_NODES**2) / 2)
    return PowerLaw(gains, density / density.sum())
