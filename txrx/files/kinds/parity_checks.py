"""Parity-check matrices, from arrays and from files such as MacKay's alist format.

The matrix H has a row for each check and a column for each code bit, and a code block c
satisfies H c = 0 modulo 2.
"""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from design import checks
from design.checks import Array
from txrx.errors import notice, tell
from txrx.files.kind import Kind
from txrx.files.reading import read
from txrx.files.source import Source, is_data_file
from txrx.files.tables.bare_table import BareTable
from txrx.files.tables.labels import Axes
from txrx.files.tables.vocabulary import word_set
from txrx.files.text import read_text
from txrx.files.workspaces.octave import is_octave_text
from txrx.files.workspaces.workspace import Workspace

# The most checks × bits, zeros included. At one bit for each entry, such a matrix takes 512 MiB.
MAX_ENTRIES = 2**32

# The numbers in an alist file before its weights: two sizes and two largest weights.
ALIST_HEADER_LENGTH = 4

# The most digits of a number in an alist file. That is more than any size within `MAX_ENTRIES`
# needs, and few enough for NumPy's 64-bit integers.
ALIST_MAX_DIGITS = 11

AXES = Axes(
    "zeros and ones, a line for each check and a column for each bit",
    rows=word_set("check c r"),
    columns=word_set("bit b c code"),
    entries=word_set("h"),
)
BASE_MATRIX_REFUSAL = (
    "with its -1, this looks like the base matrix of a quasi-cyclic code. Give the expanded "
    "matrix: a Z × Z block of zeros for each -1, and the identity, shifted by s, for each other s"
)


def is_matrix(given: Any) -> bool:
    """Whether a code is given as a dense or sparse array, or as nested lists."""
    return isinstance(given, np.ndarray | list | tuple) or bool(issparse(given))


def parity_checks(given: Any) -> tuple[int, list[Array]]:
    """The checks of a parity-check matrix.

    Args:
        given: The matrix of zeros and ones, (checks, bits), or the name of a file that holds it.
            A matrix with more checks than bits is transposed, with a notice.

    Returns:
        The number of bits, and for each check that has any bits, their indices from 0.
    """
    is_file = isinstance(given, str | PathLike)
    if is_file:
        name = str(given)
        matrix = _as_checked_sparse(_read_matrix(given), name)
    else:
        name = "code"
        matrix = _as_checked_sparse(given, name)
    row_count, column_count = matrix.shape
    if row_count > column_count:
        notice(
            f"{name}: {row_count} checks on {column_count} bits, so the matrix is taken "
            "to be transposed"
        )
        matrix = csr_array(matrix.T)
    check_count, bit_count = matrix.shape
    if is_file:
        tell(f"read {name}: {check_count} checks on {bit_count} bits")
    # `indices` has the columns of all the ones, row after row, and `indptr` where each row starts.
    bits_by_check = np.split(matrix.indices.astype(int), matrix.indptr[1:-1])
    return bit_count, [bits for bits in bits_by_check if len(bits)]


def _read_matrix(name: str | PathLike[str]) -> Any:
    """The file's matrix, dense or sparse. A file with an unknown suffix is taken for an alist."""
    source = Source.of(name)
    if not is_data_file(name) or _starts_as_alist(source.path):
        return _read_alist(source.path)
    return read(name, Kind("check", _from_workspace, _from_bare_table))


def _from_workspace(workspace: Workspace) -> Any:
    return workspace.take_as_stored(workspace.main_variable("H", AXES))


def _from_bare_table(table: BareTable) -> Array:
    return table.matrix(AXES)


