"""The names of data files. "file.mat:S" picks a variable, and "book.xlsx:Codes" a sheet."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

BINARY = (".npy", ".npz", ".mat")
WORKBOOKS = (".xlsx", ".xlsm")
TABLES = (".csv", ".tsv", ".txt", ".dat", *WORKBOOKS)
OTHER_SPREADSHEETS = (".xls", ".xlsb", ".ods", ".numbers")  # known, to be refused by name


@dataclass(frozen=True)
class Source:
    """A data file, and the variable or sheet `picked` from it, if any."""

    path: Path
    picked: str | None = None

    @classmethod
    def of(cls, name: str | PathLike[str]) -> "Source":
        parts = re.fullmatch(r"(?i)(.*\.(?:npz|mat|xlsx|xlsm)):([^:/\\]+)", str(name))
        if parts:
            return cls(Path(parts[1]), parts[2])
        return cls(Path(name))

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()


def is_data_file(name: object) -> bool:
    suffixes = (*BINARY, *TABLES, *OTHER_SPREADSHEETS)
    return isinstance(name, str | PathLike) and Source.of(name).suffix in suffixes
