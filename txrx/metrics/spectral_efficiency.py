"""The achieved rate in bit/s/Hz, where pulses give the signal a bandwidth."""

import math

from txrx.metrics.gap import achieved_rate
from txrx.metrics.metric import Fields, Metric, Reading


class SpectralEfficiency(Metric):
    """Complex chips take 1 + roll-off times their rate in bandwidth, and real ones half that."""

    total_only = True

    def report(self, reading: Reading) -> Fields:
        layout = self.layout
        roll_off = layout.channel.roll_off
        chips_per_hertz = math.nan
        if roll_off is not None:
            chips_per_hertz = 2 / layout.axes / (1 + roll_off)
        name = achieved_rate(layout)
        return {
            "spectral_efficiency": reading.earlier[name] * chips_per_hertz,
            "spectral_efficiency_se": reading.earlier[f"{name}_se"] * chips_per_hertz,
        }
