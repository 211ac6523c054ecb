"""The last step of the chain: every metric, applied to every receiver's pass."""

import numpy as np

from txrx.metrics import (
    differences,
    error_rates,
    gap,
    goodput,
    information,
    rate_losses,
    silence,
    sinr,
    theory,
)
from txrx.metrics.analytic import rates as reference
from txrx.metrics.channel_information import ChannelMeter
from txrx.metrics.metric import Fields, Observation, Reading, UnitSums, unit_means
from txrx.metrics.scoring.scores import score
from txrx.metrics.statistics.tally import Ratio, Scopes, Tally
from txrx.model.layout import Layout
from txrx.model.transmission import EffectiveChannel, Transmission
from txrx.receivers.host.host import Reception

# The metrics that a stream, a user and the total all have. Each has `observe` and `report`.
METRICS = (theory, information, sinr, error_rates, goodput)


def report(reading: Reading) -> Fields:
    return {name: value for metric in METRICS for name, value in metric.report(reading).items()}


class Meter:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._columns = layout, Scopes(layout.users, layout.design.user_count)
        self._channel_meter = ChannelMeter(layout)
        self._analytic_for: EffectiveChannel | None = None

    def start_batch(self, intervals: int, passes: int, is_steady: bool) -> None:
        self._channel_meter.start_batch(intervals, passes, is_steady)

    def start_pass(self, intervals: int, units: int) -> None:
        self._channel_meter.start_pass()
        self._intervals, self._units = intervals, units
        self._samples: dict[int, dict[str, UnitSums]] = {}

    def measure(self, receiver: int, transmission: Transmission, reception: Reception) -> None:
        layout, units = self._layout, self._units
        scores = score(reception.detection, transmission, layout, units)
        seen = Observation(layout, self._columns, transmission, reception, scores, units)
        seconds = np.array([[reception.seconds + scores.decoding_seconds]])
        samples = self._samples[receiver] = {"seconds": UnitSums(seconds, self._intervals)}
        for metric in (*METRICS, rate_losses, silence):
            samples |= metric.observe(seen)
        samples |= self._channel_meter.observe(transmission)

    def end_pass(self, channel: EffectiveChannel, tally: Tally) -> None:
        layout = self._layout
        if channel is not self._analytic_for:
            self._analytic_for, self._analytic = channel, reference.rates(layout, channel)
        units = self._units if layout.fades else 1
        by_unit = {name: unit_means(rates, units) for name, rates in self._analytic.items()}
        size = self._intervals / units
        for name, rates in by_unit.items():
            tally.add(name, Ratio.of(rates * size, size).sums)
        for receiver, own in self._samples.items():
            if layout.fades and (rate := own.get(gap.achieved(bool(layout.code)))):
                own["above_reference"] = gap.observe(rate, by_unit[layout.reference])
            for name, samples in own.items():
                tally.add(name, Ratio.of(*samples).sums, receiver)
            for name, sums in (
                differences.moments(own, self._samples[0]).items() if receiver else ()
            ):
                tally.add(name, sums, receiver)
