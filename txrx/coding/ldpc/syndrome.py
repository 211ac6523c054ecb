"""A code of very high rate, whose parity reaches the decoder by another way, without errors.

The bits x may be any. The sender works out their syndrome s = H x for a sparse, quasi-cyclic H,
and the decoder looks for the likeliest x with that syndrome. Since [H I] (x, s) = 0, an ordinary
LDPC decoder can do that, with the bits of s as further columns that it is sure of.
"""

from math import ceil

import numpy as np

from design.checks import Array
from txrx.coding.ldpc.decoder import KNOWN_ZERO_LLR, LayeredDecoder
from txrx.coding.ldpc.lifting import choose_shifts, stable_hash
from txrx.numerics.jit import kernel

# The rows of the base graph, which must be at least as many as the edges of its heaviest column.
ROWS = 16
# The edges of one column after another, repeated. Chosen with benchmarks/search_syndrome_code.py.
COLUMN_WEIGHTS = (3, 3, 3, 3, 12)
# A pseudo-random number of edges, below this, is added to each row's degree before the emptiest
# rows are picked. It keeps the rows nearly equal, without the same ones always going together.
DEGREE_JITTER = 2
# The number of values that the jitter takes, which is enough to make ties rare.
JITTER_VALUES = 1024


class SyndromeCode:
    """Parity checks on bits of any values.

    Args:
        n: The bits in a block.
        size: The bits in its syndrome, a multiple of ROWS.
        algorithm: "min-sum" or "sum-product".
        iterations: The most iterations that the decoder takes.
        weights: The edges in each column of the base graph, as a pattern that repeats.
    """

    def __init__(
        self,
        n: int,
        size: int,
        algorithm: str,
        iterations: int,
        weights: tuple[int, ...] = COLUMN_WEIGHTS,
    ) -> None:
        self.n = n
        self.size = size
        self._z = size // ROWS
        data_columns = ceil(n / self._z)
        self._padded_bits = (data_columns + ROWS) * self._z
        rows_by_column = _choose_rows(data_columns, weights)
        # The syndrome's columns form the identity matrix.
        fixed_shifts = {}
        for row in range(ROWS):
            rows_by_column.append(np.array([row]))
            fixed_shifts[data_columns + row] = np.zeros(1, int)

        # These three list the edges column by column, and the decoder takes them row by row.
        shifts = np.concatenate(choose_shifts(rows_by_column, self._z, fixed_shifts))
        rows = np.concatenate(rows_by_column)
        column_degrees = [len(column_rows) for column_rows in rows_by_column]
        columns = np.repeat(np.arange(len(rows_by_column)), column_degrees)
        by_row = np.argsort(rows, kind="stable")
        starts = np.cumsum([0, *np.bincount(rows)])
        self._graph = (starts, columns[by_row], shifts[by_row])
        self._decoder = LayeredDecoder(
            *self._graph, len(rows_by_column), self._z, algorithm, iterations
        )

    def syndromes(self, bits: Array) -> Array:
        """The syndromes (blocks, size) of bits (blocks, n)."""
        blocks = len(bits)
        padded = np.zeros((blocks, self._padded_bits), np.uint8)
        padded[:, : self.n] = bits
        syndromes = np.zeros((blocks, ROWS, self._z), np.uint8)
        _add_parities(padded.reshape(blocks, -1, self._z), *self._graph, syndromes)
        return syndromes.reshape(blocks, -1)

    def decode(self, llrs: Array, syndromes: Array) -> tuple[Array, Array]:
        """Correct bits with the help of their syndromes.

        Args:
            llrs: (blocks, n) LLRs of the bits.
            syndromes: (blocks, size), which are taken to be right.

        Returns:
            The decided bits (blocks, n), and whether (blocks,) they have those syndromes.
        """
        blocks = len(llrs)
        # The padding of the last data column is known to be zeros.
        beliefs = np.full((blocks, self._padded_bits), KNOWN_ZERO_LLR, np.float32)
        beliefs[:, : self.n] = llrs
        beliefs[:, -self.size :] *= 1 - 2 * syndromes.astype(np.float32)
        ok = self._decoder.decode(beliefs.reshape(blocks, -1, self._z))
        bits = (beliefs[:, : self.n] < 0).view(np.uint8)
        return bits, ok


def _choose_rows(columns: int, weights: tuple[int, ...]) -> list[Array]:
    """For each column, the rows of its edges: roughly those that have the fewest so far."""
    row_degrees = np.zeros(ROWS)
    rows_by_column = []
    for column in range(columns):
        draws = np.array([stable_hash(row, column) % JITTER_VALUES for row in range(ROWS)])
        jitter = DEGREE_JITTER * draws / JITTER_VALUES
        emptiest_first = np.argsort(row_degrees + jitter, kind="stable")
        weight = weights[column % len(weights)]
        rows = np.sort(emptiest_first[:weight])
        row_degrees[rows] += 1
        rows_by_column.append(rows)
    return rows_by_column


@kernel
def _add_parities(
    bits: Array, starts: Array, columns: Array, shifts: Array, syndromes: Array
) -> None:
    """XOR the bits (blocks, columns, Z) of each check into syndromes (blocks, rows, Z)."""
    z = bits.shape[2]
    for block in range(len(bits)):
        for row in range(len(starts) - 1):
            target = syndromes[block, row]
            for edge in range(starts[row], starts[row + 1]):
                source = bits[block, columns[edge]]
                shift = shifts[edge]
                # target[i] ^= source[(i + shift) mod Z], as two loops that can be vectorised.
                source_tail = source[shift:]
                target_tail = target[z - shift :]
                for bit in range(len(source_tail)):
                    target[bit] ^= source_tail[bit]
                for bit in range(len(target_tail)):
                    target_tail[bit] ^= source[bit]
