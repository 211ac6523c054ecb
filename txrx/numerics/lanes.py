"""Algebra on many small matrices at once.

Arrays are (rows, columns, L), with one *lane* for each of L matrices. The innermost loop runs
across the lanes, so it fills the processor's vectors however small the matrices are. The kernels
slice their arrays ahead of that loop, so that it has one plain index that starts at 0.
"""

import numpy as np

from design.checks import Array
from txrx.numerics.jit import kernel
from txrx.numerics.simd import FLOAT_LANES, load, log, store

# The kernels work through chunks: long enough to fill vectors, but short enough to stay in cache.
MATRICES_AT_ONCE = 128
SAMPLES_AT_ONCE = 8 * MATRICES_AT_ONCE  # of each row of a signal, over the lanes of a chunk

LARGEST_VALUE = 1e30  # in `log_sums`; float32 ends at 3e38, which leaves room for the scales


@kernel
def invert(gram: Array, scales: Array, out: Array, determinants: Array) -> None:
    """Invert K = I + W G W in each lane, for a Gram matrix G and W = diag(scales).

    It uses the sweep operator, which is Gauss-Jordan elimination that keeps a matrix Hermitian.
    The sweep of pivot k replaces, for all i, j ≠ k,

        K_ij by K_ij − K_ik conj(K_jk)/K_kk,   K_ik by K_ik/K_kk,   K_kk by −1/K_kk.

    Sweeping every pivot leaves −K⁻¹, and the product of the pivots is det K. No pivot is below 1,
    so no rows need to be exchanged.

    Args:
        gram: (m, m, L), of which only the lower triangle is read.
        scales: (m, L), real.
        out: (m, m, L), which is filled with K⁻¹.
        determinants: (L,), which is multiplied by det K.
    """
    order, lanes = scales.shape
    swept = np.empty((order, order, MATRICES_AT_ONCE), out.dtype)  # the lower triangle
    inverse_pivots = np.empty(MATRICES_AT_ONCE)
    pivot_column = np.empty((order, MATRICES_AT_ONCE), out.dtype)
    for start in range(0, lanes, MATRICES_AT_ONCE):
        width = min(MATRICES_AT_ONCE, lanes - start)
        determinant = determinants[start:]

        # Form K.
        for i in range(order):
            for j in range(i + 1):
                entry = swept[i, j]
                gram_entry = gram[i, j, start:]
                scale_i = scales[i, start:]
                scale_j = scales[j, start:]
                identity = 1.0 if i == j else 0.0
                for lane in range(width):
                    entry[lane] = gram_entry[lane] * (scale_i[lane] * scale_j[lane]) + identity

        # Sweep each pivot.
        for k in range(order):
            for lane in range(width):
                determinant[lane] *= swept[k, k, lane].real
                inverse_pivots[lane] = 1 / swept[k, k, lane].real
            for i in range(order):
                for lane in range(width):
                    if i >= k:
                        pivot_column[i, lane] = swept[i, k, lane]
                    else:
                        pivot_column[i, lane] = swept[k, i, lane].conjugate()
            for i in range(order):
                for j in range(i + 1):
                    entry = swept[i, j]
                    entry_ik = pivot_column[i]
                    entry_jk = pivot_column[j]
                    if i == k and j == k:
                        for lane in range(width):
                            entry[lane] = -inverse_pivots[lane]
                    elif i == k or j == k:
                        for lane in range(width):
                            entry[lane] *= inverse_pivots[lane]
                    else:
                        for lane in range(width):
                            multiplier = entry_ik[lane] * inverse_pivots[lane]
                            entry[lane] -= multiplier * entry_jk[lane].conjugate()

        # Negate, and fill both triangles.
        for i in range(order):
            for j in range(i + 1):
                entry = swept[i, j]
                lower = out[i, j, start:]
                upper = out[j, i, start:]
                for lane in range(width):
                    lower[lane] = -entry[lane]
                for lane in range(width):
                    upper[lane] = -entry[lane].conjugate()


