"""Delay within a frame: what leaves at its end comes back at its start, negated."""

import numpy as np

from channel.checks import Array


def delayed(chips: Array, lag: int) -> Array:
    laps, lag = divmod(lag, chips.shape[-1])
    moved = np.concatenate([-chips[..., -lag:], chips[..., :-lag]], axis=-1) if lag else chips
    return -moved if laps % 2 else moved
