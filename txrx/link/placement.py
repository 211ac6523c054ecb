"""Where code blocks lie in time, when their lengths and the fades' have no short common multiple.

In a continuous transmission, such blocks start at every place in a fade equally often. So a short
period is enough, if its blocks start at a random place in its first fade.
"""

from dataclasses import dataclass, field, replace
from math import lcm

import numpy as np

from txrx.coding.placed import PlacedCoder
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs

# A common multiple is the period if it is within either: intervals, and times the longest length.
SHORT_PERIOD = 2**14
FEW_LENGTHS = 4


@dataclass(eq=False)
class Placement:
    """The `period` in intervals, of which up to `slack` pass before its first blocks start."""

    period: int
    slack: int = 0
    is_filled: bool = True  # by every stream's blocks, end to end
    _placed: dict[Mcs, Mcs] = field(default_factory=dict)

    @classmethod
    def of(cls, layout: Layout, spans: list[int]) -> "Placement":
        state = layout.timing.slot
        common, longest = lcm(state, *spans), max([state, *spans])
        if common <= max(SHORT_PERIOD, FEW_LENGTHS * longest):
            return cls(common)
        slack = state - 1 if layout.fades else 0
        snapshots = -(-(longest + slack) // state)
        return cls(snapshots * state, slack, is_filled=False)

    def apply(self, mcs: Mcs, intervals: int, rng: np.random.Generator) -> Mcs:
        """The MCS for a pass of so many intervals."""
        if self.is_filled:
            return mcs
        if self.slack:
            return self._at(mcs, rng.integers(self.slack + 1, size=intervals // self.period))
        # Receivers stay prepared for as long as they meet the same mcs.
        if mcs not in self._placed:
            self._placed[mcs] = self._at(mcs, np.zeros(1, int))
        return self._placed[mcs]

    def _at(self, mcs: Mcs, offsets: np.ndarray) -> Mcs:
        coders = tuple(
            PlacedCoder(coder, self.period, (self.period - self.slack) // coder.span, offsets)
            for coder in mcs.coders
        )
        return replace(mcs, coders=coders)
