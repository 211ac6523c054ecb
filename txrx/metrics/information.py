"""The information at a receiver's output, symbol by symbol and from its LLRs."""

import numpy as np

from design.checks import Array
from txrx.metrics.metric import Fields, Observation, Reading, UnitSums
from txrx.metrics.statistics.tally import Ratio

SIGNIFICANT = 4.0  # standard errors


def observe(seen: Observation) -> dict[str, UnitSums]:
    found = {"information": seen.scores.information, "bit_information": seen.scores.bit_information}
    return {
        name: UnitSums(seen.columns.summed(bits), seen.chips)
        for name, bits in found.items()
        if bits is not None
    }


def report(reading: Reading) -> Fields:
    found: Fields = {}
    for name in ("information", "bit_information"):
        ratio, value = reading[name], np.nan
        if ratio.units > 0:
            by_stream = reading.shared(name, _never_negative)
            value = by_stream[reading.streams].sum()
        found |= {name: float(value), f"{name}_se": float(ratio.standard_error)}
    return found


def _never_negative(streams: Ratio) -> Array:
    """Each stream's mean is a lower bound on a rate, so 0 is the better bound where it is less.

    The others make up for a mean that is negative by chance, or the total would be biased.
    """
    means = streams.mean
    clipped = np.maximum(means, 0)
    by_chance = (means < 0) & (means > -SIGNIFICANT * streams.standard_error)
    if not by_chance.any() or not np.nansum(clipped):
        return clipped
    return np.asarray(clipped * max(1 + means[by_chance].sum() / np.nansum(clipped), 0))
