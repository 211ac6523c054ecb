"""Where code blocks lie in time, when their lengths and the fades' have no short common multiple.

In a continuous transmission, such blocks start at every place in a fade equally often. So a short
period is enough, if its blocks start at a random place in its first fade.
"""

from dataclasses import dataclass, field, replace
from math import ceil, lcm

import numpy as np

from txrx.coding.placed import PlacedCoder
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs

# A common multiple of up to this many intervals is cheap enough to be the period.
SHORT_PERIOD = 2**14
# So is one of up to this many times the longest block or slot, as no period is shorter than that.
FEW_LENGTHS = 4


@dataclass(eq=False)
class Placement:
    """A link's period, and where its blocks start.

    Attributes:
        period: Its length, in intervals.
        slack: The most intervals that pass before its first blocks start.
        is_filled: Whether every stream's blocks fill it from end to end.
    """

    period: int
    slack: int = 0
    is_filled: bool = True
    _placed: dict[Mcs, Mcs] = field(default_factory=dict)

    @classmethod
    def of(cls, layout: Layout, spans: list[int]) -> "Placement":
        """The placement for streams whose blocks last `spans` intervals; [] if they are uncoded."""
        slot_length = layout.timing.slot
        common_multiple = lcm(slot_length, *spans)
        longest = max([slot_length, *spans])
        if common_multiple <= max(SHORT_PERIOD, FEW_LENGTHS * longest):
            return cls(common_multiple)
        # Without fading, all places are alike.
        slack = slot_length - 1 if layout.fades else 0
        slots = ceil((longest + slack) / slot_length)
        return cls(slots * slot_length, slack, is_filled=False)

    def apply(self, mcs: Mcs, intervals: int, rng: np.random.Generator) -> Mcs:
        """The MCS with its blocks placed, for a pass of so many intervals."""
        if self.is_filled:
            return mcs
        if self.slack:
            periods = intervals // self.period
            offsets = rng.integers(self.slack + 1, size=periods)
            return self._with_offsets(mcs, offsets)
        # Receivers stay prepared for as long as they meet the same MCS object, so it is kept.
        if mcs not in self._placed:
            self._placed[mcs] = self._with_offsets(mcs, np.zeros(1, int))
        return self._placed[mcs]

    def _with_offsets(self, mcs: Mcs, offsets: np.ndarray) -> Mcs:
        """`offsets` has the interval of each period in which its first blocks start."""
        coders = []
        for coder in mcs.coders:
            blocks_per_period = (self.period - self.slack) // coder.span
            coders.append(PlacedCoder(coder, self.period, blocks_per_period, offsets))
        return replace(mcs, coders=tuple(coders))
