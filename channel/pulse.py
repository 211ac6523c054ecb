"""Root-raised-cosine chips. Times are in chips."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from channel.checks import Array

SAMPLES_PER_CHIP = 2  # enough for any roll-off up to 1, so that nothing is lost
CUT_ENERGY, LONGEST_SPAN = 5e-5, 32


class Pulse(NamedTuple):
    """Cut off `span` chips either side of its peak, and scaled back to unit energy."""

    roll_off: float
    span: int

    def __call__(self, times: Array) -> Array:
        # A sample at the very cut would count on one side and not the other, by rounding.
        kept = np.abs(times) < self.span - 1e-9
        return np.where(kept, _uncut(times, self.roll_off) / np.sqrt(_energy(*self)), 0)


def usual_span(roll_off: float) -> int:
    spans = range(2, LONGEST_SPAN)
    return next((span for span in spans if _energy(roll_off, span) > 1 - CUT_ENERGY), LONGEST_SPAN)


def _uncut(times: Array, roll_off: float) -> Array:
    """The usual quotient, written as three sincs so that it has no 0/0."""
    edges = sum(
        np.cos(np.pi * (times + quarter)) * np.sinc(roll_off * times + quarter)
        for quarter in (-0.25, 0.25)
    )
    return np.asarray((1 - roll_off) * np.sinc((1 - roll_off) * times) + roll_off * edges)


@lru_cache(maxsize=256)
def _energy(roll_off: float, span: int) -> float:
    times = (np.arange(32 * span) + 0.5) / 32
    return float(2 * np.sum(_uncut(times, roll_off) ** 2) / 32)
