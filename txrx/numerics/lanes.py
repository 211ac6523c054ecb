"""Algebra on many small matrices at once. Arrays are (rows, columns, matrices), so that the
innermost loop runs across matrices and fills the processor's vectors."""

import numpy as np

from design.checks import Array
from txrx.numerics.jit import kernel
from txrx.numerics.simd import FLOAT_LANES, load, log, store

AT_ONCE = 128  # matrices, to stay in the first-level cache


@kernel
def invert(gram: Array, scales: Array, out: Array, determinants: Array) -> None:
    """out = (I + W G W)⁻¹ for Hermitian G (m, m, L) and W = diag(`scales` (m, L)), by sweeps."""
    size, count = scales.shape
    work, pivots = np.empty((size, size, AT_ONCE), out.dtype), np.empty(AT_ONCE)
    link = np.empty((size, AT_ONCE), out.dtype)
    for start in range(0, count, AT_ONCE):
        width, product = min(AT_ONCE, count - start), determinants[start:]
        for i in range(size):
            for j in range(i + 1):
                own, given, left, right = (
                    work[i, j],
                    gram[i, j, start:],
                    scales[i, start:],
                    scales[j, start:],
                )
                for at in range(width):
                    own[at] = given[at] * (left[at] * right[at]) + (i == j)
        for k in range(size):
            for at in range(width):
                product[at] *= work[k, k, at].real
                pivots[at] = 1 / work[k, k, at].real
            for i in range(size):
                for at in range(width):
                    link[i, at] = work[i, k, at] if i >= k else work[k, i, at].conjugate()
            for i in range(size):
                for j in range(i + 1):
                    own, left, right = work[i, j], link[i], link[j]
                    if i == k and j == k:
                        for at in range(width):
                            own[at] = -pivots[at]
                    elif i == k or j == k:
                        for at in range(width):
                            own[at] *= pivots[at]
                    else:
                        for at in range(width):
                            own[at] -= left[at] * pivots[at] * right[at].conjugate()
        for i in range(size):
            for j in range(i + 1):
                own, lower, upper = work[i, j], out[i, j, start:], out[j, i, start:]
                for at in range(width):
                    lower[at] = -own[at]
                for at in range(width):
                    upper[at] = -own[at].conjugate()


@kernel
def gram(matrices: Array, out: Array) -> None:
    """out (m, m, L) = AᴴA, on and below the diagonal, from zeros and A (n, m, L)."""
    rows, size, count = matrices.shape
    for start in range(0, count, AT_ONCE):
        width = min(AT_ONCE, count - start)
        for i in range(size):
            for j in range(i + 1):
                own = out[i, j, start:]
                for row in range(rows):
                    left, right = matrices[row, i, start:], matrices[row, j, start:]
                    for at in range(width):
                        own[at] += left[at].conjugate() * right[at]


def apply(matrices: Array, signals: Array) -> Array:
    """(P, Q, L) times (Q, L, T), to (P, L, T) in the signals' precision."""
    if matrices.shape[:2] == (1, 1):
        return np.multiply(signals, matrices[0, ..., None], dtype=signals.dtype)
    out = np.zeros((len(matrices), *signals.shape[1:]), signals.dtype)
    kind = signals.dtype if np.iscomplexobj(matrices) else signals.real.dtype
    _apply(
        np.ascontiguousarray(matrices, kind),
        np.ascontiguousarray(signals).view(kind),
        out.view(kind),
    )
    return out


@kernel
def _apply(matrices: Array, signals: Array, out: Array) -> None:
    rows, columns, count = matrices.shape
    length = signals.shape[2]
    step = max(1, 8 * AT_ONCE // length)
    for start in range(0, count, step):
        width = min(step, count - start)
        for row in range(rows):
            own = out[row].reshape(-1)[start * length :]
            for column in range(columns):
                weights, given = (
                    matrices[row, column, start:],
                    signals[column].reshape(-1)[start * length :],
                )
                # Short signals get loops of their own, whose length the compiler knows.
                if length == 1:
                    for at in range(width):
                        own[at] += weights[at] * given[at]
                elif length == 2:
                    for at in range(width):
                        own[2 * at] += weights[at] * given[2 * at]
                        own[2 * at + 1] += weights[at] * given[2 * at + 1]
                else:
                    for at in range(width):
                        target, source = own[at * length :], given[at * length :]
                        for time in range(length):
                            target[time] += weights[at] * source[time]


def log_sums(values: Array, weights: Array, scales: Array) -> Array:
    """(scales, L): Σ_k weights_k ln(1 + scale · values_k) for (K, L) arrays, to seven digits."""
    count = values.shape[1]
    padded = np.zeros((2, len(values), count + -count % FLOAT_LANES), np.float32)
    padded[0, :, :count], padded[1, :, :count] = np.minimum(values, 1e30), weights
    out = np.zeros((len(scales), padded.shape[2]), np.float32)
    _log_sums(padded[0], padded[1], scales.astype(np.float32), out)
    return out[:, :count]


@kernel
def _log_sums(values: Array, weights: Array, scales: Array, out: Array) -> None:
    terms, count = values.shape
    for at in range(0, count, FLOAT_LANES):
        for row in range(len(scales)):
            total = load(out, row * count + at)
            for term in range(terms):
                x = load(values, term * count + at) * scales[row]
                rounded = x + 1.0
                # What rounding 1 + x dropped, which is all there is of a small x.
                total += load(weights, term * count + at) * (
                    log(rounded) + (x - (rounded - 1.0)) / rounded
                )
            store(out, row * count + at, total)
