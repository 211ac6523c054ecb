"""Where code blocks lie in time, when their lengths and the fades' have no short common multiple.

In an endless stream, such blocks start at every place in a fade equally often. So a short period
is enough, if its blocks start at a random place in its first fade.
"""

from dataclasses import dataclass, field, replace
from math import lcm

import numpy as np

from txrx.coding.placed import PlacedCoder
from txrx.model.layout import Layout
from txrx.model.mcs import Scheme

# A common multiple is the period if it is within either: intervals, and times the longest length.
SHORT_PERIOD = 2**14
FEW_LENGTHS = 4


@dataclass(eq=False)
class Placement:
    """The `period` in intervals, of which up to `slack` pass before its first blocks start."""

    period: int
    slack: int = 0
    is_filled: bool = True  # by every stream's blocks, end to end
    _placed: dict[Scheme, Scheme] = field(default_factory=dict)

    @classmethod
    def of(cls, layout: Layout, spans: list[int]) -> "Placement":
        state = layout.state_length
        common, longest = lcm(state, *spans), max([state, *spans])
        if common <= max(SHORT_PERIOD, FEW_LENGTHS * longest):
            return cls(common)
        slack = state - 1 if layout.fades else 0
        states = -(-(longest + slack) // state)
        return cls(states * state, slack, is_filled=False)

    def apply(self, scheme: Scheme, intervals: int, rng: np.random.Generator) -> Scheme:
        """The scheme for a pass of so many intervals."""
        if self.is_filled:
            return scheme
        if self.slack:
            return self._at(scheme, rng.integers(self.slack + 1, size=intervals // self.period))
        # Receivers stay prepared for as long as they meet the same scheme.
        if scheme not in self._placed:
            self._placed[scheme] = self._at(scheme, np.zeros(1, int))
        return self._placed[scheme]

    def _at(self, scheme: Scheme, offsets: np.ndarray) -> Scheme:
        coders = tuple(
            PlacedCoder(coder, self.period, (self.period - self.slack) // coder.span, offsets)
            for coder in scheme.coders
        )
        return replace(scheme, coders=coders)
