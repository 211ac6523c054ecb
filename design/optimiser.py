"""Powers and sequences for a known channel, found numerically, with a bound on the best."""

from dataclasses import dataclass
from math import ceil, isfinite, log, nan

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.ascent import climb
from design.checks import Array
from design.objective import Objective, Sequences
from design.sequences import optimal
from design.signatures import Design
from design.spectrum import branch_taps

# The fewest points on the grid of ω when symbols overlap. Finer grids cost time in proportion.
LEAST_FREQUENCIES = 16
# A grid of this many points is not refined further, which bounds the time of a search.
MOST_FREQUENCIES = 256
# As a fraction of the rate: a grid is fine enough if doubling it moves the rate by less.
GRID_TOLERANCE = 1e-4
# The most entries of the matrices at all ω together: 256 MiB for each complex array.
MOST_ENTRIES = 2**24
# As a fraction of its user's power: a weaker stream is not worth a code in the result.
NEGLIGIBLE_POWER = 1e-7
# As a fraction of the rate: a smaller gain may be rounding, so the closed-form design is kept.
LEAST_IMPROVEMENT = 1e-9
# In nats per interval. The objective is a sum of ln(1 + SNR), in which an SNR below about 10⁻¹⁶
# rounds to nothing. A search measures progress against its first rate, so it needs more than that.
LEAST_RATE = 1e-14


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Optimised(Design):
    """A design that `optimised` made for one channel and noise variance.

    Attributes:
        rate: Its joint rate there, in bit/chip.
        bound: A rate that no design can exceed there with any number of codes, in bit/chip.
    """

    rate: float
    bound: float


def optimised(
    powers: ArrayLike,
    gain: int,
    max_codes: ArrayLike = np.inf,
    *,
    noise: float = 1.0,
    baseband: str = "real",
    taps: ArrayLike | None = None,
    delays: ArrayLike | None = None,
    rng: np.random.Generator | int = 0,
) -> Optimised:
    """Maximise `joint_rate` on a known channel, over each user's sequences and stream powers.

    The search is a gradient ascent. It starts near the design of `optimal`, never ends below it,
    and finds a local maximum. For any fixed channel, `channel.Channel(...).mean(K, gain)` has the
    taps and the delays.

    Args:
        powers: Each user's power per chip, (K,).
        gain: N, the chips in a symbol interval.
        max_codes: The most codes of a user: one limit or (K,), inf for none.
        noise: σ², the noise variance per chip.
        baseband: "real" or "complex".
        taps: Chip-spaced taps, (K, L) or (branches, K, L). They are not scaled to unit energy.
        delays: Each user's delay before its first tap, (K,), in whole chips.
        rng: The generator or seed that nudges the start.

    Returns:
        A `Design` that also has its joint `rate` and a `bound`, both in bit/chip. No design can
        exceed the bound, with any number of codes, so the two show how good the maximum is.

    >>> best = optimised([1], gain=2, max_codes=1, taps=[[0.8, 0.6]])
    >>> round(best.rate, 3), round(best.bound, 3)
    (0.491, 0.494)
    """
    closed_form = optimal(powers, gain, max_codes, delays=delays)
    problem = _Problem(closed_form, noise, baseband, taps, delays)
    start = Sequences(closed_form.matrix, closed_form.users)
    limits = np.minimum(closed_form.allocation.max_codes, closed_form.gain)

    nudged = start.nudged(problem.dtype, checks.generator(rng, "optimised"))
    _check_signal(problem, nudged)
    best, objective = _climb_on_finer_grids(problem, nudged, limits)
    best = best.orthogonal(NEGLIGIBLE_POWER)
    is_better = objective.value(best) > objective.value(start) * (1 + LEAST_IMPROVEMENT)
    if not is_better:
        best = start

    stream_powers = np.mean(np.abs(best.matrix) ** 2, axis=0)
    return Optimised(
        best.matrix / np.sqrt(stream_powers),
        stream_powers,
        best.users,
        closed_form.allocation,
        rate=problem.to_bit_per_chip * objective.value(best),
        bound=problem.to_bit_per_chip * _bound(objective, best),
    )


