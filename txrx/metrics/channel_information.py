"""The mean of log p(y | x)/p(y): what the channel carries, whatever the receiver.

It can cost far more than the link itself, so unless all samples are asked for it is measured on a
share of each batch. That share follows from the link's sizes, never from the clock.
"""

from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.metrics.metric import (
    Fields,
    Metric,
    Observation,
    Observed,
    Pass,
    Reading,
    UnitSums,
    rate_fields,
)
from txrx.metrics.scoring.density import Density
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.model.transmission import Transmission

# What a batch may spend, in rough nanoseconds as Density's costs are: a small part of its own time.
NS_FOR_A_BATCH = 3e6
NS_FOR_A_SYMBOL = 3.0
CODED_FACTOR = 10  # decoding makes a symbol dearer, and so leaves room for more
# What it costs to set a snapshot up: a fixed part, and a part for each entry of its matrix.
NS_FOR_A_SNAPSHOT = 2000
NS_FOR_AN_ENTRY = 20


class _Share(NamedTuple):
    """The first `frames` of the first `snapshots` of each of the first `slots` of a pass."""

    slots: int
    snapshots: int
    frames: int


class ChannelInformation(Metric):
    """Measures a transmission once, however many receivers hear it.

    p(y | x) is known only where the matrix is exact.
    """

    keys = ("channel_information",)
    total_only = True

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self._channel: EffectiveChannel | None = None
        self._densities: dict[Mcs, Density] = {}
        self._measured: Transmission | None = None

    def observe(self, seen: Observation) -> Observed:
        layout = self.layout
        if not (layout.options.measure_channel and layout.matrix_is_exact):
            return {}
        budget_ns = self._budget_ns(seen.this_pass)
        if not budget_ns:
            return {}
        if seen.transmission is not self._measured:
            self._measured = seen.transmission
            self._sums = self._measure(seen.transmission, budget_ns, seen.this_pass.is_steady)
        return {"channel_information": self._sums}

    def report(self, reading: Reading) -> Fields:
        return rate_fields("channel_information", reading["channel_information"])

    def _budget_ns(self, this_pass: Pass) -> float:
        """The time that this pass may take.

        With one MCS, any pass is as good as another, so the first gets the whole batch's time. If
        the MCS changes, every pass gets an equal part.
        """
        layout = self.layout
        if layout.options.measure_channel == "all":
            return np.inf
        for_symbols = NS_FOR_A_SYMBOL * this_pass.batch_intervals * layout.streams
        if layout.code:
            for_symbols *= CODED_FACTOR
        for_the_batch = NS_FOR_A_BATCH + for_symbols
        if not this_pass.is_steady:
            return for_the_batch / this_pass.batch_passes
        return for_the_batch if this_pass.number == 0 else 0

    def _measure(self, whole: Transmission, budget_ns: float, is_steady: bool) -> UnitSums:
        layout = self.layout
        # Costs are those of one snapshot, whose groups are as good a guess as any.
        example = self._density(whole.channel.picked(slice(1)), whole.mcs)
        share = self._share(whole, example.cost, budget_ns)
        bits = self._bits(whole, share, example)

        # The share that is measured depends on the fade and its alphabets. Each sample must weigh
        # as much as the time that it stands for, or cheap fades would count more than dear ones.
        frames = whole.received.shape[1]
        if layout.timing.matrix_varies:
            # The frames of one slot are not independent of each other.
            by_unit = bits.reshape(share.slots, -1).mean(axis=1)
            stands_for: float = frames * whole.channel.snapshots_per_slot
        else:
            by_unit = bits[0]
            stands_for = 1 if is_steady else frames / share.frames
        return UnitSums(stands_for * by_unit[None], stands_for * layout.frame * layout.chips)

    def _share(self, whole: Transmission, frame_ns: float, budget_ns: float) -> _Share:
        """As many slots as half the budget buys, as they are independent, and then more of each."""
        snapshots, frames, _ = whole.received.shape
        in_a_slot = whole.channel.snapshots_per_slot
        set_up_ns = NS_FOR_A_SNAPSHOT + NS_FOR_AN_ENTRY * self.layout.entries + frame_ns
        affordable = budget_ns / 2 / (set_up_ns + frame_ns)
        kept_slots = int(np.clip(affordable, 1, snapshots // in_a_slot))
        kept_snapshots = int(np.clip(affordable / kept_slots, 1, in_a_slot))
        kept_frames = int(np.clip(budget_ns / kept_slots / max(frame_ns, 1), 1, frames))
        return _Share(kept_slots, kept_snapshots, kept_frames)

    def _bits(self, whole: Transmission, share: _Share, example: Density) -> Array:
        """(snapshots, frames); NaN if p(y) has too many terms."""
        count = share.slots * share.snapshots
        in_a_slot = whole.channel.snapshots_per_slot
        picked: slice | Array = slice(count)
        if share.snapshots < in_a_slot:
            slot_starts = in_a_slot * np.arange(share.slots)
            picked = np.add.outer(slot_starts, np.arange(share.snapshots)).ravel()
        part = whole.part(picked, share.frames)

        density = example
        if count > 1 and example.feasible:
            density = Density(part.channel, whole.mcs, self.layout)
        if not density.feasible:
            return np.full((count, share.frames), np.nan)
        return density.measure(part)

    def _density(self, channel: EffectiveChannel, mcs: Mcs) -> Density:
        if channel is not self._channel:
            self._channel = channel
            self._densities = {}
        if mcs not in self._densities:
            self._densities[mcs] = Density(channel, mcs, self.layout)
        return self._densities[mcs]
