"""The chips that users send at the start of each fade, for a receiver to estimate it from."""

import numpy as np

from channel.realisation import by_branch
from design.checks import Array
from txrx.model.layout import Layout

PILOT_SEED = 5  # pilots are part of the link, and must not vary with a run's seed


def pilot_chips(layout: Layout, intervals: int) -> Array:
    """(K, intervals · N): at each user's data power, and orthogonal if there are chips enough.

    Orthogonal pilots are shifts of one sequence that is orthogonal to its own shifts. They start
    so far apart, once they have arrived, that no user's taps reach the next user's start.
    """
    users = layout.design.user_count
    chips = intervals * layout.chips
    spacing = chips // users
    starts = np.arange(users) * spacing - layout.unfaded.delays
    times = np.arange(chips) - starts[:, None]
    if spacing < by_branch(layout.unfaded).shape[-1]:
        unit_pilots = _random_pilots(users, chips, layout.baseband)
    elif layout.baseband == "complex":
        # A chirp, made to repeat with its sign changed, as a burst does when it wraps round.
        unit_pilots = np.exp(1j * np.pi * times * (times + 1 - chips % 2) / chips)
    else:
        unit_pilots = _real_chirp(chips)[times % (2 * chips)]
    amplitudes = np.sqrt(layout.design.allocation.powers)
    return np.asarray(amplitudes[:, None] * unit_pilots)


def _random_pilots(users: int, chips: int, baseband: str) -> Array:
    rng = np.random.default_rng(PILOT_SEED)
    if baseband == "complex":
        return np.asarray(np.exp(2j * np.pi * rng.random((users, chips))))
    draws = rng.standard_normal((users, chips))
    return np.asarray(draws / np.sqrt(np.mean(draws**2, axis=1, keepdims=True)))


def _real_chirp(chips: int) -> Array:
    """Two bursts, the second negated. Its spectrum is flat, so it is orthogonal to its shifts."""
    spectrum = np.zeros(chips + 1, complex)
    odd = np.arange(1, chips + 1, 2)
    # The phase at the highest frequency is 0, as a real signal's must be.
    spectrum[odd] = np.exp(0.5j * np.pi * (chips - odd) ** 2 / chips)
    return np.asarray(np.fft.irfft(spectrum) * 2 * np.sqrt(chips))
