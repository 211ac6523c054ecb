"""What a receiver is told of the channel."""

import numpy as np

from channel import white_noise
from design.checks import Array
from txrx.model.layout import Layout
from txrx.model.transmission import EffectiveChannel
from txrx.receivers.receiver import Receiver

PILOT_SEED = 5


def known_to(
    receiver: Receiver, layout: Layout, channel: EffectiveChannel, rng: np.random.Generator
) -> tuple[Array, float]:
    """The matrix and the noise variance."""
    design, realisation = layout.design, channel.realisation
    told = layout.noise * 10 ** (receiver.noise_error_db / 10)
    if not receiver.pilots:
        return channel.matrix, told
    pilots = _pilot_chips(layout, receiver.pilots)
    noise = white_noise((*realisation.taps.shape[:2], pilots.shape[1]), layout.noise, rng, complex)
    tap_powers = np.abs(layout.channel.mean(design.user_count, design.gain).taps[0, 0]) ** 2
    estimate, errors = realisation.estimated(pilots, noise, told, tap_powers)
    # What the estimate misses acts as further noise.
    extra = float(errors @ design.allocation.powers)
    return estimate.matrix(channel.signatures, layout.users), told + extra


def _pilot_chips(layout: Layout, intervals: int) -> Array:
    """(K, intervals · N): at each user's data power, and orthogonal if there are chips enough."""
    users, chips = layout.design.user_count, intervals * layout.chips
    cover = np.exp(2j * np.pi * np.random.default_rng(PILOT_SEED).random((users, chips)))
    if layout.frame == 1 and chips >= users:
        cover = np.exp(2j * np.pi * np.outer(np.arange(users), np.arange(chips)) / chips)
    return np.asarray(np.sqrt(layout.design.allocation.powers)[:, None] * cover)
