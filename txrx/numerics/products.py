"""Matrix products on batches of intervals.

Arrays of intervals are indexed (..., T, width) but stored with time fastest. A real matrix then
meets complex samples as one real product of twice the length, which is half the work.
"""

from typing import Literal

import numpy as np

from design.checks import Array


def like(matrix: Array, samples: Array) -> Array:
    """`matrix` in the floating-point precision of `samples`, and still real if it was."""
    dtype = samples.real.dtype
    if np.iscomplexobj(matrix):
        dtype = np.result_type(dtype, np.complex64)
    # BLAS takes a contiguous matrix or its transpose as it is. Any other is copied to C order.
    suits_blas = matrix.flags.c_contiguous or np.swapaxes(matrix, -1, -2).flags.c_contiguous
    order: Literal["K", "C"] = "K" if suits_blas else "C"
    return matrix.astype(dtype, order=order, copy=False)


def multiply(matrix: Array, rows: Array) -> Array:
    """matrix @ rows, in the precision of `rows`.

    Args:
        matrix: (..., P, Q).
        rows: (..., Q, T), with a contiguous last axis.

    Returns:
        (..., P, T).
    """
    matrix = like(matrix, rows)
    if np.iscomplexobj(rows) and not np.iscomplexobj(matrix):
        real_rows = rows.view(matrix.dtype)  # (..., Q, 2T): real and imaginary parts in turn
        return np.asarray(matrix @ real_rows).view(rows.dtype)
    return np.asarray(matrix @ rows)


def time_last(samples: Array) -> Array:
    """(..., T, width) as contiguous (..., width, T). It copies nothing if time runs fastest."""
    return np.ascontiguousarray(np.swapaxes(samples, -1, -2))


def transform(matrix: Array, samples: Array) -> Array:
    """Multiply the samples of each interval by a matrix.

    Args:
        matrix: (..., P, Q).
        samples: (..., T, Q).

    Returns:
        (..., T, P), stored with time fastest.
    """
    return np.swapaxes(multiply(matrix, time_last(samples)), -1, -2)
