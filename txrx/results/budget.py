"""Where the rate goes, from the capacity down to the goodput."""

import math

from txrx.coding.rate_choice import Losses
from txrx.metrics.metric import Fields
from txrx.metrics.reference import RateCurve

STEPS = (
    *("code limits", "sequences", "receiver", "back-off for outage", "alphabet"),
    *("bit-wise demapping", "matcher", "rate margin", "rate steps", "failed blocks"),
    "code and overhead",
)


def loss_budget(
    row: Fields,
    losses: Losses | None,
    failed: float,
    reference: RateCurve,
    capacity: RateCurve | None,
) -> list[Fields]:
    """Steps whose `bits` add up to capacity − goodput, and whose `db` add up to the SNR gap.

    The first step's `db` is how far it moves the curve, at the goodput. The others are read off
    the reference curve, and add up to `gap_db`. A step whose end was not measured is merged into
    the next. Without a capacity, the budget starts at the reference.
    """
    ends = _ends(row, losses, failed)
    first = next(at for at, (field, _) in enumerate(ends.values()) if field == row["reference"])
    names = list(ends)
    steps, merged = [], names[:first]
    rate, gap = row[row["reference"]], 0.0
    if capacity:
        rate, gap = (
            row["capacity"],
            reference.gap_db(row["goodput"]) - capacity.gap_db(row["goodput"]),
        )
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


def _ends(row: Fields, losses: Losses | None, failed: float) -> dict[str, tuple[str, float]]:
    """Each step ends at a field of the row, less some bits. Only steps that can arise."""
    own = losses or Losses()
    ends = {"code limits": ("sum_rate", 0.0), "sequences": ("sequence_rate", 0.0)}
    ends["receiver"] = ("theory", 0.0)
    if own.outage > 0:
        # Without a theory, as with pilots, the receiver's own loss falls to the alphabet's step.
        field = "sequence_rate" if math.isnan(row["theory"]) else "theory"
        if field != "theory":
            del ends["receiver"]
        ends["back-off for outage"] = (field, own.gaussian_outage)
        ends |= {} if field == "theory" else {"receiver": ("theory", 0.0)}
    ends["alphabet"] = ("information", own.outage)
    ends["bit-wise demapping"] = ("bit_information", own.outage)
    small = {"matcher": own.matcher} if own.matcher else {}
    small |= {"rate margin": own.margin, "rate steps": own.steps} if losses else {}
    less = own.outage
    if not math.isnan(row["bit_information"]):
        # With a rate that was fixed too high, more is lost than the channel could have carried.
        small["failed blocks"] = min(failed, max(row["bit_information"] - row["goodput"], 0))
        for name, bits in small.items():
            less += bits
            ends[name] = ("bit_information", less)
    return ends | {"code and overhead": ("goodput", 0.0)}
