"""Matrix products on batches of intervals.

Arrays of intervals are indexed (..., T, width) but stored with time fastest. A real matrix then
meets complex samples as one real product of twice the length, which is half the work.
"""

import numpy as np

from design.checks import Array


def like(matrix: Array, samples: Array) -> Array:
    """`matrix` in the precision of `samples`, and still real if it was."""
    real = samples.real.dtype
    kind = np.result_type(real, np.complex64) if np.iscomplexobj(matrix) else real
    dense = matrix.flags.c_contiguous or np.swapaxes(matrix, -1, -2).flags.c_contiguous
    return matrix.astype(kind, order="K" if dense else "C", copy=False)


def multiply(matrix: Array, rows: Array) -> Array:
    """(..., P, Q) @ (..., Q, T), in the precision of `rows`, whose last axis is contiguous."""
    matrix = like(matrix, rows)
    if np.iscomplexobj(rows) and not np.iscomplexobj(matrix):
        return np.asarray(matrix @ rows.view(matrix.dtype)).view(rows.dtype)
    return np.asarray(matrix @ rows)


def time_last(samples: Array) -> Array:
    """(..., T, width) as contiguous (..., width, T)."""
    return np.ascontiguousarray(np.swapaxes(samples, -1, -2))


def transform(matrix: Array, samples: Array) -> Array:
    """samples (..., T, Q) @ matrix (..., P, Q) transposed, to (..., T, P)."""
    return np.swapaxes(multiply(matrix, time_last(samples)), -1, -2)
