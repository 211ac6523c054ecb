"""A constellation's points, labels and probabilities, from a file."""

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
from txrx.files.tables.labels import Axes, word_set
from txrx.files.tables.numbers import counts_up, is_number, spell_bits
from txrx.files.tables.table import Table
from txrx.files.workspaces.workspace import Workspace

ALIASES = {"re": "real", "i": "real", "im": "imag", "q": "imag", "imaginary": "imag"}
ALIASES |= {"quadrature": "imag", "points": "point", "labels": "label", "bits": "label"}
ALIASES |= {"probabilities": "probability", "prob": "probability", "p": "probability"}
ALIASES |= {"in_phase": "real", "inphase": "real"}
LOOSE = {"x": "real", "y": "imag", "symbol": "point"}
LOOSE |= {"amplitude": "real", "level": "real", "value": "real"}
SUBJECTS = word_set("point symbol constellation")
COLUMNS = Columns(("real", "point"), ("imag", "label", "probability"), ALIASES, LOOSE, SUBJECTS)
AXES = Axes(
    "a line for each point: one number, or the columns real and imag, and optionally label and "
    "probability, named in a header",
    rows=word_set("point symbol s"),
    columns=frozenset(),
    entries=word_set("point points symbol symbols constellation amplitude level value"),
    is_complex_plane=True,
)
SUM_SLACK = 0.01  # probabilities may be rounded


def read_points(name: str | PathLike[str]) -> dict[str, Any]:
    """`points`, and `labels` and `probabilities`, which are None if the file has none."""
    return read(name, Kind("point", _from_workspace, _from_bare_table, _from_table, COLUMNS))


def _constellation(points: Array, labels: Any = None, probabilities: Any = None) -> dict[str, Any]:
    return {"points": points, "labels": labels, "probabilities": probabilities}


def _from_workspace(workspace: Workspace) -> dict[str, Any]:
    given = {}
    for field in ("label", "probability"):
        if name := workspace.find(field, COLUMNS.name):
            given[field] = workspace.take(name)
    for name, text in workspace.texts().items():
        is_digits = text.size > 1 and np.char.isdigit(text).all()
        if COLUMNS.name(name) == "label" and "label" not in given and is_digits:
            given["label"] = workspace.take(name)
    return _constellation(_saved_points(workspace), given.get("label"), given.get("probability"))


def _saved_points(workspace: Workspace) -> Array:
    usual = "points"
    if not workspace.source.picked:
        imag = workspace.find("imag", COLUMNS.name)
        real = imag and workspace.find("real", COLUMNS.name)
        if real and imag:
            return _joined(workspace.take(real), workspace.take(imag))
        usual = workspace.find("point", COLUMNS.name) or usual
    points = workspace.take(workspace.main(usual, AXES))
    _note_other_columns(points, workspace.account)
    return points


def _joined(real: Array, imag: Array) -> Array:
    if imag.size not in (1, real.size):
        raise ValueError(f"there are {real.size} real parts, but {imag.size} imaginary ones")
    return np.asarray(real.ravel() + 1j * imag.ravel())


def _from_bare_table(table: BareTable) -> dict[str, Any]:
    points = table.matrix(AXES)
    if min(points.shape) > 1 and points.shape[1] != 2:
        raise ValueError(
            f"line {table.rows[0].line}: {points.shape[1]} columns need a header that names "
            f"them: {', '.join(COLUMNS.known)}"
        )
    _note_other_columns(points, table.account)
    return _constellation(points)


def _note_other_columns(points: Array, account: Account) -> None:
    """Two nameless columns are real and imaginary parts, even if one looks like something else."""
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 2 or np.iscomplexobj(points):
        return
    for column in points.T:
        are_probabilities = column.min() > 0 and abs(column.sum() - 1) < SUM_SLACK
        are_labels = len(column) > 2 and np.all(np.diff(np.sort(column)) == 1)
        are_bits = spell_bits(column) and column.max() > 1
        if are_probabilities or are_bits or (are_labels and column.min() in (0, 1)):
            account.remark(
                "the two columns are taken as real and imaginary parts; if one holds labels or "
                "probabilities, name it label or probability"
            )
            return


def _from_table(table: Table) -> dict[str, Any]:
    if _is_i_an_index(table):
        table.take("real")
        values = table.reals("probability")
    else:
        values = table.reals("real", "imag", "probability")
    if "real" in values:
        points = np.array(values["real"]) + 1j * np.array(values.get("imag", 0))
        if "point" in table.names and counts_up(table.cells(table.names.index("point"))):
            table.take("point")  # it only numbers the rows
    else:
        points = _point_column(table)
    labels = list(map(as_typed, table.take("label"))) if "label" in table.names else None
    return _constellation(points, labels, values.get("probability"))


def _is_i_an_index(table: Table) -> bool:
    """Beside the points themselves, a column i numbers the rows, and is not the in-phase part."""
    if not {"real", "point"} <= set(table.names) or "imag" in table.names:
        return False
    place = table.names.index("real")
    return plain_name(table.header.cells[place]) == "i" and counts_up(table.cells(place))


def _point_column(table: Table) -> Array:
    place, line = table.names.index("point"), table.header.line
    if "imag" in table.names:
        raise ValueError(f"line {line}: beside imag, name the real parts real")
    unknown = [at for at, name in enumerate(table.names) if name and name not in COLUMNS.known]
    numeric = [at for at in unknown if all(map(is_number, table.cells(at)))]
    if counts_up(table.cells(place)) and len(numeric) > 1:
        raise ValueError(
            f"line {line}: the column {table.header.cells[place]!r} only numbers the rows; give "
            "the points in the columns real and imag"
        )
    return table.matrix([place])
