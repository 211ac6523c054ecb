"""How a run is cut into batches, a batch into passes, and a pass into units.

All lengths are in intervals, and are whole periods. They follow from the link's sizes and never
from the clock, so that a seed gives the same counts on any machine. Changing a constant here
changes every seeded result.
"""

from math import floor, gcd, log2

from txrx.model.layout import Layout

SAMPLES_PER_PASS = 2**18  # so that a pass's signals stay in the last-level cache
ENTRIES_PER_PASS = 2**18  # the same for its matrices
# Groups of streams are solved without dense matrices, so a pass can hold more fades:
# so many times as many, and never so few that setting the pass up takes most of its time.
GROUPED_SNAPSHOTS_FACTOR = 4
LEAST_GROUPED_SNAPSHOTS = 32
LEAST_FRAMES = 128  # of a pass with one matrix, for its products to run at full speed

# Batches start at a fraction of a pass, so that a point can stop early. They double in length
# after every few, to save overhead, until one takes about a second: all that a killed run loses.
FIRST_PASSES = 1 / 32
MOST_PASSES = 64
BATCHES_PER_DOUBLING = 3
GROWING_BATCHES = BATCHES_PER_DOUBLING * round(log2(MOST_PASSES / FIRST_PASSES))

# Short periods are pooled into units of up to so many intervals, which costs less and loses
# nothing. But a batch keeps enough units for its standard errors.
POOLED = 128
LEAST_UNITS = 64
LEAST_POOLS = 8  # in a batch, before it is cut down to whole pools


class Pacing:
    """For a link with that `period`. Unless its rates are steady, each pass is one period."""

    def __init__(self, layout: Layout, period: int, is_steady: bool) -> None:
        self._period = period
        self._usual_pass = _usual_pass(layout, period)
        self.pass_length = self._usual_pass if is_steady else period

    def batch_length(self, batch: int) -> int:
        doublings = min(batch, GROWING_BATCHES) // BATCHES_PER_DOUBLING
        length = int(FIRST_PASSES * 2**doublings * self._usual_pass)
        can_be_pooled = length > LEAST_POOLS * POOLED and POOLED % self._period == 0
        step = POOLED if can_be_pooled else self._period
        return max(1, length // step) * step

    def batch_start(self, batch: int) -> int:
        """The intervals in all earlier batches."""
        growing = min(batch, GROWING_BATCHES)
        while_growing = sum(self.batch_length(earlier) for earlier in range(growing))
        return while_growing + (batch - growing) * self.batch_length(batch)

    def units(self, pass_length: int, batch_length: int) -> int:
        """How many a pass is cut into. Each is a power of two of its periods."""
        periods = pass_length // self._period
        most_in_a_unit = min(POOLED, batch_length // LEAST_UNITS) // self._period
        largest_power_of_two = 2 ** floor(log2(max(most_in_a_unit, 1)))
        periods_in_a_unit = gcd(periods, largest_power_of_two)
        return periods // periods_in_a_unit


def _usual_pass(layout: Layout, period: int) -> int:
    intervals = SAMPLES_PER_PASS // max(layout.samples, layout.streams)
    if layout.timing.matrix_varies:
        snapshots = ENTRIES_PER_PASS // layout.entries
        if _is_grouped(layout):
            snapshots = max(GROUPED_SNAPSHOTS_FACTOR * snapshots, LEAST_GROUPED_SNAPSHOTS)
        intervals = min(intervals, snapshots * layout.timing.snapshot)
        if intervals > POOLED and POOLED % period == 0:
            intervals -= intervals % POOLED
    else:
        least = LEAST_FRAMES * layout.frame
        intervals = max(intervals // least, 1) * least
    return max(1, intervals // period) * period


def _is_grouped(layout: Layout) -> bool:
    """Whether fades are solved side by side, without their dense matrices."""
    has_fixed_signatures = not (layout.adaptation.adapts_design or layout.long_codes)
    if not has_fixed_signatures or layout.frame > 1 or layout.entries > ENTRIES_PER_PASS:
        return False
    return layout.structure.groups is not None
