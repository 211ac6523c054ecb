"""The names of data files. "file.mat:S" picks a variable, and "book.xlsx:Codes" a sheet."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

WORKSPACE_SUFFIXES = (".npy", ".npz", ".mat")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", *WORKBOOK_SUFFIXES)
# Spreadsheets that txrx cannot read. They are known so that a refusal can say how to save them.
REFUSED_SUFFIXES = (".xls", ".xlsb", ".ods", ".numbers")

# A path, a colon, and the name of a variable or sheet: "runs/file.mat:S". The name has no slash,
# so a colon elsewhere in a path picks nothing.
PATH_AND_PICK = re.compile(r"(?i)(?P<path>.*\.(?:npz|mat|xlsx|xlsm)):(?P<picked>[^:/\\]+)")


@dataclass(frozen=True)
class Source:
    """A data file, and the variable or sheet `picked` from it, if any."""

    path: Path
    picked: str | None = None

    @classmethod
    def of(cls, name: str | PathLike[str]) -> "Source":
        """The source that a user means by a name such as "users.csv" or "book.xlsx:Codes"."""
        match = PATH_AND_PICK.fullmatch(str(name))
        if match:
            return cls(Path(match["path"]), match["picked"])
        return cls(Path(name))

    @property
    def suffix(self) -> str:
        """The file's suffix in lower case, with its dot."""
        return self.path.suffix.lower()


def is_data_file(name: object) -> bool:
    """Whether a setting names a table or workspace, going by its suffix. It need not exist."""
    suffixes = (*WORKSPACE_SUFFIXES, *TABLE_SUFFIXES, *REFUSED_SUFFIXES)
    return isinstance(name, str | PathLike) and Source.of(name).suffix in suffixes
