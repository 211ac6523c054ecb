"""Restricted FDMA and TDMA in physical units: W, Hz, s and bit/s."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.allocation import orthogonal_rates, tolerance, wanted, water_level
from design.checks import Array


@dataclass(frozen=True, eq=False)
class FdmaPlan:
    """Per user (K,): `powers` in W, `max_bandwidths` and `bandwidths` in Hz, `rates` in bit/s."""

    powers: Array
    max_bandwidths: Array
    total_bandwidth: float
    bandwidths: Array
    rates: Array
    sum_rate: float
    capacity: float

    def steps(self) -> list[Array]:
        """The bandwidths (K,) after each step of the paper's iterative algorithm (its Table I).

        Each round gives the remaining users their due shares; if the first of them is then over
        its limit, a second step cuts it down and it leaves the list.
        """
        waiting = list(np.argsort(-self.powers / self.max_bandwidths, kind="stable"))
        waiting = [user for user in waiting if self.powers[user] > 0]
        widths, room, steps = np.zeros(len(self.powers)), self.total_bandwidth, []
        while waiting:
            widths[waiting] = room * self.powers[waiting] / self.powers[waiting].sum()
            steps.append(widths.copy())
            first = waiting.pop(0)
            if widths[first] <= self.max_bandwidths[first] * (1 + tolerance(len(widths))):
                break
            widths[first] = self.max_bandwidths[first]
            room -= widths[first]
            steps.append(widths.copy())
        return steps


@dataclass(frozen=True, eq=False)
class TdmaPlan:
    """Per user (K,): `duty_cycles`, `durations` in s, `slot_powers` in W and `rates` in bit/s."""

    duty_cycles: Array
    durations: Array
    slot_powers: Array
    rates: Array
    sum_rate: float
    capacity: float


def plan_fdma(
    powers: ArrayLike, bandwidth: float, noise_density: float, max_bandwidths: ArrayLike = np.inf
) -> FdmaPlan:
    """Maximise Σ w_k log2(1 + p_k/(N0 w_k)) subject to w_k ≤ w̄_k and Σ w_k ≤ `bandwidth`.

    `powers` (K,) are in W, bandwidths in Hz, and `noise_density` is the one-sided N0 in W/Hz.

    `max_bandwidths` is the w̄_k: one limit or (K,). The plan has `bandwidths` (K,), and `rates`
    (K,), `sum_rate` and `capacity` in bit/s. Its `steps()` follow the paper's algorithm.

    >>> plan_fdma([3e-3, 1e-3], 1e6, 1e-10, max_bandwidths=6e5).bandwidths.round().tolist()
    [600000.0, 400000.0]
    """
    profile = checks.power_profile(powers)
    if profile.ndim != 1:
        raise ValueError(f"powers must be one profile, got shape {profile.shape}")
    total = checks.positive(bandwidth, "bandwidth")
    noise = total * checks.positive(noise_density, "noise_density")
    limits = checks.per_user(max_bandwidths, "max_bandwidths", len(profile))
    checks.require(limits > 0, "max_bandwidths", "positive", limits)
    widths = wanted(profile, water_level(profile, limits, total))
    widths = np.minimum(widths, np.minimum(limits, total))
    rates = total * orthogonal_rates(profile, widths / total, noise)
    capacity = total * float(np.log1p(profile.sum() / noise) / np.log(2))
    limits = np.broadcast_to(limits, profile.shape)
    return FdmaPlan(profile, limits, total, widths, rates, float(rates.sum()), capacity)


def plan_tdma(
    powers: ArrayLike,
    bandwidth: float,
    noise_density: float,
    max_duty_cycles: ArrayLike = 1.0,
    frame: float = 1.0,
) -> TdmaPlan:
    """Maximise Σ t_k W log2(1 + p_k/(N0 W t_k)) subject to t_k ≤ t̄_k and Σ t_k ≤ 1.

    `powers` (K,) are in W, `bandwidth` is W in Hz, and `noise_density` is the one-sided N0 in W/Hz.
    `max_duty_cycles` is the t̄_k, and `frame` the period in s. The plan has `duty_cycles`,
    `durations` in s and `slot_powers` in W, with rates as in `plan_fdma`.

    >>> plan_tdma([3e-3, 1e-3], 1e6, 1e-10, max_duty_cycles=0.6).duty_cycles.round(6).tolist()
    [0.6, 0.4]
    """
    limits = checks.per_user(max_duty_cycles, "max_duty_cycles", checks.power_profile(powers).size)
    checks.require(limits > 0, "max_duty_cycles", "positive", limits)
    bandwidth = checks.positive(bandwidth, "bandwidth")
    bands = plan_fdma(powers, bandwidth, noise_density, limits * bandwidth)
    duty = bands.bandwidths / bandwidth
    durations = duty * checks.positive(frame, "frame")
    slot_powers = bands.powers / np.where(duty > 0, duty, 1.0)
    return TdmaPlan(duty, durations, slot_powers, bands.rates, bands.sum_rate, bands.capacity)
