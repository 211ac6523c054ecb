"""Orthogonal and random matrices, from which sequences are made."""

import numpy as np

from design import checks
from design.checks import Array


def basis_rows(name: str, gain: int, rng: np.random.Generator | None = None) -> Array:
    """An orthonormal basis of the N chips, (N, N), with one vector in each row.

    The basis "auto" is Hadamard if N is a power of two, and DCT-IV otherwise. Neither has a zero
    entry, so every chip carries energy. Only "random" needs `rng`.
    """
    checks.one_of(name, "basis", ("auto", "hadamard", "dct", "identity", "random"))
    if name == "identity":
        return np.eye(gain)
    if name == "random":
        rng = checks.generator(rng, "basis 'random'")
        return haar_columns(rng.standard_normal((gain, gain))).T
    if name == "hadamard" or (name == "auto" and _is_power_of_two(gain)):
        return np.asarray(hadamard(gain) / np.sqrt(gain))
    return dct(gain)


def hadamard(gain: int) -> Array:
    """Sylvester's Hadamard matrix of ±1, (N, N).

    Entry (i, j) is −1 if i and j have an odd number of binary ones in common.
    """
    # Not scipy.linalg.hadamard: importing SciPy would double the start-up of `txrx design`.
    checks.require(_is_power_of_two(gain), "gain", "a power of two for Walsh-Hadamard codes", gain)
    index = np.arange(gain, dtype=np.uint16)  # 16 bits hold any gain up to checks.MAX_GAIN
    parity = np.bitwise_count(index[:, None] & index) & 1
    return np.asarray(1.0 - 2.0 * parity)


def dct(length: int) -> Array:
    """The orthogonal DCT-IV matrix, (N, N), which unlike DCT-II never has a zero entry.

    Entry (i, j) is √(2/N) cos(π (2i + 1)(2j + 1)/4N).
    """
    # The cosine repeats after 8N steps of π/4N, so a table of one cycle serves all N² entries.
    cycle = 8 * length
    cosines = np.cos(np.pi * np.arange(cycle) / (4 * length)) * np.sqrt(2 / length)
    odd_numbers = 2 * np.arange(length) + 1
    return np.asarray(cosines[np.outer(odd_numbers, odd_numbers) % cycle])


def haar_columns(normal: Array) -> Array:
    """Columns of Haar-distributed orthogonal or unitary matrices, from `normal` (..., N, codes).

    They are the Q of a Gaussian matrix. Q is uniformly distributed only if the factorisation is the
    one whose R has a positive diagonal (Mezzadri, 2007), so the signs are corrected.
    """
    q, r = np.linalg.qr(normal)
    signs = np.sign(np.diagonal(r, axis1=-2, axis2=-1))
    return np.asarray(q * signs[..., None, :])


def _is_power_of_two(number: int) -> bool:
    return number.bit_count() == 1
