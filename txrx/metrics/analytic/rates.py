"""The analytic rates that measurements stand beside, averaged over the simulated fades."""

import math

import numpy as np
from scipy.interpolate import CubicSpline

from design import allocate
from design.algebra import log_det
from design.checks import Array
from txrx.metrics.analytic.capacity import flat_modes, selective_capacities
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.layout import Layout, floored
from txrx.numerics.lanes import log_sums

STEP_DB, STEPS_ABOVE = 3.0, 3
AT_THE_POINT = -1 - STEPS_ABOVE
MANY_SNAPSHOTS = 64


def offsets_db(snr_db: float) -> Array:
    """SNR offsets at which rate curves are kept: from where they are linear to a little above."""
    below = math.ceil(max(snr_db + 50, 20) / STEP_DB)
    return STEP_DB * np.arange(-below, STEPS_ABOVE + 1)


def rates(layout: Layout, channel: EffectiveChannel) -> dict[str, Array]:
    """In bit/chip, each (·, snapshots). Curves have a row for each offset, and others just one."""
    nominal, noise = layout.design.allocation, layout.noise
    powers = floored(channel.realisation.power_gains) * nominal.powers
    limits = (
        nominal.max_codes if np.ptp(np.minimum(nominal.max_codes, 2**60)) else nominal.max_codes[0]
    )
    received = allocate(powers, nominal.gain, limits)
    scales, fades = 10 ** (offsets_db(layout.received_snr_db) / 10), powers.shape[1]
    shares = received.duty_cycles.reshape(-1, powers.shape[2]).T
    snrs = powers.reshape(shares.T.shape).T / (np.where(shares > 0, shares, 1) * noise)
    by_user = shares * np.log1p(snrs)
    nats = {
        "sum_rate": _curve(snrs, shares, scales, by_user.sum(axis=0)),
        "fdma_rate": by_user,
    }
    nats = {
        name: each.reshape(len(each), -1, fades).mean(axis=2) if fades > 1 else each
        for name, each in nats.items()
    }
    if (modes := flat_modes(layout, channel.realisation)) is not None:
        capacity = _curve(modes, np.ones(modes.shape), scales, np.log1p(modes).sum(axis=0))
        nats["capacity"] = (
            capacity.reshape(len(scales), -1, fades).mean(axis=2) if fades > 1 else capacity
        )
    else:
        nats["capacity"] = selective_capacities(layout, channel.realisation, noise / scales)
    nats["sequence_rate"] = _joint(layout, channel, scales) / (layout.frame * layout.chips)
    return {name: each * (layout.axes / (2 * math.log(2))) for name, each in nats.items()}


def _curve(snrs: Array, weights: Array, scales: Array, at_the_point: Array) -> Array:
    """Σ weights · ln(1 + scale · snrs). Only the point itself needs more than seven digits."""
    if snrs.shape[1] < MANY_SNAPSHOTS:
        return np.asarray(np.sum(weights * np.log1p(scales[:, None, None] * snrs), axis=1))
    curve = log_sums(snrs, weights, scales).astype(float)
    curve[AT_THE_POINT] = at_the_point
    return curve


def _joint(layout: Layout, channel: EffectiveChannel, scales: Array) -> Array:
    """In nats per frame: a curve if gaps are measured from it."""
    if layout.reference == "sequence_rate":
        modes = squared_singular_values(channel).T / layout.noise
        return _curve(modes, np.ones(modes.shape), scales, np.log1p(modes).sum(axis=0))
    solver = channel.solver(layout.noise, layout.dtype)
    bits = (
        solver.log_dets if solver else log_det(channel.spectrum / np.sqrt(layout.noise)).sum(axis=1)
    )
    return np.asarray(bits[None] * math.log(2))


def squared_singular_values(channel: EffectiveChannel) -> Array:
    """Of each state's matrix, (snapshots, ·)."""
    return np.asarray(np.linalg.svd(channel.spectrum, compute_uv=False) ** 2).reshape(
        channel.snapshots, -1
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
