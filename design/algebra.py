"""Factorisations of G = I + AᴴA, and the filters that follow from them.

A is the whitened channel matrix, (..., N, M): the channel matrix divided by the noise's standard
deviation. So the model is y = A x + w, where the M symbols x and the N noise samples w all have
variance 1, and the energy of a column of A is its SNR.
"""

from typing import Any, NamedTuple

import numpy as np

from design.checks import Array

# The linear SNR of a column (60 dB) above which G is not formed. Forming it magnifies the rounding
# error by about the SNR. The QR factorisation of [A; I] is slower, but avoids that.
STRONG_SNR = 1e6


class Filter(NamedTuple):
    """A linear MMSE filter, whose output for each symbol x is gain · x + interference + noise.

    Attributes:
        weights: (..., M, N), a row for each symbol.
        gain: (..., M), from 0 to 1.
        error: (..., M), the mean squared error, 1 − gain. The SINR is gain/error. Both are kept
            because each is accurate where the other is close to 1.
    """

    weights: Array
    gain: Array
    error: Array


def hermitian(matrix: Array) -> Array:
    """The conjugate transpose over the last two axes."""
    return np.swapaxes(matrix, -1, -2).conj()


def energy(values: Array, axis: int) -> Array:
    """Σ |values|² along an axis."""
    return inner(values, values, axis).real


def inner(first: Array, second: Array, axis: int) -> Array:
    """Σ conj(first) · second along an axis."""
    vecdot: Any = np.vecdot  # its type stub lacks the documented argument `axis`
    return np.asarray(vecdot(first, second, axis=axis))


def response(weights: Array, a: Array) -> Array:
    """The gain of each filter for its own symbol, (..., M): the real diagonal of weights @ A."""
    return np.asarray(np.einsum("...mn,...nm->...m", weights, a).real)


def gram_root(a: Array) -> Array:
    """An upper-triangular R, (..., M, M), with RᴴR = G.

    It is the Cholesky factor of G. As [A; I]ᴴ[A; I] = G, the R of [A; I] = QR serves as well.
    """
    if _is_strong(a):
        return np.asarray(np.linalg.qr(_stacked_on_identity(a), mode="r"))
    gram = _add_identity_in_place(hermitian(a) @ a)
    return np.linalg.cholesky(gram, upper=True)


def root_logs(root: Array) -> Array:
    """log2 |R_mm|², (..., M), for the R of `gram_root`. They add up to log2 det G.

    |R_mm|² is 1 + SINR of column m when the columns after it are cancelled, and those before it
    are noise. So these are the rates of LMMSE-SIC that decodes the last column first.
    """
    pivots = np.diagonal(root, axis1=-2, axis2=-1)
    return np.asarray(2 * np.log2(np.abs(pivots)))


def log_det(a: Array) -> Array:
    """log2 det G, of shape (...).

    As det(I + AᴴA) = det(I + AAᴴ), the smaller of the two matrices is factored.
    """
    samples, columns = a.shape[-2:]
    tall = a if columns <= samples else hermitian(a)
    return np.asarray(root_logs(gram_root(tall)).sum(axis=-1))


def lmmse_filter(a: Array) -> Filter:
    """The LMMSE filter G⁻¹Aᴴ, whose error for column m is (G⁻¹)_mm."""
    samples, columns = a.shape[-2:]
    if _is_strong(a):
        # [A; I] = [Q₁; Q₂] R means that A = Q₁R and R⁻¹ = Q₂. So G⁻¹ = Q₂Q₂ᴴ and G⁻¹Aᴴ = Q₂Q₁ᴴ.
        q = np.linalg.qr(_stacked_on_identity(a)).Q
        q_top = q[..., :samples, :]
        q_bottom = q[..., samples:, :]
        weights = q_bottom @ hermitian(q_top)
        return Filter(weights, response(weights, a), energy(q_bottom, -1))
    # (I + AᴴA)⁻¹Aᴴ = Aᴴ(I + AAᴴ)⁻¹, so the smaller of the two matrices is inverted.
    adjoint = hermitian(a)
    if samples <= columns:
        weights = adjoint @ np.linalg.inv(_add_identity_in_place(a @ adjoint))
    else:
        weights = np.linalg.inv(_add_identity_in_place(adjoint @ a)) @ adjoint
    gain = response(weights, a)
    return Filter(weights, gain, 1 - gain)


def sic_filter(a: Array) -> tuple[Filter, Array]:
    """The LMMSE filter of each column once those before it are cancelled.

    This is the MMSE decision-feedback equaliser. With G = RᴴR, the forward filter R⁻ᴴAᴴ turns y
    into R x plus a white error of variance 1. Row m, divided by R_mm, then holds x_m, the symbols
    after it, and an error of variance 1/|R_mm|². That decodes the last column first, so the columns
    are reversed before the factorisation, and the results after it.

    Args:
        a: The whitened channel matrix, (..., N, M), with its columns in decoding order.

    Returns:
        The filter and the feedback matrix, (..., M, M), which is strictly lower triangular. The
        estimates are weights @ y − feedback @ x.
    """
    forward, root = _forward_filter_and_root(a[..., ::-1])
    pivots = np.diagonal(root, axis1=-2, axis2=-1)[..., None]  # (..., M, 1)
    weights = (forward / pivots)[..., ::-1, :]
    feedback = np.tril((root / pivots)[..., ::-1, ::-1], -1)
    error = 1 / np.abs(pivots[..., ::-1, 0]) ** 2
    return Filter(weights, response(weights, a), error), feedback


def _forward_filter_and_root(a: Array) -> tuple[Array, Array]:
    """R⁻ᴴAᴴ, (..., M, N), and the R of `gram_root`."""
    from scipy.linalg import solve_triangular

    samples, columns = a.shape[-2:]
    if _is_strong(a):
        # The top N rows of Q are AR⁻¹.
        q, root = np.linalg.qr(_stacked_on_identity(a))
        return hermitian(q[..., :samples, :]), root
    root = gram_root(a)
    is_one_matrix = root.size == columns**2
    if not is_one_matrix:
        return np.linalg.solve(hermitian(root), hermitian(a)), root
    # SciPy's solver makes use of the triangle. It is given the matrices without leading axes.
    adjoint = hermitian(a).reshape(columns, samples)
    forward = solve_triangular(root.reshape(columns, columns), adjoint, trans="C")
    return forward.reshape(*root.shape[:-1], samples), root


def _is_strong(a: Array) -> bool:
    return bool(energy(a, -2).max() > STRONG_SNR)


def _stacked_on_identity(a: Array) -> Array:
    """[A; I], (..., N + M, M)."""
    columns = a.shape[-1]
    identity = np.broadcast_to(np.eye(columns), (*a.shape[:-2], columns, columns))
    return np.concatenate([a, identity], axis=-2)


def _add_identity_in_place(square: Array) -> Array:
    diagonal = np.einsum("...ii->...i", square)  # a view that can be written to
    diagonal += 1
    return square
