"""The analytic rates that measurements stand beside, for each simulated snapshot.

A gap in decibels needs a rate at other SNRs than the link's own. So such a rate is kept as a
*curve*: its values on the same fades, at a grid of offsets from the link's SNR.
"""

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

# Between a curve's offsets. A finer grid is interpolated more accurately, but takes longer.
STEP_DB = 3.0
# The offsets above the link's SNR, which let a negative gap be read.
STEPS_ABOVE = 3
# The index of the offset 0, which is the link's own SNR, counted from the end of a curve.
AT_THE_POINT = -1 - STEPS_ABOVE
# A curve reaches down to this SNR, at which a rate is as good as proportional to the SNR.
LINEAR_SNR_DB = -50
# It reaches at least this far below the link's SNR, so that a spline has points enough.
LEAST_DEPTH_DB = 20
# From so many snapshots on, a curve is worked out by a kernel that takes several at once.
MANY_SNAPSHOTS = 64
# Stands in for an infinite limit on a user's codes, since inf − inf is NaN.
UNLIMITED_CODES = 2**60
# In bit/chip. It stands in for a rate of 0, so that its logarithm is finite.
LEAST_RATE = 1e-300


def offsets_db(snr_db: float) -> Array:
    """SNR offsets at which rate curves are kept: from where they are linear to a little above."""
    depth_db = max(snr_db - LINEAR_SNR_DB, LEAST_DEPTH_DB)
    steps_below = math.ceil(depth_db / STEP_DB)
    return STEP_DB * np.arange(-steps_below, STEPS_ABOVE + 1)


def rates(layout: Layout, channel: EffectiveChannel) -> dict[str, Array]:
    """The link's analytic rates in each snapshot of the channel, in bit/chip.

    Returns:
        An array (rows, snapshots) under each of these names:

        - "sum_rate": the curve of the maximum sum rate for the powers that arrive.
        - "fdma_rate": each user's part of it, at the link's SNR.
        - "capacity": the curve of the sum capacity.
        - "sequence_rate": the joint rate of the sequences that were sent. It is a curve if gaps are
          measured from it, and otherwise one row at the link's SNR.
    """
    snr_factors = 10 ** (offsets_db(layout.received_snr_db) / 10)
    sum_rate, fdma_rates = _maximum_sum_rate(layout, channel, snr_factors)
    chips_in_a_frame = layout.frame * layout.chips
    by_name = {
        "sum_rate": sum_rate,
        "fdma_rate": fdma_rates,
        "capacity": _capacity(layout, channel, snr_factors),
        "sequence_rate": _joint_rate(layout, channel, snr_factors) / chips_in_a_frame,
    }
    # The formulas are in nats per complex chip. A real chip carries half as much.
    to_bit_per_chip = layout.axes / (2 * math.log(2))
    for values in by_name.values():
        values *= to_bit_per_chip  # in place, as curves are the largest arrays of a pass
    return by_name


def _maximum_sum_rate(
    layout: Layout, channel: EffectiveChannel, snr_factors: Array
) -> tuple[Array, Array]:
    """The curve of the maximum sum rate, and each user's part at the link's SNR, in nats per chip.

    As in FDMA, user k has a share t_k of the dimensions to itself, and gets the rate
    t_k ln(1 + p_k/(t_k σ²)). The shares are allocated anew for the powers that arrive in each fade.
    """
    nominal = layout.design.allocation
    powers = floored(channel.realisation.power_gains) * nominal.powers  # (snapshots, fades, K)
    users = powers.shape[2]
    limits = nominal.max_codes
    limits_differ = np.ptp(np.minimum(limits, UNLIMITED_CODES)) > 0
    if not limits_differ:
        limits = limits[0]
    allocation = allocate(powers, nominal.gain, limits)

    shares = allocation.duty_cycles.reshape(-1, users).T  # (K, all fades)
    divisors = np.where(shares > 0, shares, 1)  # a user without a share has no rate either way
    snrs = powers.reshape(-1, users).T / (divisors * layout.noise)
    by_user = shares * np.log1p(snrs)
    curve = _curve(snrs, shares, snr_factors, by_user.sum(axis=0))
    return _by_snapshot(curve, channel), _by_snapshot(by_user, channel)


def _capacity(layout: Layout, channel: EffectiveChannel, snr_factors: Array) -> Array:
    """The curve of the sum capacity, in nats per chip."""
    mode_snrs = flat_modes(layout, channel.realisation)
    if mode_snrs is None:
        return selective_capacities(layout, channel.realisation, layout.noise / snr_factors)
    return _by_snapshot(_curve_of_modes(mode_snrs, snr_factors), channel)


