"""Orthonormal bases of the chip space, one vector per row."""

import numpy as np

from design import checks
from design.checks import Array


def basis_rows(name: str, gain: int, rng: np.random.Generator | None = None) -> Array:
    """An (N, N) orthogonal matrix; `auto` has no zero entry at any gain."""
    checks.one_of(name, "basis", ("auto", "hadamard", "dct", "identity", "random"))
    if name == "identity":
        return np.eye(gain)
    if name == "random":
        return haar_columns(gain, gain, checks.generator(rng, "basis 'random'")).T
    if name == "hadamard" or (name == "auto" and gain.bit_count() == 1):
        return np.asarray(hadamard(gain) / np.sqrt(gain))
    return dct(gain)


def hadamard(gain: int) -> Array:
    # Not scipy.linalg.hadamard: importing SciPy would double the start-up of `txrx design`.
    checks.require(gain.bit_count() == 1, "gain", "a power of two for Walsh-Hadamard codes", gain)
    index = np.arange(gain, dtype=np.uint16)
    return np.asarray(1.0 - 2.0 * (np.bitwise_count(index[:, None] & index) & 1))


def dct(size: int) -> Array:
    """The DCT-IV matrix, which unlike DCT-II never has a zero entry."""
    odd = 2 * np.arange(size) + 1
    period = np.cos(np.pi * np.arange(8 * size) / (4 * size)) * np.sqrt(2 / size)
    return np.asarray(period[np.outer(odd, odd) % (8 * size)])


def haar_columns(gain: int, codes: int, rng: np.random.Generator, axes: int = 1) -> Array:
    """Columns of a Haar-distributed orthogonal (axes 1) or unitary (axes 2) matrix."""
    q, r = np.linalg.qr(gaussian_matrix(gain, codes, rng, axes))
    return np.asarray(q * np.sign(np.diagonal(r)))


def gaussian_matrix(gain: int, codes: int, rng: np.random.Generator, axes: int) -> Array:
    draws = rng.standard_normal((gain, codes * axes))
    return draws.view(complex) if axes == 2 else draws
