"""Root-raised-cosine chips. Times are in chips."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from channel.checks import Array

# The pulse occupies at most twice the chip rate, at roll-off 1, so two samples lose nothing.
SAMPLES_PER_CHIP = 2
# The fraction of the pulse's energy (−43 dB) that the default span may cut off. A smaller one needs
# more taps, and so longer frames.
CUT_ENERGY = 5e-5
# The shortest default span, in chips: the main lobe and about one side lobe.
SHORTEST_SPAN = 2
# The longest default span, in chips. It bounds the taps at roll-offs near 0, whose tails are long.
LONGEST_SPAN = 32
# In chips: how far inside the span the cut is made. A sample at the very cut would otherwise count
# on one side and not the other, by rounding.
CUT_GUARD = 1e-9
# The points in a chip at which the energy is summed, which is far finer than the pulse varies.
ENERGY_POINTS_PER_CHIP = 32
# The energies that are remembered: enough for all the spans tried for eight roll-offs.
CACHED_ENERGIES = 256


class Pulse(NamedTuple):
    """A root-raised-cosine pulse that is cut off, and scaled back to unit energy.

    Attributes:
        roll_off: β, from 0 to 1. The pulse occupies 1 + β times the chip rate.
        span: The chips that are kept on either side of the peak.
    """

    roll_off: float
    span: int

    def __call__(self, times: Array) -> Array:
        """The pulse at these times from its peak, in chips."""
        is_kept = np.abs(times) < self.span - CUT_GUARD
        values = _uncut(times, self.roll_off) / np.sqrt(_kept_energy(self.roll_off, self.span))
        return np.where(is_kept, values, 0)


def usual_span(roll_off: float) -> int:
    """The default span in chips: the shortest that cuts off less than CUT_ENERGY, if any does."""
    for span in range(SHORTEST_SPAN, LONGEST_SPAN):
        if _kept_energy(roll_off, span) > 1 - CUT_ENERGY:
            return span
    return LONGEST_SPAN


def _uncut(times: Array, roll_off: float) -> Array:
    """The whole pulse, of unit energy.

    The usual formula, (sin(π(1 − β)t) + 4βt cos(π(1 + β)t)) / (πt(1 − (4βt)²)), is 0/0 at t = 0 and
    t = ±1/4β. Transforming the spectrum piece by piece gives a form that is not. Its flat middle
    gives (1 − β) sinc((1 − β)t), and its cosine edges β Σ cos(π(t ± ¼)) sinc(βt ± ¼).
    """
    middle = (1 - roll_off) * np.sinc((1 - roll_off) * times)
    minus_term = np.cos(np.pi * (times - 1 / 4)) * np.sinc(roll_off * times - 1 / 4)
    plus_term = np.cos(np.pi * (times + 1 / 4)) * np.sinc(roll_off * times + 1 / 4)
    return np.asarray(middle + roll_off * (minus_term + plus_term))


@lru_cache(maxsize=CACHED_ENERGIES)
def _kept_energy(roll_off: float, span: int) -> float:
    """The energy within `span` chips of the peak: twice that of one side, by the midpoint rule."""
    times = (np.arange(ENERGY_POINTS_PER_CHIP * span) + 0.5) / ENERGY_POINTS_PER_CHIP
    return float(2 * np.sum(_uncut(times, roll_off) ** 2) / ENERGY_POINTS_PER_CHIP)
