"""A code from any parity-check matrix, such as one in MacKay's alist format.

Gaussian elimination over GF(2) gives a systematic encoder: each pivot column is a parity bit, and
is the sum of some bits before it. The decoder uses the sparse matrix as it was given.
"""

from math import ceil
from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.code import Code, Codec, Decoded
from txrx.coding.crc import BYTE_BITS
from txrx.coding.ldpc.base_graph import row_starts
from txrx.coding.ldpc.decoder import DEFAULT_ITERATIONS, LayeredDecoder
from txrx.files.kinds.parity_checks import parity_checks
from txrx.numerics.jit import kernel

# `np.packbits` puts the first of eight bits at the top of their byte.
FIRST_BIT_MASK = 0b1000_0000


class AlistCode(Code):
    """The code {c : H c = 0} of a parity-check matrix H, whose k is n less the rank of H.

    It has no CRC: `ok` tells whether the parity checks hold.

    Args:
        path: An alist file, another file that holds H, or H itself, dense or sparse. H has a row
            for each check, and a column for each of the n coded bits.
        decoder: "min-sum" or "sum-product".
        iterations: The most iterations that the decoder takes.

    >>> hamming = [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
    >>> code = AlistCode(hamming)
    >>> code.k, code.n
    (4, 7)
    """

    def __init__(
        self,
        path: Any,
        *,
        decoder: str = "min-sum",
        iterations: int = DEFAULT_ITERATIONS,
    ) -> None:
        n, rows = parity_checks(path)
        super().__init__(ParityCheckCodec(n, rows, decoder, iterations))


class ParityCheckCodec(Codec):
    """The codec behind `AlistCode`.

    Args:
        n: The coded bits in a block.
        rows: For each check, the positions of its bits.
        decoder: "min-sum" or "sum-product".
        iterations: The most iterations that the decoder takes.
    """

    has_soft_output = True
    is_ldpc = True

    def __init__(self, n: int, rows: list[Array], decoder: str, iterations: int) -> None:
        self.n = n
        self._parity_positions, equations = _parity_equations(rows, n)
        self._equation_starts = row_starts(equations)
        self._equation_terms = np.concatenate(equations)
        self._message_positions = np.setdiff1d(np.arange(n), self._parity_positions)
        self.k = len(self._message_positions)
        checks.require(self.k > 0, "the code's number of message bits", "above 0", self.k)
        columns = np.concatenate(rows)
        self._decoder = LayeredDecoder(
            starts=row_starts(rows),
            columns=columns,
            shifts=np.zeros_like(columns),
            column_count=n,
            z=1,
            algorithm=decoder,
            iterations=iterations,
        )
        self.largest_soft_input = self._decoder.largest_input

    def encode(self, bits: Array) -> Array:
        # The blocks lie along the last axis, so that the kernel adds a bit of all of them at once.
        codewords = np.zeros((self.n, len(bits)), np.uint8)
        codewords[self._message_positions] = bits.T
        _substitute(codewords, self._parity_positions, self._equation_starts, self._equation_terms)
        return np.ascontiguousarray(codewords.T)

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        posterior = llrs.copy()
        parity_ok = self._decoder.decode(posterior[:, :, None])
        # With nothing received, all bits are ties, and the all-zero word meets every check.
        ok = parity_ok & posterior.any(axis=1)
        bits = (posterior[:, self._message_positions] < 0).view(np.uint8)
        return Decoded(bits, ok, posterior if soft else None)


def _parity_equations(rows: list[Array], n: int) -> tuple[Array, list[Array]]:
    """Bring the checks to echelon form, from the last column to the first.

    Returns:
        The positions of the parity bits in rising order, and for each of them the earlier
        positions whose bits add up to it.
    """
    packed_rows = np.zeros((len(rows), ceil(n / BYTE_BITS)), np.uint8)
    for index, row in enumerate(rows):
        packed_rows[index] = np.packbits(np.bincount(row, minlength=n))
    unused_rows = np.arange(len(rows))
    pivots = []
    equations = []
    for column in range(n - 1, -1, -1):
        byte, bit = divmod(column, BYTE_BITS)
        entries = packed_rows[unused_rows, byte] & (FIRST_BIT_MASK >> bit)
        rows_with_column = unused_rows[entries > 0]
        if len(rows_with_column):
            pivot_row = rows_with_column[0]
            packed_rows[rows_with_column[1:]] ^= packed_rows[pivot_row]
            unused_rows = unused_rows[unused_rows != pivot_row]
            # Later columns have been eliminated, so the pivot is the last bit of its row.
            positions = np.flatnonzero(np.unpackbits(packed_rows[pivot_row]))
            pivots.append(column)
            equations.append(positions[:-1])
    return np.array(pivots[::-1]), equations[::-1]


@kernel
def _substitute(codewords: Array, parity_positions: Array, starts: Array, terms: Array) -> None:
    """Fill in codewords (n, blocks): parity bit i is the sum of terms[starts[i]:starts[i + 1]]."""
    for index in range(len(parity_positions)):
        target = codewords[parity_positions[index]]
        for term in range(starts[index], starts[index + 1]):
            source = codewords[terms[term]]
            for block in range(len(target)):
                target[block] ^= source[block]
