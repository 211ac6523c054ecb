"""Where the rate goes, from the capacity down to the goodput."""

import math
from typing import NamedTuple

from txrx.metrics.analytic.rates import RateCurve
from txrx.metrics.metric import Fields
from txrx.model.mcs import Losses

STEPS = (
    "flat reference",
    "code limits",
    "multipath",
    "sequences",
    "receiver",
    "silent streams",
    "back-off for outage",
    "alphabet",
    "bit-wise demapping",
    "matcher",
    "rate margin",
    "rate steps",
    "failed blocks",
    "code and overhead",
)


class Causes(NamedTuple):
    """What a row's own fields do not show. Rates are in bit/chip."""

    forecast: Losses | None  # None unless the rates were chosen
    failed: float
    silenced: float
    limits_bind: bool  # whether any user is oversized


class End(NamedTuple):
    """A step ends at a `field` of the row, `less` some bits."""

    field: str
    less: float = 0.0


def loss_budget(
    row: Fields, causes: Causes, reference: RateCurve, capacity: RateCurve | None
) -> list[Fields]:
    """Steps whose `bits` add up to capacity − goodput, and whose `db` add up to the SNR gap.

    The first step's `db` is how far it moves the curve, at the goodput. The others are read off
    the reference curve, and add up to `gap_db`. A step whose end was not measured is merged into
    the next. Without a capacity, the budget starts at the reference.
    """
    ends = _ends_of_the_channel(row, causes) | _ends_of_the_link(row, causes)
    names = list(ends)
    first = next(at for at, end in enumerate(ends.values()) if end.field == row["reference"])
    steps, merged = [], names[:first]
    rate, gap = row[row["reference"]], 0.0
    if capacity:
        rate = row["capacity"]
        gap = reference.gap_db(row["goodput"]) - capacity.gap_db(row["goodput"])
    else:
        first, merged = first + 1, []
    for name in names[first:]:
        field, less = ends[name]
        merged.append(name)
        if math.isnan(row[field]):
            continue
        end = row[field] - less
        new_gap = reference.gap_db(end)
        step = {"step": ", ".join(merged), "bits": rate - end, "db": new_gap - gap, "rate": end}
        steps.append(step | {"rate_se": row[f"{field}_se"]})
        rate, gap, merged = end, new_gap, []
    return steps


def _ends_of_the_channel(row: Fields, causes: Causes) -> dict[str, End]:
    """Down to the joint rate. Under multipath, the reference is the formula for a flat channel."""
    if row["sum_rate_is_maximum"] or row["reference"] != "sum_rate":
        return {"code limits": End("sum_rate"), "sequences": End("sequence_rate")}
    to_the_reference = "flat reference, code limits" if causes.limits_bind else "flat reference"
    return {to_the_reference: End("sum_rate"), "multipath, sequences": End("sequence_rate")}


def _ends_of_the_link(row: Fields, causes: Causes) -> dict[str, End]:
    """From the joint rate to the goodput. Only steps that can arise."""
    # With a rate that was fixed too high, more is lost than the channel could have carried.
    unused = max(row["bit_information"] - row["goodput"], 0)
    failed = min(causes.failed, unused)
    forecast = _within(causes.forecast or Losses(), unused - failed)

    held_back = {}
    has_theory = not math.isnan(row["theory"])
    start = "theory" if has_theory else "sequence_rate"
    if causes.silenced < 0:
        held_back["silent streams"] = End(start, causes.silenced)
    if forecast.outage > 0 or causes.silenced > 0:
        held_back["back-off for outage"] = End(start, causes.silenced + forecast.gaussian_outage)
    # Without a theory, as with pilots, the receiver's own loss falls to the alphabet's step.
    receiver = {"receiver": End("theory")}
    ends = receiver | held_back if has_theory else held_back | receiver

    ends["alphabet"] = End("information", forecast.outage)
    ends["bit-wise demapping"] = End("bit_information", forecast.outage)
    if not math.isnan(row["bit_information"]):
        small = {"matcher": forecast.matcher} if forecast.matcher else {}
        if causes.forecast:
            small |= {"rate margin": forecast.margin, "rate steps": forecast.steps}
        less = forecast.outage
        for name, bits in (small | {"failed blocks": failed}).items():
            less += bits
            ends[name] = End("bit_information", less)
    return ends | {"code and overhead": End("goodput")}


def _within(forecast: Losses, room: float) -> Losses:
    """Forecast losses cannot be more than the `room` that was measured, as on unlucky fades."""
    total = forecast.outage + forecast.matcher + forecast.margin + forecast.steps
    if math.isnan(room) or total <= room:
        return forecast
    return Losses(*(bits * room / total for bits in forecast))
