"""A channel matrix as independent parts: groups of columns orthogonal to all the others.

In white noise each group can be detected on its own, with no loss. The groups are the connected
components of the graph that joins every two correlated columns.
"""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from design.algebra import energy, hermitian
from design.checks import Array

# The largest |correlation| of two orthogonal columns of norm 1. It is well above rounding error,
# and the interference that it lets pass is 220 dB down.
ORTHOGONAL = 1e-11
LEAST_ENERGY = 1e-300  # stands in for 0, so that a silent column can be normalised
GRAM_ENTRIES_AT_ONCE = 2**24  # bounds the memory for many streams, at 256 MiB of complex numbers


def group_labels(matrix: Array) -> Array:
    """Number the groups that hold in all snapshots.

    Args:
        matrix: (snapshots, N, M). Columns that are correlated in any snapshot share a group.

    Returns:
        (M,) the number of each column's group, from 0.
    """
    normalised = _normalised(matrix)
    snapshots, _, width = normalised.shape
    labels = np.arange(width)
    # Each strip of the Gram matrix merges some of the groups that the strips before it left.
    strips = 1 + snapshots * width**2 // GRAM_ENTRIES_AT_ONCE
    for strip in np.array_split(np.arange(width), strips):
        is_correlated = np.any(_are_correlated(normalised[..., strip], normalised), axis=0)
        rows, columns = np.nonzero(is_correlated)
        edges = (labels[strip[rows]], labels[columns])
        graph = coo_array((np.ones(len(rows), bool), edges), (width, width))
        _, merged_labels = connected_components(graph, directed=False)
        labels = merged_labels[labels]
    return labels


def column_groups(matrix: Array) -> list[Array]:
    """The columns of each group that `group_labels` finds, in ascending order."""
    labels = group_labels(matrix)
    by_group = np.argsort(labels, kind="stable")
    group_starts = np.flatnonzero(np.diff(labels[by_group])) + 1
    return np.split(by_group, group_starts)


def groups_by_snapshot(matrix: Array) -> list[tuple[Array, Array]]:
    """The groups of two or more columns that each snapshot has on its own.

    These can be smaller than the groups of `column_groups`, if the signatures change.

    Args:
        matrix: (snapshots, N, M).

    Returns:
        For each group, the snapshots in which it occurs, and its columns.
    """
    overall_groups = [columns for columns in column_groups(matrix) if len(columns) > 1]
    if len(matrix) == 1:
        return [(np.zeros(1, int), columns) for columns in overall_groups]
    snapshots_of: dict[tuple[int, ...], list[Array]] = {}
    for columns in overall_groups:
        normalised = _normalised(matrix[..., columns])
        examples, pattern_of_snapshot = _correlation_patterns(normalised)
        for pattern, example in enumerate(examples):
            for members in column_groups(normalised[example, None]):
                if len(members) > 1:
                    snapshots = np.flatnonzero(pattern_of_snapshot == pattern)
                    snapshots_of.setdefault(tuple(columns[members]), []).append(snapshots)
    return [(np.concatenate(parts), np.array(group)) for group, parts in snapshots_of.items()]


def _correlation_patterns(normalised: Array) -> tuple[Array, Array]:
    """Sort snapshots by which of their columns are correlated, so that each pattern is split once.

    Returns:
        A snapshot that shows each pattern, and the number of each snapshot's pattern.
    """
    snapshots = len(normalised)
    packed = np.packbits(_are_correlated(normalised, normalised).reshape(snapshots, -1), axis=1)
    # The "V" dtype makes each row of bytes one value, which np.unique can sort.
    patterns = packed.view(f"V{packed.shape[1]}").ravel()
    _, examples, pattern_of_snapshot = np.unique(patterns, return_index=True, return_inverse=True)
    return examples, pattern_of_snapshot


def _are_correlated(first: Array, second: Array) -> Array:
    """(snapshots, P, Q) flags for normalised columns (snapshots, N, P) and (snapshots, N, Q)."""
    return np.asarray(np.abs(hermitian(first) @ second) > ORTHOGONAL)


def _normalised(matrix: Array) -> Array:
    """(snapshots, N, M) matrices with each column scaled to norm 1, unless it is zero."""
    norms = np.sqrt(np.maximum(energy(matrix, -2), LEAST_ENERGY))
    return np.asarray(matrix / norms[:, None])