@kernel
def gram(matrices: Array, out: Array) -> None:
    """Add the lower triangle of AᴴA to `out` (m, m, L), for `matrices` A (n, m, L)."""
    rows, columns, lanes = matrices.shape
    for start in range(0, lanes, MATRICES_AT_ONCE):
        width = min(MATRICES_AT_ONCE, lanes - start)
        for i in range(columns):
            for j in range(i + 1):
                entry = out[i, j, start:]
                for row in range(rows):
                    in_column_i = matrices[row, i, start:]
                    in_column_j = matrices[row, j, start:]
                    for lane in range(width):
                        entry[lane] += in_column_i[lane].conjugate() * in_column_j[lane]


def apply(matrices: Array, signals: Array) -> Array:
    """Multiply each lane's signal by that lane's matrix.

    Args:
        matrices: (P, Q, L).
        signals: (Q, L, T).

    Returns:
        (P, L, T), in the signals' precision.
    """
    if matrices.shape[:2] == (1, 1):
        return np.multiply(signals, matrices[0, ..., None], dtype=signals.dtype)
    out = np.zeros((len(matrices), *signals.shape[1:]), signals.dtype)
    # A real matrix takes complex signals as real ones of twice the length, which halves the work.
    dtype = signals.dtype if np.iscomplexobj(matrices) else signals.real.dtype
    matrices = np.ascontiguousarray(matrices, dtype)
    signals = np.ascontiguousarray(signals)
    _apply(matrices, signals.view(dtype), out.view(dtype))
    return out


@kernel
def _apply(matrices: Array, signals: Array, out: Array) -> None:
    """Add the products of `apply` to `out`. All three arrays have the same dtype."""
    rows, columns, lanes = matrices.shape
    length = signals.shape[2]
    lanes_at_once = max(1, SAMPLES_AT_ONCE // length)
    for start in range(0, lanes, lanes_at_once):
        width = min(lanes_at_once, lanes - start)
        for row in range(rows):
            # `outputs` and `inputs` are flat: sample t of a lane is at lane · length + t.
            outputs = out[row].reshape(-1)[start * length :]
            for column in range(columns):
                weights = matrices[row, column, start:]
                inputs = signals[column].reshape(-1)[start * length :]
                # Short signals get loops of their own, whose length the compiler knows.
                if length == 1:
                    for lane in range(width):
                        outputs[lane] += weights[lane] * inputs[lane]
                elif length == 2:
                    for lane in range(width):
                        outputs[2 * lane] += weights[lane] * inputs[2 * lane]
                        outputs[2 * lane + 1] += weights[lane] * inputs[2 * lane + 1]
                else:
                    for lane in range(width):
                        lane_outputs = outputs[lane * length :]
                        lane_inputs = inputs[lane * length :]
                        for time in range(length):
                            lane_outputs[time] += weights[lane] * lane_inputs[time]


def log_sums(values: Array, weights: Array, scales: Array) -> Array:
    """Σ_k weights_k ln(1 + scale · values_k) for each scale and lane, to about seven digits.

    Args:
        values: (K, L), not negative, such as SNRs.
        weights: (K, L).
        scales: (S,), not negative.

    Returns:
        (S, L) sums, as float32.
    """
    terms, lanes = values.shape
    padded_lanes = lanes + -lanes % FLOAT_LANES  # rounded up to whole vectors
    padded_values, padded_weights = np.zeros((2, terms, padded_lanes), np.float32)
    padded_values[:, :lanes] = np.minimum(values, LARGEST_VALUE)
    padded_weights[:, :lanes] = weights
    out = np.zeros((len(scales), padded_lanes), np.float32)
    _log_sums(padded_values, padded_weights, scales.astype(np.float32), out)
    return out[:, :lanes]


@kernel
def _log_sums(values: Array, weights: Array, scales: Array, out: Array) -> None:
    """Add the sums of `log_sums` to `out`, for a number of lanes that fills whole vectors.

    1 + x is rounded to some u, which drops d = x − (u − 1), and that may be all of a small x.
    So ln(1 + x) = ln(u + d) is taken as ln u + d/u.
    """
    terms, lanes = values.shape
    for start in range(0, lanes, FLOAT_LANES):
        for row in range(len(scales)):
            total = load(out, row * lanes + start)
            for term in range(terms):
                x = load(values, term * lanes + start) * scales[row]
                rounded = x + 1.0
                weight = load(weights, term * lanes + start)
                log_rounded = log(rounded)
                dropped = x - (rounded - 1.0)
                total += weight * (log_rounded + dropped / rounded)
            store(out, row * lanes + start, total)