def _joint_rate(layout: Layout, channel: EffectiveChannel, snr_factors: Array) -> Array:
    """ln det(I + HᴴH/σ²), in nats per frame: a curve if gaps are measured from it."""
    if layout.reference == "sequence_rate":
        mode_snrs = squared_singular_values(channel).T / layout.noise
        return _curve_of_modes(mode_snrs, snr_factors)
    solver = channel.solver(layout.noise, layout.dtype)
    if solver:
        bits = solver.log_dets
    else:
        whitened = channel.spectrum / np.sqrt(layout.noise)
        bits = log_det(whitened).sum(axis=1)
    return np.asarray(bits[None] * math.log(2))


def squared_singular_values(channel: EffectiveChannel) -> Array:
    """The power gains of the eigenmodes of each snapshot's matrix, (snapshots, modes)."""
    singular_values = np.linalg.svd(channel.spectrum, compute_uv=False)
    return np.asarray(singular_values**2).reshape(channel.snapshots, -1)


def _by_snapshot(by_fade: Array, channel: EffectiveChannel) -> Array:
    """(rows, all fades) as (rows, snapshots): the mean over the fades that a snapshot spans."""
    fades = channel.realisation.taps.shape[1]
    if fades == 1:
        return by_fade
    return np.asarray(by_fade.reshape(len(by_fade), -1, fades).mean(axis=2))


def _curve_of_modes(snrs: Array, snr_factors: Array) -> Array:
    """The curve of parallel channels that each have a whole dimension."""
    return _curve(snrs, np.ones(snrs.shape), snr_factors, np.log1p(snrs).sum(axis=0))


def _curve(snrs: Array, shares: Array, snr_factors: Array, at_the_point: Array) -> Array:
    """Σ share · ln(1 + factor · SNR) over parallel channels, for each factor.

    Args:
        snrs: (channels, snapshots), linear.
        shares: The dimensions that each channel has, in the same shape.
        snr_factors: (offsets,), linear.
        at_the_point: (snapshots,) the sums for the factor 1. The kernel keeps only seven digits,
            which is enough at every other offset.

    Returns:
        (offsets, snapshots).
    """
    if snrs.shape[1] < MANY_SNAPSHOTS:
        terms = shares * np.log1p(snr_factors[:, None, None] * snrs)
        return np.asarray(terms.sum(axis=1))
    curve = log_sums(snrs, shares, snr_factors).astype(float)
    curve[AT_THE_POINT] = at_the_point
    return curve


class RateCurve:
    """A rate against the SNR, read backwards: from a rate to the SNR that gives it.

    A cubic spline interpolates the rate's logarithm, which at low SNR is a straight line in dB.

    Args:
        rates: The rate at each of `offsets_db(snr_db)`.
        snr_db: The link's received SNR.
    """

    def __init__(self, rates: Array, snr_db: float) -> None:
        log_rates = np.log(np.maximum(rates, LEAST_RATE))
        self._spline = CubicSpline(offsets_db(snr_db), log_rates)
        self._lowest_offset_db = self._spline.x[0]
        self._lowest_rate = float(rates[0])

    def gap_db(self, rate: float) -> float:
        """By how much the SNR could fall before the curve is down to `rate`.

        It is NaN for a rate that is not positive, or is above the whole curve.
        """
        if not rate > 0:
            return math.nan
        if rate < self._lowest_rate:
            # Below the grid, the rate is proportional to the SNR.
            below_grid_db = 10 * math.log10(self._lowest_rate / rate)
            return float(below_grid_db - self._lowest_offset_db)
        offsets = self._spline.solve(math.log(rate), extrapolate=False)
        if not len(offsets):
            return math.nan
        return -float(offsets[0])

    def slope(self, gap_db: float) -> float:
        """The relative change of the rate per decibel, at that gap."""
        return float(self._spline(self._offset_db(gap_db), nu=1))

    def at_gap(self, gap_db: float, values: Array) -> float:
        """Interpolate other `values`, one for each offset, at that gap. NaN if any is missing."""
        if not np.isfinite(values).all():
            return math.nan
        spline = CubicSpline(self._spline.x, values)
        return float(spline(self._offset_db(gap_db)))

    def _offset_db(self, gap_db: float) -> float:
        """The offset of a gap, or the lowest one for a gap beyond the grid."""
        return float(max(-gap_db, self._lowest_offset_db))
