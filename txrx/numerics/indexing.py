"""Moving bits and LLRs within the rows of a batch, by unsigned 32-bit places."""

import numpy as np

from design.checks import Array
from txrx.numerics.jit import kernel


def gather(rows: Array, places: Array) -> Array:
    """rows[:, places]."""
    out = np.empty((len(rows), len(places)), rows.dtype)
    _gather(np.ascontiguousarray(rows), places, out)
    return out


def scatter_add(rows: Array, places: Array, width: int) -> Array:
    """(F, width) zeros, with each row's values added at `places`."""
    out = np.zeros((len(rows), width), rows.dtype)
    _scatter_add(np.ascontiguousarray(rows), places, out)
    return out


@kernel
def _gather(rows: Array, places: Array, out: Array) -> None:
    for row in range(len(rows)):
        source, target = rows[row], out[row]
        for at in range(len(places)):
            target[at] = source[places[at]]


@kernel
def _scatter_add(rows: Array, places: Array, out: Array) -> None:
    for row in range(len(rows)):
        source, target = rows[row], out[row]
        for at in range(len(places)):
            target[places[at]] += source[at]
