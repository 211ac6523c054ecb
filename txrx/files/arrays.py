"""Arrays from .npy, .npz and .mat files and from tables. Nothing is ever unpickled.

"file.mat:S" picks the variable S from a file that holds several.
"""

import io
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from design.checks import Array
from txrx.files.header import Columns
from txrx.files.matlab import read_workspace
from txrx.files.table import TABLES, Table, read_table
from txrx.files.text import read_bytes

BINARY = (".npy", ".npz", ".mat")


@dataclass(frozen=True)
class Source:
    """A data file, and the `variable` picked from it, if any."""

    path: Path
    variable: str | None = None

    @classmethod
    def of(cls, name: str | PathLike[str]) -> "Source":
        picked = re.fullmatch(r"(?i)(.*\.(?:npz|mat)):(\w+)", str(name))
        return cls(Path(picked[1]), picked[2]) if picked else cls(Path(name))

    @property
    def is_table(self) -> bool:
        return self.path.suffix.lower() not in BINARY

    def variables(self) -> dict[str, Array]:
        """The numeric ones, dense."""
        raw = read_bytes(self.path)
        try:
            found = read_workspace(raw) if self.path.suffix.lower() == ".mat" else _numpy(raw)
        except Exception as error:
            pickled = "pickle" in str(error)
            reason = "it holds Python objects, or is not a NumPy file" if pickled else error
            raise ValueError(f"{self.path}: cannot be read: {reason}") from None
        dense = {
            k: np.asarray(v.toarray() if hasattr(v, "toarray") else v) for k, v in found.items()
        }
        return {name: array for name, array in dense.items() if array.dtype.kind in "biufc"}

    def pick(self, variables: dict[str, Array], usual: str) -> Array:
        """The picked variable, else the one with the `usual` name, else the only one."""
        name = self.variable or (next(iter(variables)) if len(variables) == 1 else usual)
        if name not in variables:
            raise ValueError(
                f"{self.path}: there is no variable {name!r}. Pick one as "
                f"'{self.path.name}:NAME'; the numeric ones are: {', '.join(variables) or 'none'}"
            )
        return variables[name]


def is_data_file(name: object) -> bool:
    return isinstance(name, str | PathLike) and Source.of(name).path.suffix.lower() in (
        *BINARY,
        *TABLES,
    )


def read_array(name: str | PathLike[str], usual: str) -> Array:
    source = Source.of(name)
    if source.is_table:
        return read_table(source.path, Columns(), _bare_matrix)
    return source.pick(source.variables(), usual)


def _bare_matrix(table: Table) -> Array:
    if {"real", "imag"} <= set(table.names) or {"re", "im"} <= set(table.names):
        raise ValueError("write each complex number in one cell, as 0.3+0.1j, not in two columns")
    return table.matrix()


def _numpy(raw: bytes) -> dict[str, Any]:
    loaded = np.load(io.BytesIO(raw), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return {"array": loaded}
    if {"format", "shape", "data"} <= set(loaded):
        from scipy.sparse import load_npz

        return {"array": load_npz(io.BytesIO(raw))}
    return dict(loaded)
