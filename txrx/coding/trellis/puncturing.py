"""Which bits of a rate-1/2 convolutional code are sent, for the rate p/(p + 1).

A *pattern* is (p, 2) truth values: whether each output is sent at each of the p steps of a period.
The usual code (133, 171) has its standard patterns, with its generators in either order. For any
other, the candidates send both outputs at the first step, and one at each of the others. Those that
make the code catastrophic are left out. Of the rest, the pattern is the one with

1. the greatest free distance,
2. then the fewest wrong message bits, summed over the error events of that weight that start in
   one period, which is the first term of the union bound on the bit error rate,
3. and then the earliest use of the first output.

This rule defines the codes, so it must never change. It is worked out in whole numbers.
"""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.coding.trellis.generators import in_octal, trellis_of
from txrx.coding.trellis.tables import Trellis

# The periods that are offered, for the rates 2/3 to 7/8.
PERIODS = range(2, 8)
STANDARD_CODE = (0o133, 0o171)
# For each period, the steps at which each of those generators is sent. Rates 2/3, 3/4 and 5/6 are
# as in IEEE 802.11, and those and 7/8 as in DVB-S, which lists 171 first.
STANDARD_PATTERNS = {
    2: ("11", "10"),
    3: ("110", "101"),
    4: ("1111", "1000"),
    5: ("11010", "10101"),
    6: ("111010", "100101"),
    7: ("1111010", "1000101"),
}
BOTH, FIRST, SECOND = (True, True), (True, False), (False, True)
# The weight of a path that does not exist: above that of any that does.
UNREACHED = 2**20


class Events(NamedTuple):
    """The lightest error events, which are paths that leave state 0 and end on their return."""

    free_distance: int
    wrong_bits: int


def puncturing_pattern(generators: tuple[int, ...], period: int) -> Array:
    """The pattern (period, 2) of a pair of generators."""
    if set(generators) != set(STANDARD_CODE):
        return best_pattern(generators, period)
    rows = dict(zip(STANDARD_CODE, STANDARD_PATTERNS[period], strict=True))
    is_sent = [[digit == "1" for digit in rows[generator]] for generator in generators]
    return np.array(is_sent).T


@cache
def best_pattern(generators: tuple[int, ...], period: int) -> Array:
    """The pattern (period, 2) that the rule chooses for a pair of generators."""
    trellis = trellis_of(generators)
    later_steps = product((FIRST, SECOND), repeat=period - 1)
    candidates = [np.array([BOTH, *steps]) for steps in later_steps]
    sound = [pattern for pattern in candidates if not is_catastrophic(trellis, pattern)]
    if not sound:
        raise ValueError(
            f"rate {period}/{period + 1} makes the generators {in_octal(generators)} "
            "catastrophic, with any of the usual patterns of puncturing"
        )

    def demerit(pattern: Array) -> tuple[int, int]:
        events = lightest_events(trellis, pattern)
        return -events.free_distance, events.wrong_bits

    return min(sound, key=demerit)  # the first, if several are equal


def is_catastrophic(trellis: Trellis, pattern: Array) -> bool:
    """Whether a path can send only zeros for ever, although its inputs are not all 0."""
    is_silent = _sent_weights(trellis, pattern) == 0
    # Staying in state 0 is harmless, but a silent path may wait there for any step of the period.
    is_silent[:, 0, 0] = False
    # The ends of ever longer silent paths. They die out unless there is a loop.
    is_reached = np.ones(is_silent.shape[:2], bool)
    while is_reached.any():
        still_reached = np.any(is_silent & _before(is_reached, trellis), axis=2)
        still_reached[:, 0] = still_reached[:, 0].any()
        if np.array_equal(still_reached, is_reached):
            return True
        is_reached = still_reached
    return False


def lightest_events(trellis: Trellis, pattern: Array) -> Events:
    """Those that start within one period, in a code that is not catastrophic.

    For each step of the period and each state, it finds the least weight of the paths that get
    there from state 0, their number, and the ones in their inputs. Each round adds a step to them.
    """
    branch_weights = _sent_weights(trellis, pattern)
    branch_weights[:, 0, 0] = UNREACHED  # staying in state 0 is no error
    branch_inputs = trellis.label_bits[trellis.entering_labels, 0]
    found = np.zeros((3, *branch_weights.shape[:2]), np.int64)
    found[0] = UNREACHED
    while True:
        starts = found.copy()
        starts[:, :, 0] = [[0], [1], [0]]  # in state 0, one path starts afresh
        weights, paths, ones = (_before(values, trellis) for values in starts)
        weights = weights + branch_weights
        least = np.minimum(weights.min(axis=2), UNREACHED)
        is_lightest = (weights == least[..., None]) & (weights < UNREACHED)
        lightest_paths = np.sum(is_lightest * paths, axis=2)
        lightest_ones = np.sum(is_lightest * (ones + paths * branch_inputs), axis=2)
        longer = np.array([least, lightest_paths, lightest_ones])
        if np.array_equal(longer, found):
            break
        found = longer
    event_weights, _, event_ones = found[:, :, 0]
    free_distance = event_weights.min()
    return Events(int(free_distance), int(event_ones[event_weights == free_distance].sum()))


def _sent_weights(trellis: Trellis, pattern: Array) -> Array:
    """(period, S, 2): the ones that are sent on the branches that enter each state."""
    label_weights = pattern.astype(np.int64) @ trellis.label_bits[:, 1:].T
    return np.asarray(label_weights[:, trellis.entering_labels])


def _before(values: Array, trellis: Trellis) -> Array:
    """(period, S, 2): the `values` (period, S) of each state's predecessors, a step earlier."""
    return np.asarray(np.roll(values, 1, axis=0)[:, trellis.predecessors])
