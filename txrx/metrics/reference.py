"""The analytic rates that measurements stand beside, averaged over the simulated fades."""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from design import allocate
from design.algebra import log_det
from design.checks import Array
from txrx.metrics.capacity import capacities
from txrx.model.layout import Layout
from txrx.model.transmission import EffectiveChannel, audible

STEP_DB, STEPS_ABOVE = 3.0, 3
AT_THE_POINT = -1 - STEPS_ABOVE


def offsets_db(snr_db: float) -> Array:
    """SNR offsets at which rate curves are kept: from where they are linear to a little above."""
    below = math.ceil(max(snr_db + 50, 20) / STEP_DB)
    return STEP_DB * np.arange(-below, STEPS_ABOVE + 1)


def rates(layout: Layout, channel: EffectiveChannel) -> dict[str, Array]:
    """In bit/chip, each (·, states). Curves have a row for each offset, and others just one."""
    nominal, noise, baseband = layout.design.allocation, layout.noise, layout.baseband
    powers = audible(channel.realisation.power_gains) * nominal.powers
    received = allocate(powers, nominal.gain, nominal.max_codes)
    noises = noise * 10 ** (-offsets_db(layout.received_snr_db) / 10)
    sum_rates = np.array([received.sum_rate(each, baseband) for each in noises]).mean(axis=-1)
    if layout.reference == "sequence_rate":
        bits = np.log1p(_modes(channel) / noises[:, None, None]).sum(axis=2) / np.log(2)
    else:
        bits = log_det(channel.spectrum / np.sqrt(noise)).sum(axis=1)[None]
    return {
        "sum_rate": sum_rates,
        "capacity": capacities(layout, channel.realisation, noises),
        "sequence_rate": bits * layout.axes / (2 * layout.frame * layout.chips),
        "fdma_rate": received.user_rates(noise, baseband).mean(axis=1).T,
    }


def _modes(channel: EffectiveChannel) -> Array:
    """The squared singular values of each state's matrix."""
    return np.asarray(np.linalg.svd(channel.spectrum, compute_uv=False) ** 2).reshape(
        channel.states, -1
    )


class RateCurve:
    """A rate against SNR, read backwards."""

    def __init__(self, rates: Array, snr_db: float) -> None:
        self._spline = CubicSpline(offsets_db(snr_db), np.log(np.maximum(rates, 1e-300)))
        self._lowest = float(rates[0])

    def gap_db(self, rate: float) -> float:
        """By how much the SNR could fall before the curve is down to `rate`; NaN for rate 0."""
        if not rate > 0:
            return math.nan
        if rate < self._lowest:
            return float(10 * math.log10(self._lowest / rate) - self._spline.x[0])
        roots = self._spline.solve(math.log(rate), extrapolate=False)
        return -float(roots[0]) if len(roots) else math.nan

    def slope(self, gap_db: float) -> float:
        """The relative change of the rate per decibel, there."""
        return float(self._spline(max(-gap_db, self._spline.x[0]), 1))

    def at_gap(self, gap_db: float, values: Array) -> float:
        """Something else that is known at each offset, there."""
        if not np.isfinite(values).all():
            return math.nan
        return float(CubicSpline(self._spline.x, values)(max(-gap_db, self._spline.x[0])))
