"""Factorisations of G = I + AᴴA, with A the (..., N, M) channel matrix over the noise's root."""

from typing import NamedTuple

import numpy as np

from design.checks import Array

# Forming G loses about this many times the rounding error; beyond it, [A; I] is factored.
STRONG = 1e6


class Filter(NamedTuple):
    """weights (..., M, N) estimate x as gain · x + noise; `error` = 1 − gain is the MSE.

    Both are kept because each is accurate where the other is close to 1.
    """

    weights: Array
    gain: Array
    error: Array


def hermitian(matrix: Array) -> Array:
    return np.swapaxes(matrix, -1, -2).conj()


def energy(values: Array, axis: int) -> Array:
    return inner(values, values, axis).real


def inner(first: Array, second: Array, axis: int) -> Array:
    """Σ conj(first) · second along an axis."""
    return np.asarray(np.vecdot(np.moveaxis(first, axis, -1), np.moveaxis(second, axis, -1)))


def response(weights: Array, a: Array) -> Array:
    """The diagonal of weights @ A."""
    return np.asarray(np.einsum("...mn,...nm->...m", weights, a).real)


def gram_root(a: Array) -> Array:
    """An upper-triangular R with RᴴR = G."""
    if _is_strong(a):
        return np.asarray(np.linalg.qr(_stacked(a), mode="r"))
    return np.linalg.cholesky(_plus_identity(hermitian(a) @ a), upper=True)


def root_logs(root: Array) -> Array:
    """log2 |R_mm|², which add up to log2 det G."""
    return np.asarray(2 * np.log2(np.abs(np.diagonal(root, axis1=-2, axis2=-1))))


def log_det(a: Array) -> Array:
    """log2 det G, through whichever side of A is shorter."""
    narrow = a if a.shape[-1] <= a.shape[-2] else hermitian(a)
    return np.asarray(root_logs(gram_root(narrow)).sum(axis=-1))


def lmmse_filter(a: Array) -> Filter:
    """G⁻¹Aᴴ; the SINR of stream m is gain/error = 1/(G⁻¹)_mm − 1."""
    chips = a.shape[-2]
    if _is_strong(a):
        q = np.linalg.qr(_stacked(a))[0]
        weights = q[..., chips:, :] @ hermitian(q[..., :chips, :])
        return Filter(weights, response(weights, a), energy(q[..., chips:, :], -1))
    adjoint = hermitian(a)
    if chips <= a.shape[-1]:
        weights = adjoint @ np.linalg.inv(_plus_identity(a @ adjoint))
    else:
        weights = np.linalg.inv(_plus_identity(adjoint @ a)) @ adjoint
    gain = response(weights, a)
    return Filter(weights, gain, 1 - gain)


def sic_filter(a: Array) -> tuple[Filter, Array]:
    """The LMMSE filter of each column once those before it are cancelled, and the feedback.

    The estimates are weights @ y − feedback @ x, with feedback (..., M, M) strictly lower
    triangular.
    """
    from scipy.linalg import solve_triangular

    reverse = a[..., ::-1]
    if _is_strong(a):
        q, root = np.linalg.qr(_stacked(reverse))
        forward = hermitian(q[..., : a.shape[-2], :])
    else:
        root = gram_root(reverse)
        if root.size == root.shape[-1] ** 2:
            square = root.reshape(root.shape[-2:])
            flat = hermitian(reverse).reshape(-1, a.shape[-2])
            forward = solve_triangular(square, flat, trans="C").reshape(*root.shape[:-1], -1)
        else:
            forward = np.linalg.solve(hermitian(root), hermitian(reverse))
    pivots = np.diagonal(root, axis1=-2, axis2=-1)[..., None]
    weights = (forward / pivots)[..., ::-1, :]
    feedback = np.tril((root / pivots)[..., ::-1, ::-1], -1)
    error = 1 / np.abs(pivots[..., ::-1, 0]) ** 2
    return Filter(weights, response(weights, a), error), feedback


def _is_strong(a: Array) -> bool:
    return bool(energy(a, -2).max() > STRONG)


def _stacked(a: Array) -> Array:
    streams = a.shape[-1]
    identity = np.broadcast_to(np.eye(streams), (*a.shape[:-2], streams, streams))
    return np.concatenate([a, identity], axis=-2)


def _plus_identity(square: Array) -> Array:
    np.einsum("...ii->...i", square)[...] += 1
    return square
