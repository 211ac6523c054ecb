"""A constellation's points, bit labels and probabilities, from a file."""

from os import PathLike
from typing import Any

import numpy as np

from design.checks import Array
from txrx.files.account import Account
from txrx.files.kind import Kind
from txrx.files.reading import read
from txrx.files.tables.bare_table import BareTable
from txrx.files.tables.cells import as_typed
from txrx.files.tables.header import Columns, plain_name
from txrx.files.tables.labels import Axes
from txrx.files.tables.numbers import counts_up, is_number, look_like_bits
from txrx.files.tables.table import Table
from txrx.files.tables.vocabulary import word_set
from txrx.files.workspaces.workspace import Workspace

COLUMNS = Columns(
    keys=("real", "point"),
    optional=("imag", "label", "probability"),
    aliases={
        "re": "real",
        "i": "real",
        "in_phase": "real",
        "inphase": "real",
        "im": "imag",
        "q": "imag",
        "imaginary": "imag",
        "quadrature": "imag",
        "points": "point",
        "labels": "label",
        "bits": "label",
        "probabilities": "probability",
        "prob": "probability",
        "p": "probability",
    },
    loose_aliases={
        "x": "real",
        "amplitude": "real",
        "level": "real",
        "value": "real",
        "y": "imag",
        "symbol": "point",
    },
    subjects=word_set("point symbol constellation"),
)
AXES = Axes(
    "a line for each point: one number, or the columns real and imag, and optionally label and "
    "probability, named in a header",
    rows=word_set("point symbol s"),
    columns=frozenset(),
    entries=word_set("point points symbol symbols constellation amplitude level value"),
    is_complex_plane=True,
)

# How far from 1 a column's sum may be and still look like probabilities, which may be rounded.
PROBABILITY_SUM_TOLERANCE = 0.01


def read_points(name: str | PathLike[str]) -> dict[str, Any]:
    """A constellation as its file has it, before it is checked or normalised.

    Returns:
        `points`, `labels` and `probabilities`, with an entry for each point. The points are a
        vector, which may be a row or a column, or two columns of real and imaginary parts. The
        bit labels and the probabilities are None if the file has none.
    """
    return read(name, Kind("point", _from_workspace, _from_bare_table, _from_table, COLUMNS))


def _constellation(
    points: Array, bit_labels: Any = None, probabilities: Any = None
) -> dict[str, Any]:
    return {"points": points, "labels": bit_labels, "probabilities": probabilities}


def _from_workspace(workspace: Workspace) -> dict[str, Any]:
    bit_labels = _take_optional(workspace, "label")
    probabilities = _take_optional(workspace, "probability")
    if bit_labels is None:
        bit_labels = _take_text_labels(workspace)
    points = _take_points(workspace)
    return _constellation(points, bit_labels, probabilities)


def _take_optional(workspace: Workspace, column: str) -> Array | None:
    """Take the numeric variable that stands for a column, if there is one."""
    variable = workspace.find(column, COLUMNS.standard_name)
    if not variable:
        return None
    return workspace.take(variable)


def _take_text_labels(workspace: Workspace) -> Array | None:
    """Take bit labels that are saved as text, such as "00" and "01", if there are any."""
    for variable, texts in workspace.texts().items():
        are_digits = texts.size > 1 and np.char.isdigit(texts).all()
        if COLUMNS.standard_name(variable) == "label" and are_digits:
            return workspace.take(variable)
    return None


def _take_points(workspace: Workspace) -> Array:
    """Take the points from a pair of real and imaginary parts, or else from the main variable."""
    usual_name = "points"
    if not workspace.source.picked:
        imag_variable = workspace.find("imag", COLUMNS.standard_name)
        if imag_variable:
            real_variable = workspace.find("real", COLUMNS.standard_name)
            if real_variable:
                return _as_complex(workspace.take(real_variable), workspace.take(imag_variable))
        usual_name = workspace.find("point", COLUMNS.standard_name) or usual_name
    points = workspace.take(workspace.main_variable(usual_name, AXES))
    _note_doubtful_parts(points, workspace.account)
    return points


