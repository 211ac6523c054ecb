"""A receiver less the run's first, unit by unit, so that what they suffer in common cancels.

In unit i, the first receiver has the amount y_i out of m_i, and the other x_i out of n_i. The
difference is d = Σx/Σn − Σy/Σm. To first order, unit i moves it by

    e_i = (x_i − r_x·n_i)/Σn − (y_i − r_y·m_i)/Σm,        with r_x and r_y the two ratios.

That is a weighted sum of the unit's `Term`s, with weights that are known only at the end. So the
tally keeps the sums of all products of three terms, from which Σe² and Σe³ follow. The terms hold
x − y and n − m, not x and n, so that nothing is lost to rounding when the receivers nearly agree.

Differences of rare errors are skewed, and Student's interval then misses on one side. Hall's (1992)
transformation t → t + a·t² + a²·t³/3 + a/2, with a = skewness/3, removes that. Its inverse, applied
to Student's quantiles, gives the ends of the interval.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from design.checks import Array
from txrx.metrics.metric import Fields, Metric, Observation, Observed, Reading, UnitSums
from txrx.metrics.statistics.intervals import UPPER_QUANTILE

COMPARED = ("information", "bit_information", "ber", "bler", "goodput")
# Limits on |a|. Above the first, the inverse grows so steep that one odd unit would set an end.
# Below the second, it is the identity, and dividing by a would only add rounding.
MOST_SKEW = 0.12
NO_SKEW = 1e-6


class Term(NamedTuple):
    """A unit's 1, the first receiver's amount and size, and the other's excess over them."""

    one: float
    amount: float
    size: float
    more_amount: float
    more_size: float


class Difference(NamedTuple):
    """With the ends of its 95% interval."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


class Differences(Metric):
    """`moments` are the sums of products of three terms, and `cubes` is Σ|x − y|³."""

    keys = tuple(f"{name}_{kind}" for name in COMPARED for kind in ("moments", "cubes"))
    total_only = True

    def observe(self, seen: Observation) -> Observed:
        first = seen.of_first_receiver
        observed: Observed = {}
        for name in COMPARED:
            if first is None or name not in first or name not in seen.earlier:
                continue
            x, n = _of_the_total(seen.earlier[name])
            y, m = _of_the_total(first[name])
            terms = np.array([np.ones(len(x)), y, m, x - y, n - m])
            observed[f"{name}_moments"] = (terms[:, None] * terms) @ terms.T
            observed[f"{name}_cubes"] = np.array([np.sum(np.abs(x - y) ** 3)])
        return observed

    def report(self, reading: Reading) -> Fields:
        burst = reading.burst
        bursts = {"ber": burst.bit_errors, "bler": burst.blocks, "goodput": burst.payload}
        fields: Fields = {}
        for name in COMPARED:
            moments = reading.tally.raw(f"{name}_moments", reading.number)
            cubes = reading.tally.raw(f"{name}_cubes", reading.number)
            difference = Difference()
            if moments is not None and cubes is not None:
                difference = _difference(moments, float(cubes[0]), bursts.get(name, 0))
            fields[f"{name}_diff"] = difference.value
            fields[f"{name}_diff_low"] = difference.low
            fields[f"{name}_diff_high"] = difference.high
        return fields


def _of_the_total(sums: UnitSums) -> tuple[Array, Array]:
    """(units,) amounts and sizes."""
    return sums.amounts[-1], np.broadcast_to(sums.sizes, sums.amounts.shape)[-1]


def _difference(moments: Array, cubes: float, burst: float) -> Difference:
    """`burst` is the most that one event can add to a count, and 0 for what is not a count."""
    pairs = moments[0]  # the products of two terms, as the first term is 1
    totals = Term(*pairs[0])
    units = totals.one
    other_size = totals.size + totals.more_size
    if not (other_size > 0 and totals.size > 0):
        return Difference()
    first_ratio = totals.amount / totals.size
    value = (totals.more_amount - first_ratio * totals.more_size) / other_size

    of_amount = 1 / other_size - 1 / totals.size
    weights = np.array(
        Term(
            one=0,
            amount=of_amount,
            size=-first_ratio * of_amount - value / other_size,
            more_amount=1 / other_size,
            more_size=-(first_ratio + value) / other_size,
        )
    )
    sum_of_squares = max(weights @ pairs @ weights, 0)
    sum_of_cubes = weights @ (moments @ weights) @ weights

    variance = sum_of_squares * units / (units - 1) if units > 1 else math.nan
    # Counts allow for one event each way that has not been seen.
    variance += 2 * (_event_size(pairs, cubes, burst) / other_size) ** 2
    if not variance > 0:
        return Difference(value, value + variance, value + variance)

    skew = float(np.clip(sum_of_cubes / variance**1.5 / 3, -MOST_SKEW, MOST_SKEW))
    ends = np.array([1, -1]) * stdtrit(units - 1, UPPER_QUANTILE)
    if abs(skew) > NO_SKEW:
        ends = (np.cbrt(1 + 3 * skew * (ends - skew / 2)) - 1) / skew
    low, high = value - np.sqrt(variance) * ends
    return Difference(value, low, high)


def _event_size(pairs: Array, cubes: float, burst: float) -> float:
    """Σ|x − y|³/Σ|x − y|² is the size of the events that make most of the variance."""
    squares = Term(*np.diagonal(pairs)).more_amount
    if not squares:
        return burst
    return min(burst, max(1, cubes / squares))
