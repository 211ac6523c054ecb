"""Solves with a Gram matrix whose columns can be ordered so that it is banded.

For m columns and a band of width w, a solve takes about m w² operations in place of m³.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from design.checks import Array
from txrx.numerics.jit import kernel

LEAST_COLUMNS = 32  # a smaller dense solve is cheap, and leaves little for a band to save
LEAST_SAVING = 3  # the band's mean width must be below the number of columns by this factor
NO_CORRELATION = 1e-13  # |G_ij|/√(G_ii G_jj) up to this is taken for the rounding error of a zero


class Band(NamedTuple):
    """An order of a Gram matrix's columns that puts its entries near the diagonal.

    Attributes:
        order: (m,) the columns, in band order.
        firsts: (m,) in that order, the column at which each row of the lower triangle starts.
            It never decreases.
    """

    order: Array
    firsts: Array


def band_of(grams: Array) -> Band | None:
    """A band that holds all of the (snapshots, m, m) matrices, or None if it saves too little.

    The order is the reverse Cuthill-McKee one, which numbers correlated columns close together.
    """
    columns = grams.shape[1]
    if columns < LEAST_COLUMNS:
        return None
    norms = np.sqrt(np.einsum("smm->sm", grams).real)
    is_correlated = np.any(
        np.abs(grams) > NO_CORRELATION * norms[:, None] * norms[..., None], axis=0
    )
    is_correlated |= np.eye(columns, dtype=bool)
    order = reverse_cuthill_mckee(csr_array(is_correlated), symmetric_mode=True).astype(int)
    first_nonzeros = np.argmax(is_correlated[np.ix_(order, order)], axis=1)
    # `solve` needs columns without gaps, so no row may start after a row below it.
    firsts = np.minimum.accumulate(first_nonzeros[::-1])[::-1]
    mean_width = np.mean(np.arange(columns) - firsts)
    if mean_width < columns / LEAST_SAVING:
        return Band(order, firsts.copy())
    return None


@kernel
def solve(
    grams: Array, firsts: Array, scales: Array, loads: Array, sides: Array, diagonals: Array
) -> None:
    """Solve K x = b and find the diagonal of K⁻¹, for K = load · I + W G W and W = diag(scales).

    Each snapshot has T such systems, which the innermost loops take side by side.

    A pass down the rows factors K = L D Lᴴ, with ones on the diagonal of L, and solves L y = b.
    A pass back up solves Lᴴ x = D⁻¹ y, and finds Z = K⁻¹ by Takahashi's recurrence. Z L = L⁻ᴴ D⁻¹
    is upper triangular, with the diagonal of D⁻¹. So, with sums over k > j,

        Z_ij = −Σ Z_ik L_kj for i > j,   Z_jj = 1/D_j − Σ conj(L_kj) Z_kj.

    L is zero outside the band, so these need Z only within it.

    Args:
        grams: (snapshots, m, m) matrices G. This and all that follow are in band order.
        firsts: (m,) `Band.firsts`.
        scales: (snapshots, m, T), real.
        loads: (snapshots,), positive.
        sides: (snapshots, m, T) right-hand sides b, which are overwritten with x.
        diagonals: (snapshots, m, T), which is filled with the diagonal of K⁻¹.
    """
    columns, systems = sides.shape[1:]
    width = np.max(np.arange(columns) - firsts) + 1
    # Entry (i, j) of a band is at [i, i − j].
    lower = np.empty((columns, width, systems), sides.dtype)  # L
    inverse = np.empty((columns, width, systems), sides.dtype)  # Z
    row = np.empty((width, systems), sides.dtype)  # row i of L D
    inverse_pivots = np.empty((columns, systems))  # 1/D
    for snapshot in range(len(grams)):
        w = scales[snapshot]
        x = sides[snapshot]

        # Down the rows: (L D)_ij = K_ij − Σ (L D)_ik conj(L_jk), over k < j.
        for i in range(columns):
            for j in range(firsts[i], i + 1):
                total = row[i - j]
                gram_entry = grams[snapshot, i, j]
                for t in range(systems):
                    load = loads[snapshot] if i == j else 0.0
                    total[t] = gram_entry * (w[i, t] * w[j, t]) + load
                for k in range(firsts[i], j):
                    for t in range(systems):
                        total[t] -= row[i - k, t] * lower[j, j - k, t].conjugate()
                if j < i:
                    for t in range(systems):
                        lower[i, i - j, t] = total[t] * inverse_pivots[j, t]
                        x[i, t] -= lower[i, i - j, t] * x[j, t]
            for t in range(systems):
                inverse_pivots[i, t] = 1 / row[0, t].real

        # Back up. Column j of the band reaches down to the row before `end`.
        end = columns
        for j in range(columns - 1, -1, -1):
            while firsts[end - 1] > j:
                end -= 1
            for t in range(systems):
                x[j, t] *= inverse_pivots[j, t]
                inverse[j, 0, t] = inverse_pivots[j, t]
            for i in range(j + 1, end):
                total = inverse[i, i - j]
                total[:] = 0
                for k in range(j + 1, i + 1):
                    for t in range(systems):
                        total[t] -= inverse[i, i - k, t] * lower[k, k - j, t]
                # Only the lower triangle is stored, so above it Z_ik is read as conj(Z_ki).
                for k in range(i + 1, end):
                    for t in range(systems):
                        total[t] -= inverse[k, k - i, t].conjugate() * lower[k, k - j, t]
                for t in range(systems):
                    inverse[j, 0, t] -= lower[i, i - j, t].conjugate() * total[t]
                    x[j, t] -= lower[i, i - j, t].conjugate() * x[i, t]
            for t in range(systems):
                diagonals[snapshot, j, t] = inverse[j, 0, t].real
