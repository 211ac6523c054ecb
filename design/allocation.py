"""Who gets how many dimensions (Yun and Cho, Proposition 1 and Theorems 1, 2, 5 and 6).

The sum rate is greatest when all users have the same power per dimension, λ, as far as their
limits allow. So user k, of power p_k and limit n̄_k, gets d_k = min(n̄_k, p_k/λ) dimensions. The
same rule divides the chips of CDMA, the bandwidth of FDMA and the time of TDMA.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.checks import Array

# The relative difference below which two values are a tie: about 450 times the rounding error of
# one operation in double precision.
RELATIVE_TIE = 1e-13
# The most users for which RELATIVE_TIE is used as it is. The rounding error of a sum over more
# users can be larger, so the tolerance then grows in proportion.
USERS_WITHIN_TIE = 100
# In codes. It stands in for an infinite limit, to avoid inf/inf, and exceeds any real limit.
HUGE_LIMIT = 2.0**53


def water_level(powers: Array, limits: Array, total: float) -> Array:
    """The power per dimension, λ, at which Σ min(limit, p/λ) = total.

    Suppose that some users are held at their limits, and the others share the rest in proportion
    to their powers. That gives λ = (the others' power)/(the dimensions left for them). As
    min(limit, p/λ) is at most either of its terms, a wrong guess of who is held can only overstate
    λ. The users who are held are those of greatest p/limit (Lemma 2), so there are K guesses to
    try, and λ is the least of their results.

    Args:
        powers: Each user's power, (..., K).
        limits: The most dimensions of a user: one limit or (..., K).
        total: The dimensions to divide.

    Returns:
        λ, (..., 1). It is 0 when the limits cannot fill the total.
    """
    # Weak and strong refer to p/limit.
    if limits.ndim == 0:
        powers_weak_first = np.sort(powers, axis=-1)
        limits_strong_first = np.full(powers.shape[-1], min(float(limits), total))
    else:
        capped_limits = np.broadcast_to(np.minimum(limits, total), powers.shape)
        weak_first = np.argsort(powers / capped_limits, axis=-1)
        powers_weak_first = np.take_along_axis(powers, weak_first, axis=-1)
        limits_strong_first = np.take_along_axis(capped_limits, weak_first, axis=-1)[..., ::-1]

    # Guess k lets the k + 1 weakest users share what the limits of the stronger ones leave.
    cumulative_limits = np.cumsum(limits_strong_first, axis=-1)
    dimensions_left = (total - cumulative_limits + limits_strong_first)[..., ::-1]
    # Summing from the weak end keeps users that subtraction from the total power would lose.
    levels = np.cumsum(powers_weak_first, axis=-1, out=powers_weak_first)
    rounding = total * tolerance(powers.shape[-1])
    levels /= np.maximum(dimensions_left, rounding)

    is_possible = dimensions_left > rounding
    level = np.min(levels, axis=-1, keepdims=True, where=is_possible, initial=np.inf)
    is_underloaded = cumulative_limits[..., -1:] < total - rounding
    return np.where(is_underloaded, 0.0, level)


def tolerance(users: int) -> float:
    """The relative size of a tie: a little above the rounding error of a sum over the users."""
    return RELATIVE_TIE * max(1.0, users / USERS_WITHIN_TIE)


def unlimited_dimensions(powers: Array, level: Array) -> Array:
    """p/λ, what each user would take at the `water_level` λ without its limit.

    At λ = 0 this is huge or infinite, except that a user without power takes nothing.
    """
    positive_level = np.maximum(level, np.finfo(float).smallest_subnormal)
    with np.errstate(over="ignore"):
        dimensions: Array = powers / positive_level
    return dimensions


def orthogonal_rates(powers: Array, fractions: Array, noise: float) -> Array:
    """t log2(1 + p/(t σ²)) for users that each have a fraction t of the channel to themselves.

    This is in bit/chip of complex baseband, and is 0 where t is 0.
    """
    snr = powers / (np.where(fractions > 0, fractions, 1.0) * noise)
    rates: Array = fractions * np.log1p(snr) / np.log(2)
    return rates


@dataclass(frozen=True, eq=False)
class Allocation:
    """The optimal division of N chips among K users, as `allocate` makes it.

    Users are in the order given. Leading axes hold separate power profiles.

    Args:
        powers: Each user's power per chip, p, (..., K).
        max_codes: Each user's code limit, n̄, (..., K); inf for none.
        gain: N, the chips in a symbol interval.
        dimensions: Each user's share of the N chips, d, (..., K). It need not be a whole number.

    >>> allocate([30, 15, 10, 7, 3], gain=8, max_codes=2).fewest_codes.tolist()
    [2, 2, 2, 2, 1]
    """

    powers: Array
    max_codes: Array
    gain: int
    dimensions: Array
    _level: Array  # the water level λ, (..., 1)

    @property
    def sizes(self) -> Array:
        """Each user's class, (..., K): "oversized", "critical", "undersized" or "inactive".

        An oversized user would take more dimensions than its limit allows, a critical one exactly
        its limit, and an undersized one fewer. An inactive user has no power.
        """
        finite_limits = np.minimum(self.max_codes, HUGE_LIMIT)
        excess = unlimited_dimensions(self.powers, self._level) / finite_limits - 1
        tie = tolerance(self.powers.shape[-1])
        conditions = [self.powers == 0, excess > tie, excess >= -tie]
        return np.select(conditions, ["inactive", "oversized", "critical"], "undersized")

    @property
    def bandwidths(self) -> Array:
        """FDMA-equivalent bandwidths d/2N, (..., K), in cycles per chip."""
        return self.dimensions / (2 * self.gain)

    @property
    def duty_cycles(self) -> Array:
        """TDMA-equivalent duty cycles d/N, (..., K)."""
        return self.dimensions / self.gain

    @property
    def orthogonal_codes(self) -> Array:
        """⌊d⌋, (..., K): the most orthogonal codes of each user at the optimum (Theorem 5)."""
        return np.asarray(np.floor(self._settle_ties(self.dimensions)), dtype=int)

    @property
    def fewest_codes(self) -> Array:
        """⌈d⌉, (..., K): the fewest codes of each user at the optimum (Theorem 6)."""
        return np.asarray(np.ceil(self._settle_ties(self.dimensions)), dtype=int)

    @property
    def limits_for_capacity(self) -> Array:
        """⌈N p/Σp⌉, (..., K): the smallest code limits that reach the capacity (Theorem 2)."""
        proportional_shares = self.gain * self.powers / self.powers.sum(axis=-1, keepdims=True)
        return np.asarray(np.ceil(self._settle_ties(proportional_shares)), dtype=int)

    def user_rates(self, noise: float = 1.0, baseband: str = "real") -> Array:
        """The FDMA rate point: each user's rate if it has its dimensions to itself.

        That rate is d/2N · log2(1 + Np/(σ²d)), doubled in complex baseband.

        Args:
            noise: σ², the noise variance per chip.
            baseband: "real" or "complex".

        Returns:
            The rates in bit/chip, (..., K).
        """
        noise = checks.positive(noise, "noise")
        complex_rates = orthogonal_rates(self.powers, self.duty_cycles, noise)
        return complex_rates * (checks.axes(baseband) / 2)

    def sum_rate(self, noise: float = 1.0, baseband: str = "real") -> Array:
        """The maximum sum rate under the code limits: the sum of `user_rates` (Theorem 1).

        Args:
            noise: σ², the noise variance per chip.
            baseband: "real" or "complex".

        Returns:
            The rate in bit/chip, of shape (...).
        """
        total: Array = self.user_rates(noise, baseband).sum(axis=-1)
        return total

    def capacity(self, noise: float = 1.0, baseband: str = "real") -> Array:
        """The sum capacity of the multiple-access channel, which has no code limits.

        It is ½ log2(1 + Σp/σ²), doubled in complex baseband. `sum_rate` equals it exactly when no
        user is oversized (Theorem 2).

        Args:
            noise: σ², the noise variance per chip.
            baseband: "real" or "complex".

        Returns:
            The capacity in bit/chip, of shape (...).
        """
        snr = self.powers.sum(axis=-1) / checks.positive(noise, "noise")
        capacity: Array = np.log1p(snr) / np.log(2) * (checks.axes(baseband) / 2)
        return capacity

    def _settle_ties(self, values: Array) -> Array:
        """Make whole the values that are whole but for rounding, before a floor or a ceiling."""
        nearest = np.rint(values)
        is_tied = np.abs(values - nearest) <= tolerance(self.powers.shape[-1]) * values
        return np.where(is_tied, nearest, values)


def allocate(powers: ArrayLike, gain: int, max_codes: ArrayLike = np.inf) -> Allocation:
    """Divide the N dimensions of a symbol interval among K users, for the greatest sum rate.

    It maximises Σ d_k/2N · log2(1 + N p_k/(σ² d_k)) subject to d_k ≤ n̄_k and Σ d_k ≤ N. Oversized
    users get their limits, and the others share the rest in proportion to their powers
    (Proposition 1 and Theorem 1). The answer does not depend on the noise variance σ².

    Args:
        powers: Each user's power per chip, p, (..., K). Leading axes hold separate profiles.
        gain: N, the chips in a symbol interval.
        max_codes: The most codes of a user, n̄: one limit or (..., K), inf for none.

    Returns:
        The `Allocation`, with each user's `dimensions` d.

    >>> allocate([30, 15, 10, 7, 3], gain=8, max_codes=2).dimensions
    array([2. , 2. , 2. , 1.4, 0.6])
    """
    profile = checks.power_profile(powers)
    gain = checks.count(gain, "gain")
    limits = checks.per_user(max_codes, "max_codes", profile.shape[-1])
    is_whole = (limits >= 1) & (limits == np.floor(limits))
    checks.require(is_whole, "max_codes", "a whole number from 1 up, or inf", limits)

    shape = np.broadcast_shapes(profile.shape, limits.shape)
    profile = np.broadcast_to(profile.copy(), shape)
    level = water_level(profile, limits, gain)
    dimensions = unlimited_dimensions(profile, level)
    np.minimum(dimensions, np.minimum(limits, gain), out=dimensions)
    return Allocation(profile, np.broadcast_to(limits, shape), gain, dimensions, level)
