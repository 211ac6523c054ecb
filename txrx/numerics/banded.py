"""Solves with a Gram matrix whose columns can be ordered so that it is banded.

For m columns and a band of width w, a solve takes about m w² operations in place of m³.

`cancel` gives the extrinsic estimates of receivers/joint/extrinsic.py, whose notation this is. With
S = √V, the matrix B = SRS + I is Hermitian and has the band of R. As K = S⁻¹BS,

    K⁻¹(z − Rμ) = S⁻¹B⁻¹S(z − Rμ),        g_m = (1 − (B⁻¹)_mm) / v_m.

A pass down the rows factors B = L D Lᴴ, with ones on the diagonal of L, and solves L y = S(z − Rμ).
A pass back up solves Lᴴ x = D⁻¹ y, and finds Z = B⁻¹ by Takahashi's recurrence. Z L = L⁻ᴴ D⁻¹ is
upper triangular, with the diagonal of D⁻¹. So, with sums over k > j,

    Z_ij = −Σ Z_ik L_kj for i > j,   Z_jj = 1/D_j − Σ conj(L_kj) Z_kj.

L is zero outside the band, so these need Z only within it.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from design.checks import Array
from txrx.numerics.complex_vectors import (
    conjugate,
    from_parts,
    gather,
    load_numbers,
    load_planar,
    real_part,
    scaled,
    store_numbers,
    store_planar,
    work_array,
    zeros_like,
)
from txrx.numerics.jit import kernel
from txrx.numerics.simd import FLOAT_LANES, filled, load, maximum, square_root, store
from txrx.numerics.solvers import NO_SIGNAL

LEAST_COLUMNS = 32  # a smaller dense solve is cheap, and leaves little for a band to save
LEAST_SAVING = 3  # the band's mean width must be below the number of columns by this factor
NO_CORRELATION = 1e-13  # |G_ij|/√(G_ii G_jj) up to this is taken for the rounding error of a zero
# The least prior variance, as a share of the column's variance in noise alone. The gain is read
# from how far the prior shrinks, which rounding hides in a sharper one.
LEAST_PRIOR_SHARE = 1e-6


class Band(NamedTuple):
    """An order of a Gram matrix's columns that puts its entries near the diagonal.

    Attributes:
        order: (m,) the columns, in band order.
        firsts: (m,) in that order, the column at which each row of the lower triangle starts.
            It never decreases.
    """

    order: Array
    firsts: Array

    @property
    def widths(self) -> Array:
        """(m,) the entries in each row of the lower triangle, with the diagonal."""
        return np.asarray(np.arange(len(self.firsts)) - self.firsts + 1)

    def packed(self, grams: Array) -> Array:
        """(snapshots, entries): those rows of (snapshots, m, m) matrices, one after another."""
        places = np.arange(len(self.firsts))
        rows, columns = np.nonzero((self.firsts[:, None] <= places) & (places <= places[:, None]))
        return np.ascontiguousarray(grams[:, self.order[rows], self.order[columns]])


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
    # `cancel` needs columns without gaps, so no row may start after a row below it.
    firsts = np.minimum.accumulate(first_nonzeros[::-1])[::-1]
    mean_width = np.mean(np.arange(columns) - firsts)
    if mean_width < columns / LEAST_SAVING:
        return Band(order, firsts.copy())
    return None


@kernel
def cancel(
    grams: Array,
    order: Array,
    firsts: Array,
    matched: Array,
    snapshots: Array,
    means: Array,
    variances: Array,
    estimates: Array,
    errors: Array,
) -> None:
    """Find the extrinsic estimates of frames that lie side by side, in whole vectors of lanes.

    Args:
        grams: (snapshots, entries) each R, from `Band.packed`, of the type of `matched`.
        order: `Band.order`. The arguments of the shape (m, lanes) are not in that order.
        firsts: `Band.firsts`.
        matched: (m, lanes) z.
        snapshots: (lanes,) the index of each frame's R. It never decreases.
        means: (m, lanes) μ.
        variances: (m, lanes) v.
        estimates: (m, lanes), which is filled.
        errors: (m, lanes), which is filled with the estimates' variances.
    """
    m, lanes = matched.shape
    entries = grams.shape[1]
    # In the planar work arrays, entry (i, j) of a band starts at rows[i] + j · FLOAT_LANES.
    rows = np.empty(m, np.int64)
    filled_entries = 0
    for i in range(m):
        rows[i] = (filled_entries - firsts[i]) * FLOAT_LANES
        filled_entries += i + 1 - firsts[i]
    gram = work_array(entries, matched)
    factors = work_array(entries, matched)  # L and 1/D, until Z replaces them
    x = work_array(m, matched)
    line = work_array(m, matched)  # a row of L D, or a column of L
    ordered_means = work_array(m, matched)
    deviations = work_array(m, variances)
    for start in range(0, lanes, FLOAT_LANES):
        gather(grams, snapshots, start, gram)
        zero = zeros_like(load_planar(gram, 0))
        one = filled(real_part(zero), 1.0)

        # S, and z − Rμ. Each stored entry serves both triangles.
        for i in range(m):
            at = order[i] * lanes + start
            snr = real_part(load_planar(gram, rows[i] + i * FLOAT_LANES))
            least = LEAST_PRIOR_SHARE / maximum(snr, NO_SIGNAL)
            store(deviations, i * FLOAT_LANES, square_root(maximum(load(variances, at), least)))
            mean = load_numbers(means, at)
            store_planar(ordered_means, i * FLOAT_LANES, mean)
            total = load_numbers(matched, at) - scaled(mean, snr)
            for j in range(firsts[i] * FLOAT_LANES, i * FLOAT_LANES, FLOAT_LANES):
                entry = load_planar(gram, rows[i] + j)
                total -= entry * load_planar(ordered_means, j)
                store_planar(x, j, load_planar(x, j) - conjugate(entry) * mean)
            store_planar(x, i * FLOAT_LANES, total)

        # Down the rows: (L D)_ij = B_ij − Σ (L D)_ik conj(L_jk), over k < j.
        for i in range(m):
            deviation = load(deviations, i * FLOAT_LANES)
            solved = scaled(load_planar(x, i * FLOAT_LANES), deviation)
            for j in range(firsts[i], i + 1):
                column = j * FLOAT_LANES
                scale = deviation * load(deviations, column)
                total = scaled(load_planar(gram, rows[i] + column), scale)
                for k in range(firsts[i] * FLOAT_LANES, column, FLOAT_LANES):
                    total -= load_planar(line, k) * conjugate(load_planar(factors, rows[j] + k))
                if j < i:
                    store_planar(line, column, total)
                    total = scaled(total, real_part(load_planar(factors, rows[j] + column)))
                    solved -= total * load_planar(x, column)
                else:
                    pivot = maximum(real_part(total), 0.0) + one
                    total = from_parts(zero, one / pivot, real_part(zero))
                store_planar(factors, rows[i] + column, total)
            store_planar(x, i * FLOAT_LANES, solved)

        # Back up. Column j of the band reaches down to the row before `end`.
        end = m
        for j in range(m - 1, -1, -1):
            while firsts[end - 1] > j:
                end -= 1
            column = j * FLOAT_LANES
            for i in range(j + 1, end):
                store_planar(line, i * FLOAT_LANES, load_planar(factors, rows[i] + column))
            diagonal = real_part(load_planar(factors, rows[j] + column))
            solved = scaled(load_planar(x, column), diagonal)
            for i in range(j + 1, end):
                row = i * FLOAT_LANES
                total = zero
                for k in range(column + FLOAT_LANES, row + FLOAT_LANES, FLOAT_LANES):
                    total -= load_planar(factors, rows[i] + k) * load_planar(line, k)
                # Only the lower triangle is stored, so above it Z_ik is read as conj(Z_ki).
                for k in range(i + 1, end):
                    entry = conjugate(load_planar(factors, rows[k] + row))
                    total -= entry * load_planar(line, k * FLOAT_LANES)
                store_planar(factors, rows[i] + column, total)
                entry = conjugate(load_planar(line, row))
                diagonal -= real_part(entry * total)
                solved -= entry * load_planar(x, row)
            store_planar(factors, rows[j] + column, from_parts(zero, diagonal, real_part(zero)))
            store_planar(x, column, solved)

            deviation = load(deviations, column)
            variance = deviation * deviation
            inverse_gain = one / maximum((one - diagonal) / variance, NO_SIGNAL)
            correction = scaled(solved, inverse_gain / deviation)
            at = order[j] * lanes + start
            store_numbers(estimates, at, load_planar(ordered_means, column) + correction)
            # Rounding must not take a variance below what the noise alone would give.
            snr = maximum(real_part(load_planar(gram, rows[j] + column)), NO_SIGNAL)
            store(errors, at, maximum(inverse_gain - variance, one / snr))
