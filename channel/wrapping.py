"""Delay within a frame: what leaves at its end comes back at its start, negated.

Wrapping gives every symbol neighbours on both sides, with no guard time, as in a continuous
transmission. The negation puts the frequencies of a frame of T intervals at (k + ½)/T cycles per
interval. That avoids frequency 0, where simple taps such as (1, −1) have a null.
"""

import numpy as np

from channel.checks import Array


def delayed(chips: Array, lag: int) -> Array:
    """Frames of `chips`, along the last axis, delayed by `lag` chips. It may be the same array."""
    laps, shift = divmod(lag, chips.shape[-1])
    if shift:
        wrapped = -chips[..., -shift:]
        chips = np.concatenate([wrapped, chips[..., :-shift]], axis=-1)
    # Each whole lap of the frame negates every chip once.
    if laps % 2:
        return -chips
    return chips
