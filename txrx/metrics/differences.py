"""A receiver less the run's first, unit by unit, so that what they suffer in common cancels."""

import numpy as np

from txrx.metrics.intervals import mean_interval
from txrx.metrics.metric import Fields, Reading, Samples

COMPARED = ("information", "bit_information", "ber", "bler", "goodput")


def compare(own: dict[str, Samples], first: dict[str, Samples]) -> dict[str, Samples]:
    found = {}
    for name in (name for name in COMPARED if name in own and name in first):
        (x, n), (y, m) = (
            (amounts[-1], np.broadcast_to(sizes, amounts.shape)[-1])
            for amounts, sizes in (own[name], first[name])
        )
        found[f"{name}_diff"] = Samples((x - y * n / m)[None], n[None])
    return found


def report(total: Reading) -> Fields:
    found: Fields = {}
    for name in (f"{name}_diff" for name in COMPARED):
        low, high = mean_interval(total[name])
        found |= {name: total[name].mean, f"{name}_low": low, f"{name}_high": high}
    return found
