"""A code from any parity-check matrix, such as one in MacKay's alist format."""

from os import PathLike
from pathlib import Path

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.code import Code, Codec, Decoded
from txrx.coding.decoder import DEFAULT_ITERATIONS, LayeredDecoder
from txrx.files.text import read_text
from txrx.numerics.jit import kernel

MAX_ENTRIES = 2**32


class AlistCode(Code):
    """The code {c : H c = 0} for the H in an alist file; k is n less the rank of H.

    It has no CRC: `ok` tells whether the parity checks hold.
    """

    def __init__(
        self,
        path: str | PathLike[str],
        *,
        decoder: str = "min-sum",
        iterations: int = DEFAULT_ITERATIONS,
    ) -> None:
        super().__init__(ParityCheckCodec(*read_alist(Path(path)), decoder, iterations))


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


def read_alist(path: Path) -> tuple[int, list[Array]]:
    """The number of columns, and the columns of each row that has any."""
    numbers = []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        for word in text.partition("#")[0].split():
            if not (word.isascii() and word.isdigit() and len(word) < 12):
                raise ValueError(f"{path}, line {line}: expected a whole number, got {word!r}")
            numbers.append(int(word))
    n, m = [*numbers, 0, 0][:2]
    if min(n, m) < 1 or len(numbers) < 4 + n + m:
        raise ValueError(
            f"{path}: an alist file starts with its sizes and weights; this is too short"
        )
    checks.require(n * m <= MAX_ENTRIES, f"{path}: rows × columns", f"at most {MAX_ENTRIES}", n * m)
    _, column_weights, row_weights, entries = np.split(numbers, np.cumsum([4, n, m]))
    entries = entries[entries > 0] - 1  # zeros only pad short lines
    edges = column_weights.sum()
    if row_weights.sum() != edges or len(entries) != 2 * edges or not edges:
        raise ValueError(
            f"{path}: the weights announce {edges} + {row_weights.sum()} entries, "
            f"but the file lists {len(entries)}"
        )
    by_column = set(zip(entries[:edges], np.repeat(np.arange(n), column_weights), strict=True))
    by_row = set(zip(np.repeat(np.arange(m), row_weights), entries[edges:], strict=True))
    if by_column != by_row or len(by_row) != edges:
        raise ValueError(f"{path}: the lists by column and by row must give the same entries, once")
    return n, [row for row in np.split(entries[edges:], np.cumsum(row_weights)) if len(row)]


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
