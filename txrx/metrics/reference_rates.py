"""The link's analytic rates, as means over the snapshots that were simulated."""

from txrx.metrics.analytic import rates
from txrx.metrics.analytic.rates import AT_THE_POINT
from txrx.metrics.metric import (
    Fields,
    Metric,
    Observation,
    Observed,
    Reading,
    UnitSums,
    analytic_fields,
    unit_means,
)
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.layout import Layout


class ReferenceRates(Metric):
    """They are for the sequences and the channel alone, with no stream silent and no stage.

    In place of scopes, a curve has a ratio for each SNR offset, and `fdma_rate` one for each user.
    """

    keys = ("capacity", "sum_rate", "sequence_rate", "fdma_rate")
    total_only = True
    is_shared = True

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._channel: EffectiveChannel | None = None

    def observe(self, seen: Observation) -> Observed:
        channel = seen.transmission.offered
        if channel is not self._channel:
            self._channel = channel
            self._rates = rates.rates(self.layout, channel)
        units = seen.units if self.layout.timing.matrix_varies else 1
        intervals = seen.transmission.intervals / units
        return {
            name: UnitSums(unit_means(by_snapshot, units) * intervals, intervals)
            for name, by_snapshot in self._rates.items()
        }

    def report(self, reading: Reading) -> Fields:
        layout = self.layout
        tally = reading.tally
        fields: Fields = {}
        for name in ("capacity", "sum_rate"):
            fields |= analytic_fields(name, tally.get(name, index=AT_THE_POINT), layout.fades)
        is_a_curve = layout.reference == "sequence_rate"
        joint = tally.get("sequence_rate", index=AT_THE_POINT if is_a_curve else 0)
        fields |= analytic_fields("sequence_rate", joint, layout.timing.matrix_varies)
        fields["sequence_loss"] = fields["sum_rate"] - fields["sequence_rate"]
        return fields


def fdma_fields(reading: Reading, user: int) -> Fields:
    """A user's share of the maximum sum rate."""
    share = reading.tally.get("fdma_rate", index=user)
    return analytic_fields("fdma_rate", share, reading.layout.fades)
