"""Parity-check matrices, from arrays and from files such as MacKay's alist format."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from design import checks
from design.checks import Array
from txrx.errors import notice, tell
from txrx.files.arrays import Source, is_data_file
from txrx.files.kind import Kind
from txrx.files.reading import read
from txrx.files.tables.labels import Axes, word_set
from txrx.files.text import read_text
from txrx.files.workspaces.octave import is_octave_text
from txrx.files.workspaces.workspace import Workspace

MAX_ENTRIES = 2**32
AXES = Axes(
    "zeros and ones, a line for each check and a column for each bit",
    rows=word_set("check c r"),
    columns=word_set("bit b c code"),
    entries=word_set("h"),
)
BASE_MATRIX = (
    "with its -1, this looks like the base matrix of a quasi-cyclic code. Give the expanded "
    "matrix: a Z × Z block of zeros for each -1, and the identity, shifted by s, for each other s"
)


def is_matrix(given: Any) -> bool:
    return isinstance(given, np.ndarray | list | tuple) or bool(issparse(given))


def parity_checks(given: Any) -> tuple[int, list[Array]]:
    """The number of bits, and the bits of each check that has any."""
    is_file = isinstance(given, str | PathLike)
    what = str(given) if is_file else "code"
    matrix = _as_sparse(_read(given) if is_file else given, what)
    if matrix.shape[0] > matrix.shape[1]:
        notice(
            f"{what}: {matrix.shape[0]} checks on {matrix.shape[1]} bits, so the matrix is taken "
            "to be transposed"
        )
        matrix = csr_array(matrix.T)
    if is_file:
        tell(f"read {what}: {matrix.shape[0]} checks on {matrix.shape[1]} bits")
    rows = np.split(matrix.indices.astype(int), matrix.indptr[1:-1])
    return matrix.shape[1], [row for row in rows if len(row)]


def _read(name: str | PathLike[str]) -> Any:
    source = Source.of(name)
    if not is_data_file(name) or _starts_as_alist(source.path):
        return _read_alist(source.path)
    return read(name, Kind("check", _from_workspace, lambda table: table.matrix(AXES)))


def _from_workspace(workspace: Workspace) -> Any:
    return workspace.take_as_stored(workspace.main("H", AXES))


def _starts_as_alist(path: Path) -> bool:
    """An alist file starts with its sizes, where a matrix has only zeros and ones."""
    if path.suffix.lower() not in (".txt", ".dat"):
        return False
    text = read_text(path)
    if is_octave_text(text):
        return False
    words = " ".join(line.partition("#")[0] for line in text.split("\n")).split()
    return bool(words) and words[0].isdigit() and int(words[0]) > 1


def _as_sparse(given: Any, what: str) -> Any:
    dense = None if issparse(given) else checks.numbers(given, what)
    if dense is not None and dense.ndim != 2:
        raise ValueError(f"{what} must be a checks × bits matrix, got shape {dense.shape}")
    matrix = csr_array(given if dense is None else dense, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    size = matrix.shape[0] * matrix.shape[1]
    checks.require(size <= MAX_ENTRIES, f"{what}: rows × columns", f"at most {MAX_ENTRIES}", size)
    if matrix.dtype.kind in "if" and matrix.data.min(initial=0) == -1:
        raise ValueError(f"{what}: the entries must be 0 or 1; {BASE_MATRIX}")
    checks.require(matrix.data == 1, f"{what}: the entries", "0 or 1", matrix.data)
    checks.require(matrix.nnz > 0, f"{what}: the number of ones", "above 0", 0)
    return matrix


def _read_alist(path: Path) -> Any:
    numbers = []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        for word in text.partition("#")[0].split():
            if word == "-1":
                raise ValueError(f"{path}, line {line}: {BASE_MATRIX}")
            if not (word.isascii() and word.isdigit() and len(word) < 12):
                raise ValueError(f"{path}, line {line}: expected a whole number, got {word!r}")
            numbers.append(int(word))
    n, m = [*numbers, 0, 0][:2]
    if min(n, m) < 1 or len(numbers) < 4 + n + m:
        raise ValueError(
            f"{path}: an alist file starts with its sizes and weights; this is too short"
        )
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
    return csr_array((np.ones(edges), entries[edges:], np.cumsum([0, *row_weights])), (m, n))
