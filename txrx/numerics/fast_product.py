"""A matrix prepared for many products.

Optimal sequences are a chain of rotations on a Hadamard or DCT basis. Seen in that basis, they
and their filters are nearly banded, so a large product becomes a fast transform and a few small
dense strips. That structure is found from the matrix itself; any other matrix stays dense.

The basis U is its own inverse. A matrix S from streams to chips is therefore U (U S), a matrix W
from chips to streams is (W U) U, and the factors in brackets are the sparse ones.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from design.algebra import energy
from design.bases import hadamard
from design.checks import Array
from txrx.numerics.products import like, multiply, time_last

LEAST_CHIPS = 128  # a smaller dense product is cheap, and leaves little for a transform to save
STRIP_ROWS = 32  # taller strips hold more zeros, and shorter ones take more calls of BLAS
LEAST_SAVING = 3  # strips must cut the entries by this factor, to pay for the transform
COLUMNS_AT_ONCE = 512  # bounds the memory of the search for structure, which may stop early

# An entry in the basis counts as zero below these fractions of its stream's norm.
NEGLIGIBLE_IN_SINGLE = 1e-8  # below the rounding error of single precision
NEGLIGIBLE_IN_DOUBLE = 1e-14  # just above that of double precision

_hadamard = cache(hadamard)


class Strip(NamedTuple):
    """Up to STRIP_ROWS rows of a sparse matrix: the `columns` in use, and their dense `entries`."""

    columns: Array | slice
    entries: Array


class Product:
    """A matrix to multiply by, through a transform and strips if it has that structure.

    Args:
        matrix: (B, P, Q), for B snapshots. Only a single real matrix can have the structure.
        spreads: Whether P counts the chips. If not, Q does.
        in_basis: What `sparse_in_basis` gives for the matrix with its chips first, if that is
            known. Otherwise the structure is sought and used only in single precision.
    """

    def __init__(self, matrix: Array, spreads: bool = False, in_basis: Any = None) -> None:
        self._matrix = matrix
        self._spreads = spreads
        self._in_basis = in_basis
        # For each floating-point precision, the strips or else the dense matrix.
        self._prepared: dict[np.dtype[np.generic], Array | list[Strip]] = {}

    def transform(self, samples: Array) -> Array:
        """The product for samples with time first: (B, T, Q) to (B, T, P)."""
        return np.swapaxes(self(time_last(samples)), -1, -2)

    def __call__(self, rows: Array) -> Array:
        """matrix @ rows: (B, Q, T), with a contiguous last axis, to (B, P, T)."""
        precision = rows.real.dtype
        if precision not in self._prepared:
            may_use_strips = precision == np.float32 or self._in_basis is not None
            strips = self._strips(precision) if may_use_strips else None
            self._prepared[precision] = strips or like(self._matrix, rows)
        prepared = self._prepared[precision]
        if isinstance(prepared, list):
            return self._multiply_by_strips(prepared, rows)
        return multiply(prepared, rows)

    def _multiply_by_strips(self, strips: list[Strip], rows: Array) -> Array:
        precision = rows.real.dtype
        inputs = rows[0].view(precision)  # (Q, T), or (Q, 2T) for complex rows
        if not self._spreads:
            inputs = change_basis(inputs)
        outputs = np.empty((self._matrix.shape[1], inputs.shape[1]), precision)
        for index, strip in enumerate(strips):
            start = index * STRIP_ROWS
            np.matmul(strip.entries, inputs[strip.columns], out=outputs[start : start + STRIP_ROWS])
        if self._spreads:
            outputs = change_basis(outputs)
        return outputs.view(rows.dtype)[None]

    def _strips(self, precision: np.dtype[np.floating]) -> list[Strip] | None:
        """The strips of the matrix in the basis, or None if they would save too little."""
        in_basis = self._in_basis  # (chips, streams)
        if in_basis is None and len(self._matrix) == 1:
            by_chip = self._matrix[0] if self._spreads else self._matrix[0].T
            in_basis = sparse_in_basis(by_chip, NEGLIGIBLE_IN_SINGLE)
        if in_basis is None:
            return None
        if not self._spreads:
            in_basis = in_basis.T
        factor = sparse.csr_array(in_basis, dtype=precision)  # (P, Q)
        height, width = factor.shape

        pieces = [factor[start : start + STRIP_ROWS] for start in range(0, height, STRIP_ROWS)]
        used_columns = [np.unique(piece.indices) for piece in pieces]
        mean_width = np.mean([len(columns) for columns in used_columns])
        if mean_width > width / LEAST_SAVING:
            return None
        return [
            Strip(_as_index(columns), piece[:, columns].toarray())
            for columns, piece in zip(used_columns, pieces, strict=True)
        ]


def _as_index(columns: Array) -> Array | slice:
    """Sorted columns as a slice if they have no gaps, since indexing by a slice copies nothing."""
    if len(columns) and columns[-1] - columns[0] + 1 == len(columns):
        return slice(columns[0], columns[-1] + 1)
    return columns


def sparse_in_basis(by_chip: Array, negligible: float = NEGLIGIBLE_IN_DOUBLE) -> Any:
    """A matrix in the default basis, if it is sparse there.

    Args:
        by_chip: (N, M), with a row for each chip.
        negligible: The fraction of its column's norm up to which an entry counts as zero.

    Returns:
        U @ by_chip as a SciPy CSC array, or None if the matrix is small, complex or dense there.
    """
    if np.iscomplexobj(by_chip) or len(by_chip) < LEAST_CHIPS:
        return None
    pieces = []
    for start in range(0, by_chip.shape[1], COLUMNS_AT_ONCE):
        columns = by_chip[:, start : start + COLUMNS_AT_ONCE]
        in_basis = change_basis(np.ascontiguousarray(columns))
        norms = np.sqrt(energy(in_basis, 0))
        is_nonzero = np.abs(in_basis) > negligible * norms
        if is_nonzero.mean() > 1 / LEAST_SAVING:
            return None
        pieces.append(sparse.csc_array(in_basis * is_nonzero))
    return sparse.hstack(pieces, format="csc")


def change_basis(values: Array) -> Array:
    """U @ values for real (N, T) values, where U is the default basis of `design.optimal`.

    U is the orthonormal Hadamard matrix if N is a power of two, and else the DCT-IV matrix.
    Either is symmetric and its own inverse.
    """
    chips = len(values)
    if chips.bit_count() > 1:
        from scipy.fft import dct

        return np.asarray(dct(values, type=4, axis=0, norm="ortho"))
    # The Hadamard matrix of order N = ab is the Kronecker product of those of orders a and b. With
    # the chips as an (a, b) grid, each acts on one axis: N(a + b) products, least for a near √N.
    outer_order = 1 << (chips.bit_length() // 2)
    inner_order = chips // outer_order
    outer = _hadamard(outer_order).astype(values.dtype) * chips**-0.5
    inner = _hadamard(inner_order).astype(values.dtype)
    half_done = outer @ values.reshape(outer_order, -1)  # (a, b · T)
    done = inner @ half_done.reshape(outer_order, inner_order, -1)  # (a, b, T)
    return np.asarray(done).reshape(chips, -1)
