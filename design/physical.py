"""Restricted FDMA and TDMA in physical units: W, Hz, s and bit/s."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.allocation import orthogonal_rates, tolerance, unlimited_dimensions, water_level
from design.checks import Array


@dataclass(frozen=True, eq=False)
class FdmaPlan:
    """The optimal division of a band among K users.

    Attributes:
        powers: Each user's power in W, (K,).
        max_bandwidths: Each user's limit in Hz, (K,).
        total_bandwidth: The band to divide, in Hz.
        bandwidths: Each user's part of it in Hz, (K,).
        rates: Each user's rate in bit/s, (K,).
        sum_rate: Their sum, in bit/s.
        capacity: The sum rate without limits, in bit/s.
    """

    powers: Array
    max_bandwidths: Array
    total_bandwidth: float
    bandwidths: Array
    rates: Array
    sum_rate: float
    capacity: float

    def steps(self) -> list[Array]:
        """Follow the paper's iterative algorithm (its Table I).

        Users wait in order of power/limit, greatest first. Each round divides the free bandwidth
        among them in proportion to their powers. If the first of them is then over its limit, a
        second step cuts it down and it leaves the list. Otherwise nobody is, and the plan is done.

        Returns:
            The bandwidths in Hz, (K,), after each step.
        """
        user_count = len(self.powers)
        most_oversized_first = np.argsort(-self.powers / self.max_bandwidths, kind="stable")
        waiting = [user for user in most_oversized_first if self.powers[user] > 0]
        bandwidths = np.zeros(user_count)
        free_bandwidth = self.total_bandwidth
        steps = []
        while waiting:
            waiting_powers = self.powers[waiting]
            bandwidths[waiting] = free_bandwidth * waiting_powers / waiting_powers.sum()
            steps.append(bandwidths.copy())

            first = waiting.pop(0)
            limit = self.max_bandwidths[first]
            if bandwidths[first] <= limit * (1 + tolerance(user_count)):
                break
            bandwidths[first] = limit
            free_bandwidth -= limit
            steps.append(bandwidths.copy())
        return steps


@dataclass(frozen=True, eq=False)
class TdmaPlan:
    """The optimal division of time among K users.

    Attributes:
        duty_cycles: Each user's fraction of the time, (K,).
        durations: The length of its time slot in each TDMA frame, in s, (K,).
        slot_powers: Its power during that time slot, in W, (K,).
        rates: Its mean rate in bit/s, (K,).
        sum_rate: Their sum, in bit/s.
        capacity: The sum rate without limits, in bit/s.
    """

    duty_cycles: Array
    durations: Array
    slot_powers: Array
    rates: Array
    sum_rate: float
    capacity: float


def plan_fdma(
    powers: ArrayLike, bandwidth: float, noise_density: float, max_bandwidths: ArrayLike = np.inf
) -> FdmaPlan:
    """Divide a band among K users for the greatest sum rate (Proposition 1).

    It maximises Σ w_k log2(1 + p_k/(N0 w_k)) subject to w_k ≤ w̄_k and Σ w_k ≤ W.

    Args:
        powers: Each user's power p in W, (K,).
        bandwidth: The total bandwidth W, in Hz.
        noise_density: The one-sided noise density N0, in W/Hz.
        max_bandwidths: The most bandwidth of a user, w̄, in Hz: one limit or (K,), inf for none.

    Returns:
        A plan with `bandwidths` (K,) in Hz, and `rates` (K,), `sum_rate` and `capacity` in bit/s.
        Its `steps()` list the bandwidths after each step of the paper's iterative algorithm.

    >>> plan_fdma([3e-3, 1e-3], 1e6, 1e-10, max_bandwidths=6e5).bandwidths.round().tolist()
    [600000.0, 400000.0]
    """
    profile = checks.power_profile(powers)
    if profile.ndim != 1:
        raise ValueError(f"powers must be one profile, got shape {profile.shape}")
    bandwidth = checks.positive(bandwidth, "bandwidth")
    noise_power = bandwidth * checks.positive(noise_density, "noise_density")
    limits = checks.per_user(max_bandwidths, "max_bandwidths", len(profile))
    checks.require(limits > 0, "max_bandwidths", "positive", limits)

    level = water_level(profile, limits, bandwidth)  # in W/Hz
    bandwidths = np.minimum(unlimited_dimensions(profile, level), np.minimum(limits, bandwidth))
    rates = bandwidth * orthogonal_rates(profile, bandwidths / bandwidth, noise_power)
    total_snr = profile.sum() / noise_power
    return FdmaPlan(
        powers=profile,
        max_bandwidths=np.broadcast_to(limits, profile.shape),
        total_bandwidth=bandwidth,
        bandwidths=bandwidths,
        rates=rates,
        sum_rate=float(rates.sum()),
        capacity=bandwidth * float(np.log1p(total_snr) / np.log(2)),
    )


def plan_tdma(
    powers: ArrayLike,
    bandwidth: float,
    noise_density: float,
    max_duty_cycles: ArrayLike = 1.0,
    frame: float = 1.0,
) -> TdmaPlan:
    """Divide time among K users for the greatest sum rate.

    It maximises Σ t_k W log2(1 + p_k/(N0 W t_k)) subject to t_k ≤ t̄_k and Σ t_k ≤ 1. That is the
    problem of `plan_fdma`, with the bandwidths w_k = t_k W.

    Args:
        powers: Each user's mean power p in W, (K,).
        bandwidth: The bandwidth W, in Hz.
        noise_density: The one-sided noise density N0, in W/Hz.
        max_duty_cycles: The greatest duty cycle of a user, t̄: one limit or (K,).
        frame: The length of the TDMA frame, in which each user has one time slot, in s.

    Returns:
        A plan with each user's `duty_cycles`, `durations` in s, `slot_powers` in W and `rates` in
        bit/s, all (K,), and the `sum_rate` and `capacity` in bit/s.

    >>> plan_tdma([3e-3, 1e-3], 1e6, 1e-10, max_duty_cycles=0.6).duty_cycles.round(6).tolist()
    [0.6, 0.4]
    """
    user_count = checks.power_profile(powers).size
    limits = checks.per_user(max_duty_cycles, "max_duty_cycles", user_count)
    checks.require(limits > 0, "max_duty_cycles", "positive", limits)
    bandwidth = checks.positive(bandwidth, "bandwidth")

    fdma_plan = plan_fdma(powers, bandwidth, noise_density, limits * bandwidth)
    duty_cycles = fdma_plan.bandwidths / bandwidth
    return TdmaPlan(
        duty_cycles=duty_cycles,
        durations=duty_cycles * checks.positive(frame, "frame"),
        slot_powers=fdma_plan.powers / np.where(duty_cycles > 0, duty_cycles, 1.0),
        rates=fdma_plan.rates,
        sum_rate=fdma_plan.sum_rate,
        capacity=fdma_plan.capacity,
    )
