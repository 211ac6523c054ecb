"""Who gets how many dimensions (Yun and Cho, Proposition 1 and Theorems 1, 2, 5 and 6)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.checks import Array


def water_level(powers: Array, limits: Array, total: float) -> Array:
    """The power per dimension λ, shape (..., 1), at which Σ min(limit, p/λ) = total.

    With users sorted by p/limit, λ is the least of (power from user k on) / (room left for
    them). It is 0 when the limits cannot fill the total.
    """
    if limits.ndim == 0:
        weak_first = np.sort(powers, axis=-1)
        strong_limits = np.full(powers.shape[-1], min(float(limits), total))
    else:
        capped = np.broadcast_to(np.minimum(limits, total), powers.shape)
        order = np.argsort(powers / capped, axis=-1)
        weak_first = np.take_along_axis(powers, order, axis=-1)
        strong_limits = np.take_along_axis(capped, order, axis=-1)[..., ::-1]
    used = np.cumsum(strong_limits, axis=-1)
    room = (total - used + strong_limits)[..., ::-1]
    # Summing from the weak end keeps users that subtraction from the total would lose.
    tails = np.cumsum(weak_first, axis=-1, out=weak_first)
    slack = total * tolerance(powers.shape[-1])
    tails /= np.maximum(room, slack)
    level = np.min(tails, axis=-1, keepdims=True, where=room > slack, initial=np.inf)
    return np.where(used[..., -1:] < total - slack, 0.0, level)


def tolerance(users: int) -> float:
    """Relative size of a tie: a little above the rounding error of a sum over the users."""
    return 1e-13 * max(1.0, users / 100)


def wanted(powers: Array, level: Array) -> Array:
    """p/λ, what each user would take without its limit."""
    with np.errstate(over="ignore"):
        result: Array = powers / np.maximum(level, np.finfo(float).smallest_subnormal)
    return result


def orthogonal_rates(powers: Array, fractions: Array, noise: float) -> Array:
    """t log2(1 + p/(t σ²)) for users that each have a fraction t of the channel to themselves."""
    snr = powers / (np.where(fractions > 0, fractions, 1.0) * noise)
    result: Array = fractions * np.log1p(snr) / np.log(2)
    return result


@dataclass(frozen=True, eq=False)
class Allocation:
    """The optimal division of N chips among K users. Arrays are (..., K), in the order given.

    `allocate` makes it. It keeps the `powers` per chip, `max_codes` and `gain`, and
    has each user's `dimensions` d: its share of the N chips.

    >>> allocate([30, 15, 10, 7, 3], gain=8, max_codes=2).fewest_codes.tolist()
    [2, 2, 2, 2, 1]
    """

    powers: Array
    max_codes: Array
    gain: int
    dimensions: Array
    _level: Array

    @property
    def sizes(self) -> Array:
        """Each user's class: oversized, critical, undersized or inactive."""
        excess = wanted(self.powers, self._level) / np.minimum(self.max_codes, 2.0**53) - 1
        tie = tolerance(self.powers.shape[-1])
        cases = [self.powers == 0, excess > tie, excess >= -tie]
        return np.select(cases, ["inactive", "oversized", "critical"], "undersized")

    @property
    def bandwidths(self) -> Array:
        """FDMA-equivalent bandwidths d/2N, in cycles per chip."""
        return self.dimensions / (2 * self.gain)

    @property
    def duty_cycles(self) -> Array:
        """TDMA-equivalent duty cycles d/N."""
        return self.dimensions / self.gain

    @property
    def orthogonal_codes(self) -> Array:
        """⌊d⌋, the most orthogonal codes that an optimal design can give each user."""
        return np.asarray(np.floor(self._settle_ties(self.dimensions)), dtype=int)

    @property
    def fewest_codes(self) -> Array:
        """⌈d⌉, the fewest codes that an optimal design can give each user."""
        return np.asarray(np.ceil(self._settle_ties(self.dimensions)), dtype=int)

    @property
    def limits_for_capacity(self) -> Array:
        """⌈N p/Σp⌉, the smallest code limits under which the sum rate is the capacity."""
        due = self.gain * self.powers / self.powers.sum(axis=-1, keepdims=True)
        return np.asarray(np.ceil(self._settle_ties(due)), dtype=int)

    def user_rates(self, noise: float = 1.0, baseband: str = "real") -> Array:
        """The FDMA rate point d/2N · log2(1 + Np/(σ²d)) in bit/chip, doubled if complex."""
        rates = orthogonal_rates(self.powers, self.duty_cycles, checks.positive(noise, "noise"))
        return rates * (checks.axes(baseband) / 2)

    def sum_rate(self, noise: float = 1.0, baseband: str = "real") -> Array:
        """The maximum sum rate under the code limits, shape (...), in bit/chip."""
        total: Array = self.user_rates(noise, baseband).sum(axis=-1)
        return total

    def capacity(self, noise: float = 1.0, baseband: str = "real") -> Array:
        """The MAC sum capacity ½ log2(1 + Σp/σ²), shape (...), in bit/chip, doubled if complex."""
        snr = self.powers.sum(axis=-1) / checks.positive(noise, "noise")
        total: Array = np.log1p(snr) / np.log(2) * (checks.axes(baseband) / 2)
        return total

    def _settle_ties(self, values: Array) -> Array:
        nearest = np.rint(values)
        tied = np.abs(values - nearest) <= tolerance(self.powers.shape[-1]) * values
        return np.where(tied, nearest, values)


def allocate(powers: ArrayLike, gain: int, max_codes: ArrayLike = np.inf) -> Allocation:
    """Maximise Σ d_k/2N · log2(1 + N p_k/(σ² d_k)) subject to d_k ≤ n̄_k and Σ d_k ≤ N.

    `powers` is (..., K), per chip; `max_codes` is one limit n̄ or (..., K), inf for none.
    `gain` is N. The answer does not depend on the noise σ².

    >>> allocate([30, 15, 10, 7, 3], gain=8, max_codes=2).dimensions
    array([2. , 2. , 2. , 1.4, 0.6])
    """
    profile = checks.power_profile(powers)
    gain = checks.count(gain, "gain")
    limits = checks.per_user(max_codes, "max_codes", profile.shape[-1])
    whole = (limits >= 1) & (limits == np.floor(limits))
    checks.require(whole, "max_codes", "a whole number from 1 up, or inf", limits)
    shape = np.broadcast_shapes(profile.shape, limits.shape)
    profile = np.broadcast_to(profile.copy(), shape)
    level = water_level(profile, limits, gain)
    dimensions = wanted(profile, level)
    np.minimum(dimensions, np.minimum(limits, gain), out=dimensions)
    return Allocation(profile, np.broadcast_to(limits, shape), gain, dimensions, level)