def _as_complex(real: Array, imag: Array) -> Array:
    if imag.size not in (1, real.size):
        raise ValueError(f"there are {real.size} real parts, but {imag.size} imaginary ones")
    return np.asarray(real.ravel() + 1j * imag.ravel())


def _from_bare_table(table: BareTable) -> dict[str, Any]:
    points = table.matrix(AXES)
    row_count, column_count = points.shape
    if row_count > 1 and column_count > 2:
        raise ValueError(
            f"line {table.rows[0].line}: {column_count} columns need a header that names "
            f"them: {', '.join(COLUMNS.known)}"
        )
    _note_doubtful_parts(points, table.account)
    return _constellation(points)


def _note_doubtful_parts(points: Array, account: Account) -> None:
    """Remark on two nameless columns if one does not look like real or imaginary parts."""
    has_two_columns = points.ndim == 2 and points.shape[1] == 2
    if not has_two_columns or len(points) < 2 or np.iscomplexobj(points):
        return
    if any(_looks_like_labels_or_probabilities(column) for column in points.T):
        account.remark(
            "the two columns are taken as real and imaginary parts; if one holds labels or "
            "probabilities, name it label or probability"
        )


def _looks_like_labels_or_probabilities(column: Array) -> bool:
    are_probabilities = column.min() > 0 and abs(column.sum() - 1) < PROBABILITY_SUM_TOLERANCE
    # Labels may be written as numbers (0, 1, 3, 2) or as bits (00, 01, 11, 10).
    are_consecutive = len(column) > 2 and np.all(np.diff(np.sort(column)) == 1)
    are_numbered_labels = are_consecutive and column.min() in (0, 1)
    are_bit_labels = look_like_bits(column) and column.max() > 1
    return bool(are_probabilities or are_numbered_labels or are_bit_labels)


def _from_table(table: Table) -> dict[str, Any]:
    if _is_i_an_index(table):
        table.take("real")  # the column i, which only numbers the rows
        values_by_column = table.take_reals("probability")
    else:
        values_by_column = table.take_reals("real", "imag", "probability")
    if "real" in values_by_column:
        real = np.array(values_by_column["real"])
        imag = np.array(values_by_column.get("imag", 0))
        points = real + 1j * imag
        if "point" in table.names and counts_up(table.cells(table.names.index("point"))):
            table.take("point")  # it only numbers the rows
    else:
        points = _take_point_column(table)
    bit_labels = None
    if "label" in table.names:
        bit_labels = [as_typed(cell) for cell in table.take("label")]
    return _constellation(points, bit_labels, values_by_column.get("probability"))


def _is_i_an_index(table: Table) -> bool:
    """Whether a column i numbers the rows beside the points, and is not their in-phase part."""
    if not {"real", "point"} <= set(table.names) or "imag" in table.names:
        return False
    place = table.names.index("real")
    return plain_name(table.header.cells[place]) == "i" and counts_up(table.cells(place))


def _take_point_column(table: Table) -> Array:
    """Take the points, (points, 1), from a column that has each in one cell."""
    point_place = table.names.index("point")
    line = table.header.line
    if "imag" in table.names:
        raise ValueError(f"line {line}: beside imag, name the real parts real")
    # Under "point, mag, phase", the points are in the columns whose names are not known.
    unknown_numeric_count = 0
    for place, name in enumerate(table.names):
        is_unknown = name != "" and name not in COLUMNS.known
        if is_unknown and all(map(is_number, table.cells(place))):
            unknown_numeric_count += 1
    if counts_up(table.cells(point_place)) and unknown_numeric_count > 1:
        raise ValueError(
            f"line {line}: the column {table.header.cells[point_place]!r} only numbers the rows; "
            "give the points in the columns real and imag"
        )
    return table.take_matrix([point_place])
