"""A constellation's points, labels and probabilities, from a file."""

from os import PathLike
from typing import Any

import numpy as np

from txrx.files.arrays import Source
from txrx.files.cells import as_typed
from txrx.files.header import Columns
from txrx.files.table import Table, read_table

ALIASES = {"re": "real", "i": "real", "im": "imag", "q": "imag", "imaginary": "imag"}
ALIASES |= {"points": "point", "labels": "label", "bits": "label"}
ALIASES |= {"probabilities": "probability", "prob": "probability", "p": "probability"}
COLUMNS = Columns(("real", "point"), ("imag", "label", "probability"), ALIASES)


def read_points(name: str | PathLike[str]) -> dict[str, Any]:
    """`points`, and `labels` and `probabilities`, which are None if the file has none."""
    source = Source.of(name)
    if source.is_table:
        return read_table(source.path, COLUMNS, _from_table)
    variables = {COLUMNS.name(key): each for key, each in source.variables().items()}
    labels, probabilities = (variables.pop(key, None) for key in ("label", "probability"))
    if source.variable:
        points = source.pick(source.variables(), "points")
    elif {"real", "imag"} <= variables.keys():
        points = variables["real"] + 1j * variables["imag"]
    else:
        points = variables["point"] if "point" in variables else source.pick(variables, "points")
    return {"points": points, "labels": labels, "probabilities": probabilities}


def _from_table(table: Table) -> dict[str, Any]:
    if not table.is_named:
        return {"points": table.matrix(), "labels": None, "probabilities": None}
    table.note_unread(lambda name: name in (*COLUMNS.keys, *COLUMNS.others))
    values = table.reals("real", "imag", "probability")
    if "point" in table.names:
        points = table.matrix([table.names.index("point")])
    else:
        points = np.array(values["real"]) + 1j * np.array(values.get("imag", 0))
    labels = list(map(as_typed, table.cells("label"))) if "label" in table.names else None
    return {"points": points, "labels": labels, "probabilities": values.get("probability")}
