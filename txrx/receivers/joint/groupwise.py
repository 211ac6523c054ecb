"""What the joint receivers share: the groups of columns, and the matched filter's outputs.

For samples y = Hx + n, the likelihood depends on y only through z = Hᴴy/σ², and on H only through
the Gram matrix R = HᴴH/σ². If a group of columns is orthogonal to all others, R is block diagonal
and the likelihood is a product. So each group can be detected on its own with no loss.
"""

from abc import abstractmethod

import numpy as np

from design.algebra import hermitian
from design.checks import Array
from txrx.modulation.hypotheses import Group, make_group
from txrx.numerics.connected import find_groups
from txrx.numerics.products import transform
from txrx.receivers.interface import State, alphabets_of
from txrx.receivers.linear import Lmmse
from txrx.receivers.sic.sic import discrete_alphabets

# The most columns in a group. PIC and EP solve a system of that size for every frame in every
# iteration, and the work on a dense one grows as the cube of its size.
MAX_ITERATIVE_COLUMNS = 1024


class GroupWise(Lmmse):
    """Starts from LMMSE, which is already exact for a column that is orthogonal to the rest.

    A subclass improves on it within each group of two or more columns.

    Attributes:
        groups: Each such group, after the indices of the snapshots in which it occurs. `prepare`
            sets them.
    """

    # These receivers have no formula for their SINR, and must not inherit that of LMMSE.
    sinr = None  # type: ignore[assignment]

    def check(self, state: State) -> None:
        """Refuse Gaussian streams, and groups that are too large."""
        discrete_alphabets(state)
        for _, group in _find_groups(state):
            self.check_size(group)

    def prepare(self, state: State) -> None:
        """Prepare LMMSE, and find the groups."""
        super().prepare(state)
        self.groups = _find_groups(state)

    @abstractmethod
    def check_size(self, group: Group) -> None:
        """Raise a ValueError if the group is too large for this receiver."""


def _find_groups(state: State) -> list[tuple[Array, Group]]:
    matrix = state.matrix
    alphabets = alphabets_of(state)
    groups = []
    for snapshots, columns in find_groups(matrix):
        group = make_group(matrix[snapshots], state.noise, columns, alphabets, state.baseband)
        groups.append((snapshots, group))
    return groups


def matched_outputs(chips: Array, state: State) -> Array:
    """z = Hᴴy/σ² in double precision, (snapshots, frames, columns), for the samples y = `chips`."""
    matched_filter = hermitian(state.matrix) / state.noise
    double_precision = np.result_type(chips, float)
    return transform(matched_filter, chips.astype(double_precision))
