"""Where the rate goes, from the MAC capacity down to the goodput."""

import math
from typing import Any

from txrx.metrics.reference import RateCurve

# Each step ends at the rate in this field of the row.
STEPS = {
    "code limits": "sum_rate",
    "sequences": "sequence_rate",
    "receiver": "theory",
    "alphabet": "information",
    "bit-wise demapping": "bit_information",
    "code and overhead": "goodput",
}


def loss_budget(row: dict[str, Any], best: RateCurve, capacity: RateCurve) -> list[dict[str, Any]]:
    """Steps whose `bits` add up to capacity − goodput, and whose `db` add up to the SNR gap.

    The first step's `db` is how far the code limits move the curve, at the goodput. The others
    are read off the maximum sum rate, and add up to `gap_db`. A step whose end was not measured
    is merged into the next.
    """
    steps, merged = [], []
    rate, gap = row["capacity"], best.gap_db(row["goodput"]) - capacity.gap_db(row["goodput"])
    for name, field in STEPS.items():
        merged.append(name)
        if math.isnan(row[field]):
            continue
        new_gap = best.gap_db(row[field])
        steps.append(
            {
                "step": ", ".join(merged),
                "bits": rate - row[field],
                "db": new_gap - gap,
                "rate": row[field],
                "rate_se": row[f"{field}_se"],
            }
        )
        rate, gap, merged = row[field], new_gap, []
    return steps
