"""The lifted base graphs of 5G NR (3GPP TS 38.212, section 5.3.2), and their encoder.

A base graph is a small parity-check matrix, whose entries are called *edges*. *Lifting* it by Z
replaces each edge with a Z × Z identity matrix, rotated by the edge's *shift*. Each row then stands
for Z checks, and each column for Z bits.

The message columns come first. The first four rows are the *core*, and determine the first four
parity columns. Every later row brings one more parity column, so a code of higher rate just uses
fewer rows.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from design.checks import Array
from txrx.numerics.jit import inline, kernel

# Table 5.3.2-1: each of eight sets of lifting sizes has one of these, and its doublings.
SMALLEST_LIFTINGS = (2, 3, 5, 7, 9, 11, 13, 15)
# The doublings end at this size.
MAX_LIFTING = 384
# The columns of base graphs 1 and 2.
MESSAGE_COLUMNS = {1: 22, 2: 10}
ALL_COLUMNS = {1: 68, 2: 52}
CORE_ROWS = 4


def _lifting_sets() -> dict[int, int]:
    """For each lifting size, the index of its set, which selects the shifts."""
    set_of_lifting = {}
    for set_index, z in enumerate(SMALLEST_LIFTINGS):
        while z <= MAX_LIFTING:
            set_of_lifting[z] = set_index
            z *= 2
    return set_of_lifting


SET_OF_LIFTING = _lifting_sets()
LIFTING_SIZES = sorted(SET_OF_LIFTING)


@dataclass(frozen=True, eq=False)
class LiftedGraph:
    """A lifted base graph, as a list of edges that runs row by row.

    Attributes:
        starts: (rows + 1,). Row r has the edges starts[r]:starts[r + 1].
        columns: (edges,) the column of each edge, rising within a row.
        shifts: (edges,). Check i of the edge's row has bit (i + shift) mod Z of its column.
        message_columns: How many columns come before the parity.
    """

    starts: Array
    columns: Array
    shifts: Array
    message_columns: int

    def schedule(self) -> tuple[Array, Array, Array]:
        """The starts, columns and shifts, with the rows in the order to decode them in.

        Short rows go first: they are the ones that can fill in the bits that were never sent.
        Among rows of one length, the later ones go first.
        """
        edges_by_row = np.split(np.arange(len(self.columns)), self.starts[1:-1])
        scheduled_rows = sorted(reversed(edges_by_row), key=len)
        edges = np.concatenate(scheduled_rows)
        return row_starts(scheduled_rows), self.columns[edges], self.shifts[edges]

    def encode(self, codewords: Array) -> None:
        """Fill in the parity columns of codewords (blocks, columns, Z), which start as zeros.

        In the sum of the core rows, the second to fourth parity columns cancel, as each is there
        twice. The first is there three times, and two of its shifts are equal and cancel too. That
        leaves one rotation of it, as a sum of message columns. With that column known, each row in
        turn has only one unknown column.
        """
        core = slice(0, self.starts[CORE_ROWS])
        is_first_parity = self.columns[core] == self.message_columns
        unpaired_shift = np.bitwise_xor.reduce(self.shifts[core][is_first_parity])
        _encode(
            codewords, self.starts, self.columns, self.shifts, self.message_columns, unpaired_shift
        )


def lift(base_graph: int, z: int, rows: int) -> LiftedGraph:
    """The first `rows` rows of base graph 1 or 2, at one of the standard's lifting sizes z."""
    starts, columns, shifts_by_set = _tables()[base_graph]
    edges = starts[rows]
    shifts = shifts_by_set[:edges, SET_OF_LIFTING[z]] % z
    return LiftedGraph(starts[: rows + 1], columns[:edges], shifts, MESSAGE_COLUMNS[base_graph])


def row_starts(rows: list[Array]) -> Array:
    """(rows + 1,): where each row starts when they are joined end to end, and the total length."""
    return np.cumsum([0, *map(len, rows)])


@cache
def _tables() -> dict[int, tuple[Array, Array, Array]]:
    """For each base graph: its starts, its columns, and its shifts (edges, sets of sizes)."""
    lines = files(__package__).joinpath("base_graphs.txt").read_text().splitlines()
    return {base_graph: _parse_graph(lines, base_graph) for base_graph in (1, 2)}


def _parse_graph(lines: list[str], base_graph: int) -> tuple[Array, Array, Array]:
    """One base graph from the lines of base_graphs.txt, whose header describes them."""
    starts = [0]
    columns = []
    shifts = []
    for line in lines:
        if not line.startswith(f"{base_graph} "):
            continue
        for edge in line.split()[2:]:
            column, _, listed_shifts = edge.partition(":")
            columns.append(int(column))
            if listed_shifts:
                shifts.append([int(shift) for shift in listed_shifts.split(",")])
            else:
                shifts.append([0] * len(SMALLEST_LIFTINGS))
        starts.append(len(columns))
    return np.array(starts), np.array(columns), np.array(shifts)


@inline
def _add_rotated(target: Array, source: Array, shift: int) -> None:
    """target[i] ^= source[(i + shift) mod Z], as two plain loops that can be vectorised."""
    source_tail = source[shift:]
    target_tail = target[len(source) - shift :]
    for bit in range(len(source_tail)):
        target[bit] ^= source_tail[bit]
    for bit in range(len(target_tail)):
        target_tail[bit] ^= source[bit]


@kernel
def _encode(
    codewords: Array,
    starts: Array,
    columns: Array,
    shifts: Array,
    first_parity: int,
    unpaired_shift: int,
) -> None:
    """The kernel of `LiftedGraph.encode`, which explains the method."""
    z = codewords.shape[2]
    for block in range(len(codewords)):
        codeword = codewords[block]
        for edge in range(starts[CORE_ROWS]):
            if columns[edge] < first_parity:
                shift = (shifts[edge] - unpaired_shift) % z
                _add_rotated(codeword[first_parity], codeword[columns[edge]], shift)
        # Every row but the core's last ends in a parity column of its own, unrotated.
        for row in range(len(starts) - 1):
            if row != CORE_ROWS - 1:
                last_edge = starts[row + 1] - 1
                for edge in range(starts[row], last_edge):
                    _add_rotated(
                        codeword[columns[last_edge]], codeword[columns[edge]], shifts[edge]
                    )
