"""Moving bits and LLRs within the rows of a batch, as interleavers and rate matching do.

`places` are unsigned 32-bit indices, which spares Numba its test for a negative index. Nothing
checks that they are in range.
"""

import numpy as np

from design.checks import Array
from txrx.numerics.jit import kernel


def gather(rows: Array, places: Array) -> Array:
    """rows[:, places]."""
    out = np.empty((len(rows), len(places)), rows.dtype)
    _gather(np.ascontiguousarray(rows), places, out)
    return out


def scatter_add(rows: Array, places: Array, width: int) -> Array:
    """Send values back to the places from which `gather` takes them.

    Args:
        rows: (rows, n) values.
        places: (n,) where each value of a row goes.
        width: The length of a row of the result.

    Returns:
        (rows, width): at each place the sum of the values that go there, or 0 if none does.
    """
    out = np.zeros((len(rows), width), rows.dtype)
    _scatter_add(np.ascontiguousarray(rows), places, out)
    return out


@kernel
def _gather(rows: Array, places: Array, out: Array) -> None:
    for row in range(len(rows)):
        source = rows[row]
        target = out[row]
        for index in range(len(places)):
            target[index] = source[places[index]]


@kernel
def _scatter_add(rows: Array, places: Array, out: Array) -> None:
    for row in range(len(rows)):
        source = rows[row]
        target = out[row]
        for index in range(len(places)):
            target[places[index]] += source[index]
