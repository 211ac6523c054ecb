"""LMMSE filters for many snapshots at once, where NumPy's per-matrix overhead would dominate."""

import numpy as np
from scipy.linalg import blas, lapack

from design.algebra import STRONG_SNR, Filter, energy, lmmse_filter, response
from design.checks import Array
from txrx.numerics.jit import kernel

# In rows. Plain loops save the overhead of a call for each matrix; LAPACK is faster on large ones.
LARGEST_COMPILED = 16

# The codes of SciPy's BLAS functions.
AS_IT_IS = 0
CONJUGATE_TRANSPOSED = 2
ON_THE_RIGHT = 1


def lmmse_filters(a: Array) -> Filter:
    """The weights Aᴴ(AAᴴ + I)⁻¹ of `lmmse_filter`, through a Cholesky factor of AAᴴ + I.

    Args:
        a: (B, N, M) channel matrices over the noise's standard deviation.

    Returns:
        The weights (B, M, N), and each column's gain and error (B, M).
    """
    matrices, samples, columns = a.shape
    # With many antennas AᴴA is far smaller than AAᴴ, and `lmmse_filter` inverts the smaller one.
    is_tall = samples > max(LARGEST_COMPILED, 2 * columns)
    # It also avoids the loss of digits in AAᴴ when signals are strong.
    if matrices == 1 or is_tall or a.dtype != complex or energy(a, -2).max() > STRONG_SNR:
        return lmmse_filter(a)
    # Both solvers turn conj(A) into the transpose of the weights.
    transposed_weights = np.conjugate(a, order="C")
    if samples <= LARGEST_COMPILED:
        _solve_small(transposed_weights, np.empty((samples, samples), complex))
    else:
        for adjoint in np.swapaxes(transposed_weights, 1, 2):
            _solve_large(adjoint)
    weights = np.swapaxes(transposed_weights, 1, 2)
    gain = response(weights, a)
    return Filter(weights, gain, 1 - gain)


def _solve_large(adjoint: Array) -> None:
    """Turn Fortran-ordered Aᴴ into Aᴴ(AAᴴ + I)⁻¹, in place.

    With AAᴴ + I = RᴴR for an upper-triangular R, that is Aᴴ R⁻¹ R⁻ᴴ.
    """
    identity = np.eye(adjoint.shape[1], dtype=complex, order="F")
    covariance = blas.zherk(1, adjoint, 1, identity, trans=CONJUGATE_TRANSPOSED, overwrite_c=1)
    root = lapack.zpotrf(covariance, overwrite_a=1, clean=0)[0]
    inverse_root = lapack.ztrtri(root, overwrite_c=1)[0]
    for form in (AS_IT_IS, CONJUGATE_TRANSPOSED):
        blas.ztrmm(1, inverse_root, adjoint, side=ON_THE_RIGHT, trans_a=form, overwrite_b=1)


@kernel
def _solve_small(matrices: Array, root: Array) -> None:
    """Turn each (N, M) matrix X into (XXᴴ + I)⁻¹X, in place.

    `root` (N, N) is room for the Cholesky factor L of XXᴴ + I = LLᴴ. Its diagonal holds 1/L_ii,
    so that the substitutions need no division.
    """
    _, samples, columns = matrices.shape
    for index in range(len(matrices)):
        x = matrices[index]

        # Factor: L_ij conj(L_jj) = (XXᴴ + I)_ij − Σ L_ik conj(L_jk), over k < j.
        for i in range(samples):
            for j in range(i + 1):
                total = 1 + 0j if i == j else 0j
                for m in range(columns):
                    total += x[i, m] * x[j, m].conjugate()
                for k in range(j):
                    total -= root[i, k] * root[j, k].conjugate()
                if i == j:
                    root[i, j] = 1 / np.sqrt(total.real)
                else:
                    root[i, j] = total * root[j, j].real

        # Forward substitution turns X into L⁻¹X.
        for i in range(samples):
            for k in range(i):
                factor = root[i, k]
                for m in range(columns):
                    x[i, m] -= factor * x[k, m]
            for m in range(columns):
                x[i, m] *= root[i, i].real

        # Back substitution turns that into L⁻ᴴL⁻¹X.
        for i in range(samples - 1, -1, -1):
            for k in range(i + 1, samples):
                factor = root[k, i].conjugate()
                for m in range(columns):
                    x[i, m] -= factor * x[k, m]
            for m in range(columns):
                x[i, m] *= root[i, i].real