def _as_checked_sparse(matrix: Any, name: str) -> Any:
    """A copy in compressed sparse rows that stores only ones. Refusals call it `name`."""
    if not issparse(matrix):
        matrix = checks.numbers(matrix, name)
        if matrix.ndim != 2:
            raise ValueError(f"{name} must be a checks × bits matrix, got shape {matrix.shape}")
    sparse = csr_array(matrix, copy=True)
    sparse.sum_duplicates()
    sparse.eliminate_zeros()
    entry_count = sparse.shape[0] * sparse.shape[1]
    checks.require(
        entry_count <= MAX_ENTRIES, f"{name}: rows × columns", f"at most {MAX_ENTRIES}", entry_count
    )
    is_signed = sparse.dtype.kind in "if"  # signed integers or floats
    if is_signed and sparse.data.min(initial=0) == -1:
        raise ValueError(f"{name}: the entries must be 0 or 1; {BASE_MATRIX_REFUSAL}")
    checks.require(sparse.data == 1, f"{name}: the entries", "0 or 1", sparse.data)
    checks.require(sparse.nnz > 0, f"{name}: the number of ones", "above 0", 0)
    return sparse


def _starts_as_alist(path: Path) -> bool:
    """Whether a text file starts with a size, where a matrix would have a zero or a one."""
    if path.suffix.lower() not in (".txt", ".dat"):
        return False
    text = read_text(path)
    if is_octave_text(text):
        return False
    for line in text.split("\n"):
        words = _words_before_comment(line)
        if words:
            return words[0].isdigit() and int(words[0]) > 1
    return False


def _words_before_comment(line: str) -> list[str]:
    content, _, _ = line.partition("#")
    return content.split()


def _read_alist(path: Path) -> Any:
    """The sparse matrix in an alist file, which lists where its ones are, twice over.

    For n bits and m checks, the file has these whole numbers. A weight is a count of ones.

        n and m
        the largest column weight and the largest row weight
        the n column weights
        the m row weights
        for each column, the rows of its ones, counted from 1
        for each row, the columns of its ones, counted from 1
    """
    column_weights, row_weights, positions = _alist_sections(path)
    bit_count = len(column_weights)
    check_count = len(row_weights)
    positions = positions[positions > 0] - 1  # zeros only pad short lines
    edge_count = column_weights.sum()  # a 1 in the matrix is an edge of the Tanner graph
    if row_weights.sum() != edge_count or len(positions) != 2 * edge_count or not edge_count:
        raise ValueError(
            f"{path}: the weights announce {edge_count} + {row_weights.sum()} entries, "
            f"but the file lists {len(positions)}"
        )

    # Both lists become sets of (row, column) pairs, which must agree.
    listed_rows = positions[:edge_count]
    implied_columns = np.repeat(np.arange(bit_count), column_weights)
    edges_by_column = set(zip(listed_rows, implied_columns, strict=True))
    listed_columns = positions[edge_count:]
    implied_rows = np.repeat(np.arange(check_count), row_weights)
    edges_by_row = set(zip(implied_rows, listed_columns, strict=True))
    if edges_by_column != edges_by_row or len(edges_by_row) != edge_count:
        raise ValueError(f"{path}: the lists by column and by row must give the same entries, once")

    row_starts = np.cumsum([0, *row_weights])
    return csr_array((np.ones(edge_count), listed_columns, row_starts), (check_count, bit_count))


def _alist_sections(path: Path) -> tuple[Array, Array, Array]:
    """An alist file's column weights (n,), its row weights (m,), and all the numbers after them."""
    numbers = _alist_numbers(path)
    bit_count = check_count = 0
    if len(numbers) >= ALIST_HEADER_LENGTH:
        bit_count, check_count = numbers[:2]
    section_ends = np.cumsum([ALIST_HEADER_LENGTH, bit_count, check_count])
    if bit_count < 1 or check_count < 1 or len(numbers) < section_ends[-1]:
        raise ValueError(
            f"{path}: an alist file starts with its sizes and weights; this is too short"
        )
    _, column_weights, row_weights, positions = np.split(numbers, section_ends)
    return column_weights, row_weights, positions


def _alist_numbers(path: Path) -> list[int]:
    """All the numbers in an alist file, whatever lines they are on."""
    numbers = []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        for word in _words_before_comment(text):
            if word == "-1":
                raise ValueError(f"{path}, line {line}: {BASE_MATRIX_REFUSAL}")
            if not (word.isascii() and word.isdigit() and len(word) <= ALIST_MAX_DIGITS):
                raise ValueError(f"{path}, line {line}: expected a whole number, got {word!r}")
            numbers.append(int(word))
    return numbers
