"""Signatures, with what makes products and solves with them cheap."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from design.algebra import energy, hermitian
from design.checks import Array
from txrx.numerics import lanes
from txrx.numerics.fast_product import Product, sparse_in_basis
from txrx.numerics.groups import ORTHOGONAL, group_labels

LARGEST_GROUP = 16
MANY_STREAMS = 512  # beyond which a dense Gram matrix is worth avoiding


class Groups(NamedTuple):
    """G groups of size m: `columns` (m, G), lower triangles `gram` (m, m, G, snapshots or 1)."""

    columns: Array
    gram: Array


class Structure:
    """For `signatures` (snapshots or 1, N, M). Signals here are (N or M, snapshots, T)."""

    def __init__(self, signatures: Array) -> None:
        self.signatures = signatures
        self.is_fixed, self.is_large = len(signatures) == 1, signatures.shape[2] > MANY_STREAMS
        self.is_laned = self.is_fixed or signatures.shape[2] <= LARGEST_GROUP

    @cached_property
    def energies(self) -> Array:
        """(M, snapshots or 1)."""
        return np.asarray(energy(self.signatures, -2).T)

    def spread(self, symbols: Array) -> Array:
        if self.is_fixed:
            return _through(self._spreader, symbols)
        return lanes.apply(self._by_lane, symbols)

    def despread(self, chips: Array) -> Array:
        if self.is_fixed:
            return _through(self._despreader, chips)
        return lanes.apply(self._by_lane.swapaxes(0, 1).conj(), chips)

    @cached_property
    def in_basis(self) -> Any:
        """Fixed signatures as a sparse matrix in the default basis, if they are one."""
        return sparse_in_basis(self.signatures[0]) if self.is_fixed else None

    @cached_property
    def groups(self) -> list[Groups] | None:
        """The streams as small groups that are orthogonal to each other, if they are."""
        streams = self.signatures.shape[2]
        if not self.is_fixed:
            if not self.is_laned:
                return None
            gram = np.zeros((streams, streams, len(self.signatures)), self.signatures.dtype)
            lanes.gram(self._by_lane, gram)
            return [Groups(np.arange(streams)[:, None], gram[:, :, None])]
        labels = self._labels()
        if labels is None or np.bincount(labels).max() > LARGEST_GROUP:
            return None
        order, sizes, found = np.argsort(labels, kind="stable"), np.bincount(labels), []
        for size in np.unique(sizes):
            columns = order[sizes[labels[order]] == size].reshape(-1, size)
            pieces = np.array_split(columns, 1 + columns.size // MANY_STREAMS)
            own = (np.swapaxes(self.signatures[0].T[piece], 1, 2) for piece in pieces)
            gram = np.concatenate([hermitian(each) @ each for each in own])
            found.append(Groups(columns.T, np.moveaxis(gram, 0, 2)[..., None]))
        return found

    def _labels(self) -> Array | None:
        if not self.is_large:
            return group_labels(self.signatures)
        if self.in_basis is None:
            return None
        unit = self.in_basis * (1 / np.sqrt(np.maximum(self.energies.T, 1e-300)))
        return np.asarray(connected_components(abs(unit.T @ unit) > ORTHOGONAL, directed=False)[1])

    @cached_property
    def _by_lane(self) -> Array:
        return np.ascontiguousarray(np.moveaxis(self.signatures, 0, 2))

    @cached_property
    def _spreader(self) -> Product:
        return Product(self.signatures, spreads=True, in_basis=self.in_basis)

    @cached_property
    def _despreader(self) -> Product:
        return Product(hermitian(self.signatures), in_basis=self.in_basis)


def _through(product: Product, signals: Array) -> Array:
    """States share the matrix, so they are one long stretch of time."""
    return product(np.ascontiguousarray(signals).reshape(1, len(signals), -1)).reshape(
        -1, *signals.shape[1:]
    )
