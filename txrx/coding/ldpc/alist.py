"""A code from any parity-check matrix, such as one in MacKay's alist format."""

from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.code import Code, Codec, Decoded
from txrx.coding.ldpc.decoder import DEFAULT_ITERATIONS, LayeredDecoder
from txrx.files.kinds.parity_checks import parity_checks
from txrx.numerics.jit import kernel


class AlistCode(Code):
    """The code {c : H c = 0}; k is n less the rank of H.

    `path` is an alist file, a file that holds H, or H itself, dense or sparse. It has no CRC:
    `ok` tells whether the parity checks hold.

    `decoder` is "min-sum" or "sum-product", for at most `iterations`.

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
        super().__init__(ParityCheckCodec(*parity_checks(path), decoder, iterations))


class ParityCheckCodec(Codec):
    """`rows` lists the columns of each check."""

    def __init__(self, n: int, rows: list[Array], decoder: str, iterations: int) -> None:
        self.n = n
        self._pivots, equations = _echelon(rows, self.n)
        self._equations = _flatten(equations)
        self._message = np.setdiff1d(np.arange(self.n), self._pivots)
        self.k = len(self._message)
        checks.require(self.k > 0, "the code's number of message bits", "above 0", self.k)
        starts, columns = _flatten(rows)
        self._decoder = LayeredDecoder(starts, columns, 0 * columns, self.n, 1, decoder, iterations)

    def encode(self, bits: Array) -> Array:
        words = np.zeros((self.n, len(bits)), np.uint8)
        words[self._message] = bits.T
        _substitute(words, self._pivots, *self._equations)
        return np.ascontiguousarray(words.T)

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        posterior = llrs.copy()
        ok = self._decoder.decode(posterior[:, :, None]) & posterior.any(axis=1)
        bits = (posterior[:, self._message] < 0).view(np.uint8)
        return Decoded(bits, ok, posterior if soft else None)


def _flatten(rows: list[Array]) -> tuple[Array, Array]:
    return np.cumsum([0, *map(len, rows)]), np.concatenate(rows)


def _echelon(rows: list[Array], n: int) -> tuple[Array, list[Array]]:
    """Parity positions in rising order, each with the earlier positions that add up to it."""
    packed = np.zeros((len(rows), -(-n // 8)), np.uint8)
    for index, row in enumerate(rows):
        packed[index] = np.packbits(np.bincount(row, minlength=n))
    waiting = np.arange(len(rows))
    pivots, equations = [], []
    for column in range(n - 1, -1, -1):
        holders = waiting[packed[waiting, column // 8] & (128 >> column % 8) > 0]
        if len(holders):
            packed[holders[1:]] ^= packed[holders[0]]
            waiting = waiting[waiting != holders[0]]
            pivots.append(column)
            equations.append(np.flatnonzero(np.unpackbits(packed[holders[0]]))[:-1])
    return np.array(pivots[::-1]), equations[::-1]


@kernel
def _substitute(words: Array, pivots: Array, starts: Array, terms: Array) -> None:
    for index in range(len(pivots)):
        target = words[pivots[index]]
        for term in range(starts[index], starts[index + 1]):
            source = words[terms[term]]
            for block in range(len(target)):
                target[block] ^= source[block]
