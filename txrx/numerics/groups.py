"""A channel matrix as independent parts: groups of columns orthogonal to all the others."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from design.algebra import energy, hermitian
from design.checks import Array

ORTHOGONAL = 1e-11


def group_labels(matrix: Array) -> Array:
    """(M,): the same label for columns that are linked, in any of the (B, N, M) matrices."""
    unit = matrix / np.sqrt(np.maximum(energy(matrix, -2), 1e-300))[:, None]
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
