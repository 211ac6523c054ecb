"""Solves with a Gram matrix whose columns can be ordered so that it is banded."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from design.checks import Array
from txrx.numerics.jit import kernel

LEAST_COLUMNS = 32


class Band(NamedTuple):
    """`order` lists the columns. In it, row i of the lower triangle starts at column firsts[i]."""

    order: Array
    firsts: Array


def band_of(grams: Array) -> Band | None:
    """For (snapshots, m, m) matrices, if a band saves work."""
    size = grams.shape[1]
    if size < LEAST_COLUMNS:
        return None
    scale = np.sqrt(np.einsum("smm->sm", grams).real)
    linked = np.any(np.abs(grams) > 1e-13 * scale[:, None] * scale[..., None], axis=0) | np.eye(
        size, dtype=bool
    )
    order = reverse_cuthill_mckee(csr_array(linked), symmetric_mode=True).astype(int)
    firsts = np.minimum.accumulate(np.argmax(linked[np.ix_(order, order)], axis=1)[::-1])[::-1]
    return Band(order, firsts.copy()) if np.mean(np.arange(size) - firsts) < size / 3 else None


@kernel
def solve(
    grams: Array, firsts: Array, scales: Array, loads: Array, sides: Array, diagonals: Array
) -> None:
    """For K = load · I + W G W: turn `sides` into K⁻¹ sides, and fill in the diagonal of K⁻¹.

    `grams` is (snapshots, m, m) in band order, `loads` (snapshots,), and the rest (snapshots, m,
    T). All T systems go side by side. The diagonal comes from K = L D Lᴴ by Takahashi's recurrence,
    which needs the inverse only within the band.
    """
    size, count = sides.shape[1:]
    width = np.max(np.arange(size) - firsts) + 1
    # Entry (i, j) of a band is at [i, i − j].
    lower, inverse = (
        np.empty((size, width, count), sides.dtype),
        np.empty((size, width, count), sides.dtype),
    )
    row, pivots = np.empty((width, count), sides.dtype), np.empty((size, count))
    for state in range(len(grams)):
        w, x = scales[state], sides[state]
        for i in range(size):
            for j in range(firsts[i], i + 1):
                total, entry = row[i - j], grams[state, i, j]
                for t in range(count):
                    total[t] = entry * (w[i, t] * w[j, t]) + (loads[state] if i == j else 0.0)
                for k in range(firsts[i], j):
                    for t in range(count):
                        total[t] -= row[i - k, t] * lower[j, j - k, t].conjugate()
                if j < i:
                    for t in range(count):
                        lower[i, i - j, t] = total[t] * pivots[j, t]
                        x[i, t] -= lower[i, i - j, t] * x[j, t]
            for t in range(count):
                pivots[i, t] = 1 / row[0, t].real
        end = size
        for j in range(size - 1, -1, -1):
            while firsts[end - 1] > j:
                end -= 1
            for t in range(count):
                x[j, t] *= pivots[j, t]
                inverse[j, 0, t] = pivots[j, t]
            for i in range(j + 1, end):
                total = inverse[i, i - j]
                total[:] = 0
                for k in range(j + 1, i + 1):
                    for t in range(count):
                        total[t] -= inverse[i, i - k, t] * lower[k, k - j, t]
                for k in range(i + 1, end):
                    for t in range(count):
                        total[t] -= inverse[k, k - i, t].conjugate() * lower[k, k - j, t]
                for t in range(count):
                    inverse[j, 0, t] -= lower[i, i - j, t].conjugate() * total[t]
                    x[j, t] -= lower[i, i - j, t].conjugate() * x[i, t]
            for t in range(count):
                diagonals[state, j, t] = inverse[j, 0, t].real
