"""Powers and sequences for a known channel, found numerically, with a bound on the best."""

from dataclasses import dataclass
from math import log

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.ascent import Objective, Sequences, climb
from design.checks import Array
from design.rates import branch_taps
from design.sequences import optimal
from design.signatures import Design

LEAST_FREQUENCIES, MOST_FREQUENCIES, MOST_ENTRIES = 16, 256, 2**24
NEGLIGIBLE = 1e-7  # of a user's power


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Optimised(Design):
    """`rate` is its joint rate on the channel and noise that it was made for, in bit/chip.

    No design can exceed `bound` there, with any number of codes.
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
    """Maximise `joint_rate` over each user's sequences and its split of its power.

    `powers` (K,) are per chip and `noise` is σ². `taps`, (K, L) or (branches, K, L), are used as
    given, after whole-chip `delays` (K,); `channel.Channel(...).mean(K, gain)` has both for any
    fixed channel. The search starts near `optimal`'s design, nudged by `rng`, and never ends below
    it. It finds a local maximum: the result's `rate` and `bound` show how good that is.

    `gain` and `max_codes` are as in `optimal`, and `baseband` as in `joint_rate`.

    >>> found = optimised([1], gain=2, max_codes=1, taps=[[0.8, 0.6]])
    >>> round(found.rate, 3), round(found.bound, 3)
    (0.491, 0.494)
    """
    flat = optimal(powers, gain, max_codes, delays=delays)
    problem = _Problem(flat, noise, baseband, taps, delays)
    start = Sequences(flat.matrix, flat.users)
    limits = np.minimum(flat.allocation.max_codes, flat.gain)
    found = start.nudged(problem.dtype, checks.generator(rng, "optimised"))
    points = problem.first_grid
    while True:
        objective = problem.on_grid(points)
        found = climb(objective, found, limits)
        finer = problem.on_grid(2 * points) if 1 < points < MOST_FREQUENCIES else objective
        # A coarse grid could be fitted at the cost of the frequencies between its points.
        if abs(finer.value(found) - objective.value(found)) < 1e-4 * objective.value(found):
            break
        points *= 2
    found = found.orthogonal(NEGLIGIBLE)
    best = found if finer.value(found) > finer.value(start) * (1 + 1e-9) else start
    stream_powers = np.mean(np.abs(best.matrix) ** 2, axis=0)
    return Optimised(
        best.matrix / np.sqrt(stream_powers),
        stream_powers,
        best.users,
        flat.allocation,
        rate=problem.unit * finer.value(best),
        bound=problem.unit * _bound(finer, best),
    )


def rate_bound(
    design: Design, noise: float, baseband: str, taps: Array, delays: Array, points: int
) -> float:
    """The bound for the design's user powers, on another channel or grid of frequencies."""
    problem = _Problem(design, noise, baseband, taps, delays)
    start = Sequences(design.matrix.astype(problem.dtype), design.users)
    return problem.unit * _bound(problem.on_grid(points), start)


def _bound(objective: Objective, start: Sequences) -> float:
    """Without code limits the rate is concave in the covariances, so it lies below any tangent."""
    start = Sequences(start.matrix.astype(objective.dtype), start.users)
    free = climb(objective, start, np.full(len(objective.powers), len(start.matrix)))
    return objective.value(free) + float(objective.room(free)[0].sum())


class _Problem:
    def __init__(
        self,
        design: Design,
        noise: float,
        baseband: str,
        taps: ArrayLike | None,
        delays: ArrayLike | None,
    ) -> None:
        self._gain, self._powers = design.gain, design.allocation.powers
        self._taps = branch_taps(taps, design.user_count, baseband) / np.sqrt(
            checks.positive(noise, "noise")
        )
        self._lags = checks.chip_delays(
            0 if delays is None else delays, design.user_count, design.gain
        )
        self.dtype = complex if checks.axes(baseband) == 2 else float
        self.unit = checks.axes(baseband) / (2 * design.gain * log(2))
        spill = -(-(self._lags.max() + self._taps.shape[-1] - 1) // design.gain)
        self.first_grid = int(max(LEAST_FREQUENCIES, 2 * spill)) if spill else 1
        self._columns = max(len(design.users), design.gain * len(self._taps))

    def on_grid(self, points: int) -> Objective:
        size = points * self._gain * len(self._taps) * self._columns
        field = "frequencies × samples × streams, for optimised sequences,"
        checks.require(size <= MOST_ENTRIES, field, f"at most {MOST_ENTRIES}", size)
        return Objective(self._taps, self._lags, self._powers, self._gain, points, self.dtype)
