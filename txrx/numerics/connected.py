"""A shortcut to `groups_by_snapshot` for the usual case that all columns form one group.

It needs no Gram matrices. A search from one column soon reaches all the others, so its work goes
as the number of columns, and not as its square.
"""

import numpy as np

from design.checks import Array
from txrx.numerics.groups import ORTHOGONAL, groups_by_snapshot
from txrx.numerics.jit import kernel

# A longer matrix is often sparse, as in frames. The search then tries most pairs, slower than BLAS.
MOST_SAMPLES = 64


def find_groups(matrix: Array) -> list[tuple[Array, Array]]:
    """The result of `groups_by_snapshot`, for (snapshots, N, M) matrices."""
    snapshots, samples, _ = matrix.shape
    if snapshots > 1 and samples <= MOST_SAMPLES:
        matrix = np.ascontiguousarray(matrix, np.result_type(matrix, float))
        columns = np.flatnonzero(matrix[0].any(axis=0))
        others_are_silent = not np.delete(matrix, columns, axis=2).any()
        if len(columns) > 1 and others_are_silent and _are_connected(matrix, columns):
            return [(np.arange(snapshots), columns)]
    return groups_by_snapshot(matrix)


@kernel
def _are_connected(matrix: Array, columns: Array) -> bool:
    """Whether correlations join those columns of (snapshots, N, M) in every snapshot."""
    snapshots, samples, width = matrix.shape
    queue = np.empty(len(columns), np.uint64)  # the columns that are reached, and then the rest
    energies = np.empty(width, np.float64)
    for snapshot in range(snapshots):
        for column in range(width):
            energy = 0.0
            for sample in range(samples):
                entry = matrix[snapshot, sample, column]
                energy += entry.real * entry.real + entry.imag * entry.imag
            energies[column] = energy
        for place in range(len(columns)):
            queue[place] = columns[place]
        reached = 1
        for place in range(len(columns)):
            if place == reached:
                return False
            first = queue[place]
            for candidate in range(reached, len(columns)):
                second = queue[candidate]
                product = matrix.dtype.type(0)
                for sample in range(samples):
                    entry = matrix[snapshot, sample, first]
                    product += entry.conjugate() * matrix[snapshot, sample, second]
                squared = product.real * product.real + product.imag * product.imag
                if squared > ORTHOGONAL**2 * energies[first] * energies[second]:
                    queue[candidate] = queue[reached]
                    queue[reached] = second
                    reached += 1
    return True
