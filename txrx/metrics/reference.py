"""The analytic rates that measurements stand beside, averaged over the simulated fades."""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from design import allocate
from design.algebra import log_det
from design.checks import Array
from txrx.model.layout import Layout
from txrx.model.transmission import EffectiveChannel, audible

STEP_DB, STEPS_ABOVE = 3.0, 3
AT_THE_POINT = -1 - STEPS_ABOVE


def offsets_db(snr_db: float) -> Array:
    """SNR offsets at which rate curves are kept: from where they are linear to a little above."""
    below = math.ceil(max(snr_db + 50, 20) / STEP_DB)
    return STEP_DB * np.arange(-below, STEPS_ABOVE + 1)


def rates(layout: Layout, channel: EffectiveChannel) -> dict[str, Array]:
    """In bit/chip, each (·, states). `sum_rate` and `capacity` have a row for each offset."""
    nominal, noise, baseband = layout.design.allocation, layout.noise, layout.baseband
    powers = audible(channel.realisation.power_gains) * nominal.powers
    received = allocate(powers, nominal.gain, nominal.max_codes)
    noises = noise * 10 ** (-offsets_db(layout.received_snr_db) / 10)
    joint = (
        log_det(channel.matrix / np.sqrt(noise)) * layout.axes / (2 * layout.frame * layout.chips)
    )
    return {
        "sum_rate": np.array([received.sum_rate(each, baseband) for each in noises]).mean(axis=-1),
        "capacity": np.array([received.capacity(each, baseband) for each in noises]).mean(axis=-1),
        "sequence_rate": joint[None],
        "fdma_rate": received.user_rates(noise, baseband).mean(axis=1).T,
    }


class RateCurve:
    """A rate against SNR, read backwards."""

    def __init__(self, rates: Array, snr_db: float) -> None:
        self._spline = CubicSpline(offsets_db(snr_db), np.log(rates))
        self._lowest = float(rates[0])

    def gap_db(self, rate: float) -> float:
        """By how much the SNR could fall before the curve is down to `rate`; NaN for rate 0."""
        if not rate > 0:
            return math.nan
        if rate < self._lowest:
            return float(10 * math.log10(self._lowest / rate) - self._spline.x[0])
        roots = self._spline.solve(math.log(rate), extrapolate=False)
        return -float(roots[0]) if len(roots) else math.nan

    def gap_error_db(self, rate: float, error: float) -> float:
        """The standard error of the gap, from that of the rate."""
        offset = max(-self.gap_db(rate), self._spline.x[0]) if rate > 0 else math.nan
        return error / rate / float(self._spline(offset, 1)) if rate > 0 else math.nan
