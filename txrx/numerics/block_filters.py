"""LMMSE filters for many fades at once, where NumPy's per-matrix overhead would dominate."""

import numpy as np
from scipy.linalg import blas, lapack

from design.algebra import STRONG, Filter, energy, lmmse_filter, response
from design.checks import Array
from txrx.numerics.jit import kernel

LARGEST_COMPILED = 16


def lmmse_filters(a: Array) -> Filter:
    """What `lmmse_filter` gives for (B, N, M), through a Cholesky factor of AAᴴ + I."""
    # With many antennas, the streams' side is far smaller than the samples'.
    is_tall = a.shape[1] > max(LARGEST_COMPILED, 2 * a.shape[2])
    if len(a) == 1 or is_tall or a.dtype != complex or energy(a, -2).max() > STRONG:
        return lmmse_filter(a)
    weights = np.conjugate(a, order="C")
    if a.shape[1] <= LARGEST_COMPILED:
        _solve_small(weights, np.empty((a.shape[1], a.shape[1]), complex))
    else:
        for block in np.swapaxes(weights, 1, 2):
            _solve_large(block)
    weights = np.swapaxes(weights, 1, 2)
    gain = response(weights, a)
    return Filter(weights, gain, 1 - gain)


def _solve_large(adjoint: Array) -> None:
    """Turn Fortran-ordered Aᴴ into Aᴴ(AAᴴ + I)⁻¹, in place."""
    covariance = blas.zherk(
        1, adjoint, 1, np.eye(adjoint.shape[1], dtype=complex, order="F"), trans=2, overwrite_c=1
    )
    root = lapack.zpotrf(covariance, overwrite_a=1, clean=0)[0]
    inverse = lapack.ztrtri(root, overwrite_c=1)[0]
    for transposed in (0, 2):
        blas.ztrmm(1, inverse, adjoint, side=1, trans_a=transposed, overwrite_b=1)


@kernel
def _solve_small(blocks: Array, root: Array) -> None:
    """Turn each matrix X into (XXᴴ + I)⁻¹X, in place."""
    _, chips, streams = blocks.shape
    for block in range(len(blocks)):
        x = blocks[block]
        for i in range(chips):
            for j in range(i + 1):
                total = 1 + 0j if i == j else 0j
                for m in range(streams):
                    total += x[i, m] * x[j, m].conjugate()
                for k in range(j):
                    total -= root[i, k] * root[j, k].conjugate()
                # The diagonal holds reciprocals.
                root[i, j] = 1 / np.sqrt(total.real) if i == j else total * root[j, j].real
        for i in range(chips):
            for k in range(i):
                factor = root[i, k]
                for m in range(streams):
                    x[i, m] -= factor * x[k, m]
            for m in range(streams):
                x[i, m] *= root[i, i].real
        for i in range(chips - 1, -1, -1):
            for k in range(i + 1, chips):
                factor = root[k, i].conjugate()
                for m in range(streams):
                    x[i, m] -= factor * x[k, m]
            for m in range(streams):
                x[i, m] *= root[i, i].real
