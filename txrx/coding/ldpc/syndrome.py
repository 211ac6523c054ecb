"""A code of very high rate, whose parity reaches the decoder by another way, without errors."""

import numpy as np

from design.checks import Array
from txrx.coding.ldpc.decoder import LayeredDecoder
from txrx.coding.ldpc.lifting import choose_shifts, scrambled
from txrx.numerics.jit import kernel

ROWS = 16
COLUMN_WEIGHTS = (3, 3, 3, 3, 12)  # chosen with benchmarks/search_syndrome_code.py
KNOWN = 1e3


class SyndromeCode:
    """`size` parity checks, a multiple of ROWS, on `n` bits of any values."""

    def __init__(
        self,
        n: int,
        size: int,
        algorithm: str,
        iterations: int,
        weights: tuple[int, ...] = COLUMN_WEIGHTS,
    ) -> None:
        self.n, self.size, self._z = n, size, size // ROWS
        self._columns = -(-n // self._z)
        load, rows_of = np.zeros(ROWS), []
        for column in range(self._columns):
            chance = np.array([scrambled(row, column) % 1024 / 512 for row in range(ROWS)])
            rows_of.append(
                np.sort(np.argsort(load + chance, kind="stable")[: weights[column % len(weights)]])
            )
            load[rows_of[-1]] += 1
        # The parity bits are columns too, so that the decoder needs no other kind of check.
        rows_of += [np.array([row]) for row in range(ROWS)]
        fixed = {self._columns + row: np.zeros(1, int) for row in range(ROWS)}
        shifts, rows = (
            np.concatenate(choose_shifts(rows_of, self._z, fixed)),
            np.concatenate(rows_of),
        )
        columns = np.repeat(np.arange(len(rows_of)), [len(own) for own in rows_of])
        by_row = np.argsort(rows, kind="stable")
        self._graph = np.cumsum([0, *np.bincount(rows)]), columns[by_row], shifts[by_row]
        self._decoder = LayeredDecoder(*self._graph, len(rows_of), self._z, algorithm, iterations)

    def syndromes(self, bits: Array) -> Array:
        """(blocks, n) to (blocks, size)."""
        words = np.zeros((len(bits), (self._columns + ROWS) * self._z), np.uint8)
        words[:, : self.n] = bits
        out = np.zeros((len(bits), ROWS, self._z), np.uint8)
        _add_up(words.reshape(len(bits), -1, self._z), *self._graph, out)
        return out.reshape(len(bits), -1)

    def decode(self, llrs: Array, syndromes: Array) -> tuple[Array, Array]:
        """The bits (blocks, n), and whether they have those syndromes."""
        words = np.full((len(llrs), (self._columns + ROWS) * self._z), KNOWN, np.float32)
        words[:, : self.n] = llrs
        words[:, -self.size :] *= 1 - 2 * syndromes.astype(np.float32)
        ok = self._decoder.decode(words.reshape(len(llrs), -1, self._z))
        return (words[:, : self.n] < 0).view(np.uint8), ok


@kernel
def _add_up(words: Array, starts: Array, columns: Array, shifts: Array, out: Array) -> None:
    z = words.shape[2]
    for block in range(len(words)):
        for row in range(len(starts) - 1):
            target = out[block, row]
            for edge in range(starts[row], starts[row + 1]):
                source, shift = words[block, columns[edge]], shifts[edge]
                ahead, behind = source[shift:], target[z - shift :]
                for at in range(len(ahead)):
                    target[at] ^= ahead[at]
                for at in range(len(behind)):
                    behind[at] ^= source[at]
