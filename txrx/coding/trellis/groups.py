"""Blocks side by side, as the decoders take them.

A *group* is as many blocks as a vector has lanes. The last group is filled up with blocks of zeros.
No kernel mixes lanes, so a block's result does not depend on the other blocks of its batch.
"""

import math

import numpy as np

from design.checks import Array
from txrx.numerics.alignment import aligned
from txrx.numerics.simd import FLOAT_LANES


def empty_vectors(*shape: int) -> Array:
    """An aligned float32 array (*shape, lanes), for what a kernel writes and soon reads again."""
    return aligned(math.prod(shape) * FLOAT_LANES, np.float32).reshape(*shape, FLOAT_LANES)


def grouped(rows: Array) -> Array:
    """Turn rows (blocks, n) into float32 (groups, n, lanes)."""
    blocks, length = rows.shape
    groups = -(-blocks // FLOAT_LANES)  # rounded up
    padded = np.zeros((groups * FLOAT_LANES, length), np.float32)
    padded[:blocks] = rows
    by_group = padded.reshape(groups, FLOAT_LANES, length)
    return np.ascontiguousarray(by_group.transpose(0, 2, 1))


def ungrouped(values: Array, blocks: int) -> Array:
    """Turn (groups, n, lanes) back into rows (blocks, n)."""
    groups, length, _ = values.shape
    rows = values.transpose(0, 2, 1).reshape(groups * FLOAT_LANES, length)
    return np.ascontiguousarray(rows[:blocks])
