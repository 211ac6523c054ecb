"""The information at a receiver's output, symbol by symbol and from its LLRs."""

import numpy as np

from design.checks import Array
from txrx.metrics.metric import Fields, Metric, Observation, Observed, Reading, UnitSums
from txrx.metrics.statistics.tally import Ratio
from txrx.model.layout import Layout

SIGNIFICANT = 4.0  # standard errors below 0, beyond which a mean is not negative by chance


class Information(Metric):
    """In bit/chip: the mean of the log-likelihood ratios that `Scores` holds."""

    keys = ("information", "bit_information")

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._stream_rates: dict[tuple[int, str], Array] = {}

    def observe(self, seen: Observation) -> Observed:
        scored = (seen.scores.information, seen.scores.bit_information)
        return {
            key: UnitSums(seen.scopes.summed(bits), seen.chips)
            for key, bits in zip(self.keys, scored, strict=True)
            if bits is not None
        }

    def report(self, reading: Reading) -> Fields:
        fields: Fields = {}
        for key in self.keys:
            ratio = reading[key]
            fields[key] = np.nan
            if ratio.units > 0:
                fields[key] = float(self._by_stream(reading, key)[reading.streams].sum())
            fields[f"{key}_se"] = float(ratio.standard_error)
        return fields

    def _by_stream(self, reading: Reading, key: str) -> Array:
        """(M,) rates, which all scopes of a row share."""
        if (reading.number, key) not in self._stream_rates:
            streams = reading.all_scopes(key)[: self.layout.streams]
            self._stream_rates[reading.number, key] = _never_negative(streams)
        return self._stream_rates[reading.number, key]


def _never_negative(streams: Ratio) -> Array:
    """Each stream's mean is a lower bound on a rate, so 0 is the better bound where it is less.

    Many weak streams are negative by chance, and raising just those would bias the total. So the
    others are scaled down by as much as those were raised.
    """
    means = streams.mean
    clipped = np.maximum(means, 0)
    total = np.nansum(clipped)
    by_chance = (means < 0) & (means > -SIGNIFICANT * streams.standard_error)
    if not by_chance.any() or not total:
        return clipped
    return np.asarray(clipped * max(1 + means[by_chance].sum() / total, 0))
