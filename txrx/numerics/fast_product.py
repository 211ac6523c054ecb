"""A matrix prepared for many products.

Optimal sequences are a chain of rotations on a Hadamard or DCT basis. Seen in that basis, they
and their filters are nearly banded, so a large product becomes a fast transform and a few small
dense strips. That structure is found from the matrix itself; any other matrix stays dense.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy import sparse

from design.algebra import energy
from design.bases import hadamard
from design.checks import Array
from txrx.numerics.products import like, multiply, time_last

LEAST_CHIPS = 128
STRIP = 32
# Of a stream's norm: below the rounding of single precision, and just above that of double.
NEGLIGIBLE, ROUNDING = 1e-8, 1e-14
COLUMNS_AT_ONCE = 512


_hadamard = cache(hadamard)


class Product:
    """matrix (B, P, Q) @ rows (B, Q, T). P counts chips if it `spreads`, and else Q does.

    `in_basis` is what `sparse_in_basis` gives for it, if that is known.
    """

    def __init__(self, matrix: Array, spreads: bool = False, in_basis: Any = None) -> None:
        self._matrix, self._spreads, self._in_basis = matrix, spreads, in_basis
        self._prepared: dict[np.dtype[np.generic], Array | list[tuple[Array, Array]]] = {}

    def transform(self, samples: Array) -> Array:
        """(B, T, Q) to (B, T, P)."""
        return np.swapaxes(self(time_last(samples)), -1, -2)

    def __call__(self, rows: Array) -> Array:
        real = rows.real.dtype
        if real not in self._prepared:
            worth_it = real == np.float32 or self._in_basis is not None
            strips = self._strips(real) if worth_it else None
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

    def _strips(self, real: np.dtype[np.floating]) -> list[tuple[Array, Array]] | None:
        rotated = self._in_basis
        if rotated is None and len(self._matrix) == 1:
            rotated = sparse_in_basis(
                self._matrix[0] if self._spreads else self._matrix[0].T, NEGLIGIBLE
            )
        if rotated is None:
            return None
        rotated = sparse.csr_array(rotated if self._spreads else rotated.T, dtype=real)
        strips = [rotated[start : start + STRIP] for start in range(0, rotated.shape[0], STRIP)]
        used = [np.unique(strip.indices) for strip in strips]
        if np.mean([len(columns) for columns in used]) > rotated.shape[1] / 3:
            return None
        return [
            (_as_index(own), strip[:, own].toarray())
            for own, strip in zip(used, strips, strict=True)
        ]


def _as_index(columns: Array) -> Any:
    """A slice if it can be, which saves a copy."""
    is_run = len(columns) and columns[-1] - columns[0] + 1 == len(columns)
    return slice(columns[0], columns[-1] + 1) if is_run else columns


def sparse_in_basis(by_chip: Array, negligible: float = ROUNDING) -> Any:
    """An (N, M) matrix in the default basis, or None if it is small, complex or dense there."""
    if np.iscomplexobj(by_chip) or len(by_chip) < LEAST_CHIPS:
        return None
    pieces = []
    for start in range(0, by_chip.shape[1], COLUMNS_AT_ONCE):
        rotated = change_basis(np.ascontiguousarray(by_chip[:, start : start + COLUMNS_AT_ONCE]))
        matters = np.abs(rotated) > negligible * np.sqrt(energy(rotated, 0))
        if matters.mean() > 1 / 3:
            return None
        pieces.append(sparse.csc_array(rotated * matters))
    return sparse.hstack(pieces, format="csc")


def change_basis(values: Array) -> Array:
    """The default basis of `design.optimal` times real (N, T) values. It is its own inverse."""
    chips = len(values)
    if chips.bit_count() > 1:
        from scipy.fft import dct

        return np.asarray(dct(values, type=4, axis=0, norm="ortho"))
    # A Hadamard matrix is the Kronecker product of two smaller ones.
    outer = 1 << (chips.bit_length() // 2)
    first, second = (_hadamard(size).astype(values.dtype) for size in (outer, chips // outer))
    mixed = (first * chips**-0.5) @ values.reshape(outer, -1)
    return np.asarray(second @ mixed.reshape(outer, chips // outer, -1)).reshape(chips, -1)
