"""The lifted base graphs of 5G NR (3GPP TS 38.212, section 5.3.2), and their encoder."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from design.checks import Array
from txrx.numerics.jit import inline, kernel

SET_OF_LIFTING = {
    base << doubling: index
    for index, base in enumerate((2, 3, 5, 7, 9, 11, 13, 15))
    for doubling in range(8)
    if base << doubling <= 384
}
LIFTING_SIZES = sorted(SET_OF_LIFTING)
MESSAGE_COLUMNS = {1: 22, 2: 10}
ALL_COLUMNS = {1: 68, 2: 52}
CORE_ROWS = 4


@dataclass(frozen=True, eq=False)
class LiftedGraph:
    """Row r has the entries starts[r]:starts[r+1] of `columns` and `shifts`."""

    starts: Array
    columns: Array
    shifts: Array
    message_columns: int

    def schedule(self) -> tuple[Array, Array, Array]:
        """starts, columns and shifts with the rows in the order to decode them in.

        Short rows go first: they are the ones that can fill in the bits that were never sent.
        """
        rows = sorted(np.split(np.arange(len(self.columns)), self.starts[1:-1])[::-1], key=len)
        edges = np.concatenate(rows)
        return np.cumsum([0, *map(len, rows)]), self.columns[edges], self.shifts[edges]

    def encode(self, words: Array) -> None:
        """Fill in the parity columns of words (blocks, columns, Z), which start as zeros."""
        core = slice(0, self.starts[CORE_ROWS])
        # The core rows add up to one rotation of the first parity column: two of three cancel.
        turn = np.bitwise_xor.reduce(self.shifts[core][self.columns[core] == self.message_columns])
        _encode(words, self.starts, self.columns, self.shifts, self.message_columns, turn)


def lift(base_graph: int, z: int, rows: int) -> LiftedGraph:
    """The first `rows` rows of a base graph at lifting size z."""
    starts, columns, shifts = _tables()[base_graph]
    edges = starts[rows]
    own = shifts[:edges, SET_OF_LIFTING[z]] % z
    return LiftedGraph(starts[: rows + 1], columns[:edges], own, MESSAGE_COLUMNS[base_graph])


@cache
def _tables() -> dict[int, tuple[Array, Array, Array]]:
    lines = files(__package__).joinpath("base_graphs.txt").read_text().splitlines()
    tables = {}
    for base_graph in (1, 2):
        rows = [line.split()[2:] for line in lines if line.startswith(f"{base_graph} ")]
        entries = [entry.partition(":") for row in rows for entry in row]
        shifts = [each.split(",") if each else ["0"] * 8 for _, _, each in entries]
        columns = np.array([int(column) for column, _, _ in entries])
        tables[base_graph] = np.cumsum([0, *map(len, rows)]), columns, np.array(shifts, int)
    return tables


@inline
def _add_rotated(target: Array, source: Array, shift: int) -> None:
    ahead, behind = source[shift:], target[len(source) - shift :]
    for at in range(len(ahead)):
        target[at] ^= ahead[at]
    for at in range(len(behind)):
        behind[at] ^= source[at]


@kernel
def _encode(
    words: Array, starts: Array, columns: Array, shifts: Array, first_parity: int, turn: int
) -> None:
    z = words.shape[2]
    for block in range(len(words)):
        word = words[block]
        for edge in range(starts[CORE_ROWS]):
            if columns[edge] < first_parity:
                _add_rotated(word[first_parity], word[columns[edge]], (shifts[edge] - turn) % z)
        # Every other row but the core's last ends in a parity column of its own, unrotated.
        for row in range(len(starts) - 1):
            if row != CORE_ROWS - 1:
                own = starts[row + 1] - 1
                for edge in range(starts[row], own):
                    _add_rotated(word[columns[own]], word[columns[edge]], shifts[edge])
