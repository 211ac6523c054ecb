"""Outdated reports of a fade."""

from dataclasses import replace

import numpy as np

from channel.model import Channel
from channel.realisation import Realisation


def correlated(
    channel: Channel, known: Realisation, gain: int, rng: np.random.Generator
) -> Realisation:
    """States with the same line of sight, whose scattered part is ρ · known + √(1 − ρ²) · fresh.

    The pair is symmetric: this draws a report from the truth, or the truth from a report.
    """
    fresh = channel.draw(known.taps.shape[-2], gain, len(known.taps), rng)
    rho = channel.feedback_correlation
    scattered = rho * (known.taps - known.sight) + np.sqrt(1 - rho**2) * (fresh.taps - fresh.sight)
    return replace(known, taps=known.sight + scattered)
