"""The mean of log p(y | x)/p(y): what the channel carries, whatever the receiver.

It can cost far more than the link itself, so unless all samples are asked for it is measured on a
share of each batch. That share follows from the link's sizes, never from the clock.
"""

import numpy as np

from txrx.metrics.metric import UnitSums
from txrx.metrics.scoring.density import Density
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.model.transmission import EffectiveChannel, Transmission

# In units of about a nanosecond, as Density's costs are.
FOR_A_BATCH, FOR_A_SYMBOL, CODED = 3e6, 3.0, 10
FOR_A_STATE, FOR_AN_ENTRY = 2000, 20


class ChannelMeter:
    """Measures a transmission once, however many receivers hear it."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._channel: EffectiveChannel | None = None
        self._densities: dict[Mcs, Density] = {}
        self._measured: Transmission | None = None
        self._samples: dict[str, UnitSums] = {}

    def start_batch(self, intervals: int, passes: int, is_steady: bool) -> None:
        """A steady link's share is its first pass's. Other links spread theirs over all passes."""
        layout = self._layout
        for_symbols = FOR_A_SYMBOL * intervals * layout.streams * (CODED if layout.code else 1)
        self._every_pass = layout.options.measure_channel == "all" or not is_steady or passes == 1
        self._budget = (
            np.inf if layout.options.measure_channel == "all" else FOR_A_BATCH + for_symbols
        )
        self._budget /= 1 if is_steady else passes
        self._passes, self._is_steady = -1, is_steady

    def start_pass(self) -> None:
        self._passes += 1

    def observe(self, transmission: Transmission) -> dict[str, UnitSums]:
        if not self._layout.options.measure_channel or (self._passes and not self._every_pass):
            return {}
        if transmission is not self._measured:
            self._measured, self._samples = (
                transmission,
                {"channel_information": self._measure(transmission)},
            )
        return self._samples

    def _measure(self, whole: Transmission) -> UnitSums:
        layout, (snapshots, frames) = self._layout, whole.received.shape[:2]
        # Costs are those of one state, whose groups are as good a guess as any.
        example = self._density(whole.channel.first(1), whole.mcs)
        for_state = FOR_A_STATE + FOR_AN_ENTRY * layout.entries + example.cost
        snapshots = int(np.clip(self._budget / 2 / (for_state + example.cost), 1, snapshots))
        frames = int(np.clip(self._budget / snapshots / max(example.cost, 1), 1, frames))
        part = whole.first(snapshots, frames)
        density = (
            example
            if snapshots == 1 or not example.feasible
            else Density(part.channel, whole.mcs, layout)
        )
        bits = density.measure(part) if density.feasible else np.full((snapshots, frames), np.nan)
        # The share that is measured depends on the fade and its alphabets. Each sample must weigh
        # as much as the time that it stands for, or cheap fades would count more than dear ones.
        if layout.fades:
            # Frames of one fade are not independent of each other.
            by_unit, stands_for = bits.mean(axis=1), whole.received.shape[1]
        else:
            by_unit = bits[0]
            stands_for = 1 if self._is_steady else whole.received.shape[1] / frames
        return UnitSums(stands_for * by_unit[None], stands_for * layout.frame * layout.chips)

    def _density(self, channel: EffectiveChannel, mcs: Mcs) -> Density:
        if channel is not self._channel:
            self._channel, self._densities = channel, {}
        if mcs not in self._densities:
            self._densities[mcs] = Density(channel, mcs, self._layout)
        return self._densities[mcs]
