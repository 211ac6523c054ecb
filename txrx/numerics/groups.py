"""A channel matrix as independent parts: groups of columns orthogonal to all the others."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from design.algebra import energy, hermitian
from design.checks import Array

ORTHOGONAL = 1e-11


def group_labels(matrix: Array) -> Array:
    """(M,): the same label for columns that are linked, in any of the (B, N, M) matrices."""
    unit = _unit_columns(matrix)
    width = unit.shape[-1]
    labels = np.arange(width)
    # A strip of the Gram matrix at a time, so that memory stays small for many streams.
    for strip in np.array_split(np.arange(width), 1 + len(unit) * width**2 // 2**24):
        rows, columns = np.nonzero(
            np.any(np.abs(hermitian(unit[..., strip]) @ unit) > ORTHOGONAL, 0)
        )
        links = coo_array(
            (np.ones(len(rows), bool), (labels[strip[rows]], labels[columns])), (width, width)
        )
        labels = connected_components(links, directed=False)[1][labels]
    return labels


def column_groups(matrix: Array) -> list[Array]:
    labels = group_labels(matrix)
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def groups_by_state(matrix: Array) -> list[tuple[Array, Array]]:
    """Each group of two or more columns in (B, N, M) matrices: its snapshots, and itself."""
    merged = [columns for columns in column_groups(matrix) if len(columns) > 1]
    if len(matrix) == 1:
        return [(np.zeros(1, int), columns) for columns in merged]
    found: dict[tuple[int, ...], list[Array]] = {}
    for columns in merged:
        unit = _unit_columns(matrix[..., columns])
        links = np.packbits(
            (np.abs(hermitian(unit) @ unit) > ORTHOGONAL).reshape(len(unit), -1), axis=1
        )
        _, examples, kinds = np.unique(
            links.view(f"V{links.shape[1]}").ravel(), return_index=True, return_inverse=True
        )
        for kind, example in enumerate(examples):
            for own in column_groups(unit[example, None]):
                if len(own) > 1:
                    found.setdefault(tuple(columns[own]), []).append(np.flatnonzero(kinds == kind))
    return [(np.concatenate(snapshots), np.array(columns)) for columns, snapshots in found.items()]


def _unit_columns(matrix: Array) -> Array:
    return np.asarray(matrix / np.sqrt(np.maximum(energy(matrix, -2), 1e-300))[:, None])
