"""Outdated reports of a fade.

A report has the fade's line of sight, but only the correlation ρ with its scattered part. For
Gaussian scattered parts, with a fresh one that is independent of the known one, the other is

    ρ · known + √(1 − ρ²) · fresh.

It has the same law as the known one, as ρ² + (1 − ρ²) = 1. So the pair is symmetric: the same step
draws a report from the truth, or a possible truth from a report.
"""

from dataclasses import replace

import numpy as np

from channel.model import Channel
from channel.realisation import Realisation


def correlated(
    channel: Channel, known: Realisation, gain: int, rng: np.random.Generator
) -> Realisation:
    """Draw a snapshot for each known one, with the channel's `feedback_correlation` to it.

    Args:
        channel: What the known snapshots were drawn from.
        known: The true snapshots, or the reported ones.
        gain: N, the chips in an interval.
        rng: Draws the fresh part.
    """
    users = known.taps.shape[-2]
    snapshots = len(known.taps)
    fresh = channel.draw(users, gain, snapshots, rng)
    line_of_sight = known.sight
    rho = channel.feedback_correlation
    scattered = rho * (known.taps - line_of_sight)
    scattered = scattered + np.sqrt(1 - rho**2) * (fresh.taps - fresh.sight)
    return replace(known, taps=line_of_sight + scattered)
