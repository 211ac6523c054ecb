"""A matrix prepared for many products.

Optimal sequences are a chain of rotations on a Hadamard or DCT basis. Seen in that basis, they
and their filters are nearly banded, so a large product becomes a fast transform and a few small
dense strips. That structure is found from the matrix itself; any other matrix stays dense.
"""

import numpy as np

from design.algebra import energy
from design.bases import hadamard
from design.checks import Array
from txrx.numerics.products import like, multiply, time_last

LEAST_CHIPS = 128
STRIP = 32
NEGLIGIBLE = 1e-8  # of a stream's norm: below the rounding of single precision


class Product:
    """matrix (B, P, Q) @ rows (B, Q, T). P counts chips if it `spreads`, and else Q does."""

    def __init__(self, matrix: Array, spreads: bool = False) -> None:
        self._matrix, self._spreads = matrix, spreads
        self._prepared: dict[np.dtype[np.generic], Array | list[tuple[Array, Array]]] = {}

    def transform(self, samples: Array) -> Array:
        """(B, T, Q) to (B, T, P)."""
        return np.swapaxes(self(time_last(samples)), -1, -2)

    def __call__(self, rows: Array) -> Array:
        real = rows.real.dtype
        if real not in self._prepared:
            strips = self._strips() if real == np.float32 else None
            self._prepared[real] = strips or like(self._matrix, rows)
        prepared = self._prepared[real]
        if not isinstance(prepared, list):
            return multiply(prepared, rows)
        values = rows[0].view(real)
        values = values if self._spreads else change_basis(values)
        out = np.empty((self._matrix.shape[1], values.shape[1]), real)
        for index, (columns, strip) in enumerate(prepared):
            np.matmul(strip, values[columns], out=out[index * STRIP : (index + 1) * STRIP])
        return (change_basis(out) if self._spreads else out).view(rows.dtype)[None]

    def _strips(self) -> list[tuple[Array, Array]] | None:
        by_chip = self._matrix[0] if self._spreads else self._matrix[0].T
        if len(self._matrix) > 1 or np.iscomplexobj(by_chip) or len(by_chip) < LEAST_CHIPS:
            return None
        rotated = change_basis(by_chip)
        matters = np.abs(rotated) > NEGLIGIBLE * np.sqrt(energy(rotated, 0))
        rotated = np.where(matters, rotated, 0).astype(np.float32)
        rotated = rotated if self._spreads else rotated.T
        strips = np.split(rotated, range(STRIP, len(rotated), STRIP))
        used = [np.flatnonzero(strip.any(axis=0)) for strip in strips]
        if np.mean([len(columns) for columns in used]) > rotated.shape[1] / 3:
            return None
        return [
            (columns, strip[:, columns].copy()) for columns, strip in zip(used, strips, strict=True)
        ]


def change_basis(values: Array) -> Array:
    """The default basis of `design.optimal` times real (N, T) values. It is its own inverse."""
    chips = len(values)
    if chips.bit_count() > 1:
        from scipy.fft import dct

        return np.asarray(dct(values, type=4, axis=0, norm="ortho"))
    # A Hadamard matrix is the Kronecker product of two smaller ones.
    outer = 1 << (chips.bit_length() // 2)
    first, second = (hadamard(size).astype(values.dtype) for size in (outer, chips // outer))
    mixed = (first * chips**-0.5) @ values.reshape(outer, -1)
    return np.asarray(second @ mixed.reshape(outer, chips // outer, -1)).reshape(chips, -1)
