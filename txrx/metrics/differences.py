"""A receiver less the run's first, unit by unit, so that what they suffer in common cancels."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from design.checks import Array
from txrx.metrics.metric import Fields, Reading, UnitSums

COMPARED = ("information", "bit_information", "ber", "bler", "goodput")


class Term(NamedTuple):
    """A unit's 1, the first receiver's amount and size, and the other's excess over them."""

    one: float
    amount: float
    size: float
    more_amount: float
    more_size: float


def moments(own: dict[str, UnitSums], first: dict[str, UnitSums]) -> dict[str, Array]:
    """For each measure, the sums over units of all products of three terms, and of |excess|³."""
    found = {}
    for name in (name for name in COMPARED if name in own and name in first):
        (x, n), (y, m) = (
            (amounts[-1], np.broadcast_to(sizes, amounts.shape)[-1])
            for amounts, sizes in (own[name], first[name])
        )
        terms = np.array([np.ones(len(x)), y, m, x - y, n - m])
        found[f"{name}_moments"] = (terms[:, None] * terms) @ terms.T
        found[f"{name}_cubes"] = np.array([np.sum(np.abs(x - y) ** 3)])
    return found


def report(total: Reading) -> Fields:
    found: Fields = {}
    burst = total.burst
    events = {"ber": burst.bit_errors, "bler": burst.blocks, "goodput": burst.payload}
    for name in COMPARED:
        sums, cubes = (
            total.tally.raw(f"{name}_{kind}", total.receiver) for kind in ("moments", "cubes")
        )
        values = (math.nan,) * 3
        if sums is not None and cubes is not None:
            values = _difference(sums, float(cubes[0]), events.get(name, 0))
        found |= dict(
            zip((f"{name}_diff{end}" for end in ("", "_low", "_high")), values, strict=True)
        )
    return found


def _difference(sums: Array, cubes: float, burst: float) -> tuple[float, float, float]:
    """With a 95% interval that is corrected for skew (Hall, 1992).

    For counts, which come in events of at most `burst`, one unseen event each way is allowed for.
    """
    totals = Term(*sums[0, 0])
    size, units = totals.size + totals.more_size, totals.one
    if not (size > 0 and totals.size > 0):
        return math.nan, math.nan, math.nan
    first = totals.amount / totals.size
    excess = (totals.more_amount - first * totals.more_size) / size
    # How each unit moves the difference of the two ratios, to first order.
    shrink = 1 / size - 1 / totals.size
    effect = np.array(
        Term(0, shrink, -first * shrink - excess / size, 1 / size, -(first + excess) / size)
    )
    squares, third = max(effect @ sums[0] @ effect, 0), effect @ (sums @ effect) @ effect
    scatter = Term(*np.diagonal(sums[0])).more_amount
    event = min(burst, max(1, cubes / scatter)) if scatter else burst
    variance = squares * units / (units - 1) if units > 1 else math.nan
    variance += 2 * (event / size) ** 2
    if not variance > 0:
        return excess, excess + variance, excess + variance
    skew = float(np.clip(third / variance**1.5 / 3, -0.12, 0.12))
    ends = np.array([1, -1]) * stdtrit(units - 1, 0.975)
    if abs(skew) > 1e-6:
        ends = (np.cbrt(1 + 3 * skew * (ends - skew / 2)) - 1) / skew
    low, high = excess - np.sqrt(variance) * ends
    return excess, low, high