def rate_bound(
    design: Design, noise: float, baseband: str, taps: Array, delays: Array, points: int
) -> float:
    """The `bound` of `optimised` for the design's user powers, in bit/chip.

    It is taken on the channel given, as a mean over that many `points` of ω. It is NaN if the
    signal that arrives is lost in rounding.
    """
    problem = _Problem(design, noise, baseband, taps, delays)
    start = Sequences(design.matrix.astype(problem.dtype), design.users)
    objective = problem.on_grid(points)
    if objective.value(start) < LEAST_RATE:
        return nan
    return problem.to_bit_per_chip * _bound(objective, start)


def _check_signal(problem: "_Problem", start: Sequences) -> None:
    """Refuse a channel on which the search would start from a rate of 0, or one that overflows."""
    with np.errstate(over="ignore", invalid="ignore"):
        rate = problem.on_grid(problem.first_points).value(start)
    if not isfinite(rate):
        raise ValueError("powers, taps and noise must give a finite SNR, got one that overflows")
    if rate < LEAST_RATE:
        raise ValueError(
            "powers, taps and noise must leave a signal to optimise for, but the taps of every "
            "user with power are 0, or the SNR is so low that the rate is lost in rounding"
        )


def _climb_on_finer_grids(
    problem: "_Problem", sequences: Sequences, limits: Array
) -> tuple[Sequences, Objective]:
    """Climb, and double the grid of ω until a finer one agrees on the rate.

    A coarse grid could be fitted at the cost of the frequencies between its points.

    Returns:
        The sequences, and the objective on the finest grid that was tried.
    """
    points = problem.first_points
    while True:
        objective = problem.on_grid(points)
        sequences = climb(objective, sequences, limits)
        finer = objective
        if 1 < points < MOST_FREQUENCIES:
            finer = problem.on_grid(2 * points)
        rate = objective.value(sequences)
        if abs(finer.value(sequences) - rate) < GRID_TOLERANCE * rate:
            return sequences, finer
        points *= 2


def _bound(objective: Objective, start: Sequences) -> float:
    """An upper bound on the objective: the highest point of a tangent (see `Objective.headroom`).

    Any tangent gives a bound. The one at the maximum without code limits gives the tightest.
    """
    start = Sequences(start.matrix.astype(objective.dtype), start.users)
    gain = len(start.matrix)
    no_limits = np.full(len(objective.powers), gain)  # N codes can make any covariance
    unlimited = climb(objective, start, no_limits)
    headroom, _ = objective.headroom(unlimited)
    return objective.value(unlimited) + float(headroom.sum())


class _Problem:
    """A checked channel and user powers, which give an `Objective` on any grid of ω.

    Attributes:
        dtype: The type of the chips, float or complex.
        to_bit_per_chip: The factor that turns a value of the objective into bit/chip.
        first_points: The size of the first grid. It is 1 if the rate does not depend on ω.
    """

    def __init__(
        self,
        design: Design,
        noise: float,
        baseband: str,
        taps: ArrayLike | None,
        delays: ArrayLike | None,
    ) -> None:
        self._gain = design.gain
        self._powers = design.allocation.powers
        checked_taps = branch_taps(taps, design.user_count, baseband)
        self._taps = checked_taps / np.sqrt(checks.positive(noise, "noise"))
        self._delays = checks.chip_delays(delays, design.user_count, design.gain)
        self._samples = design.gain * len(self._taps)  # in an interval, on all branches
        self._streams = len(design.users)

        axes = checks.axes(baseband)
        self.dtype = complex if axes == 2 else float
        self.to_bit_per_chip = axes / (2 * design.gain * log(2))

        # The more intervals a symbol spills over, the faster the rate varies with ω.
        last_tap_delay = self._delays.max() + self._taps.shape[-1] - 1
        spill = ceil(last_tap_delay / design.gain)
        self.first_points = max(LEAST_FREQUENCIES, 2 * spill) if spill else 1

    def on_grid(self, points: int) -> Objective:
        """The objective on that many points of ω, unless its arrays would be too large."""
        # At each ω, A is samples × streams and its covariance is samples × samples.
        entries = points * self._samples * max(self._streams, self._samples)
        field = "frequencies × samples × streams, for optimised sequences,"
        checks.require(entries <= MOST_ENTRIES, field, f"at most {MOST_ENTRIES}", entries)
        return Objective(self._taps, self._delays, self._powers, self._gain, points, self.dtype)
