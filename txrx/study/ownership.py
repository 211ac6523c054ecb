"""Which files in an output folder are txrx's own, and so may be replaced or removed.

The store keeps a mark of every file that a run wrote: its name, with a hash of what it held. A file
that matches no mark was made or edited by the user. It is foreign, and is never touched.
"""

import base64
import hashlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from txrx.results.results import Results

Mark = tuple[str, str]


def mark(name: str, data: bytes) -> Mark:
    """The mark of a file with this name and content."""
    return name, hashlib.sha256(data).hexdigest()


def is_foreign(path: Path, own_marks: set[Mark]) -> bool:
    """Whether something is there that txrx did not write.

    Raises PermissionError if the file cannot be read.
    """
    if path.is_symlink():
        return True
    if not path.exists():
        return False
    if not path.is_file():
        return True
    return mark(path.name, path.read_bytes()) not in own_marks


def check_free(folder: Path, names: Iterable[str], own_marks: set[Mark]) -> None:
    """Refuse a folder in which any of these file names is taken by a foreign file."""
    for name in names:
        # A file that another program has locked is looked at again when the run is saved.
        with suppress(PermissionError):
            if is_foreign(folder / name, own_marks):
                raise ValueError(
                    f"out must not hold files that a run would replace, got {folder / name}, which "
                    "is not as txrx wrote it; move it, or choose another output folder"
                )


def marks_of_runs(folder: Path, runs: list[Results]) -> set[Mark]:
    """For a store that has no marks: those of the files that its runs can be shown to have made."""
    marks = set()
    for run in runs:
        marks.add(mark("results.json", run.to_json().encode()))
        marks.add(mark("results.csv", run.to_csv("rows").encode()))
        marks.add(mark("results_by_user.csv", run.to_csv("users").encode()))
    report = folder / "report.html"
    if not (runs and report.is_file()):
        return marks
    page = report.read_bytes()
    if b"<title>txrx report</title>" not in page:
        return marks
    marks.add(mark(report.name, page))
    # The report holds a copy of each of its pictures, in base 64 up to a closing quote.
    for path in folder.glob("*.png"):
        if path.is_file():
            picture = path.read_bytes()
            if base64.b64encode(picture) + b'"' in page:
                marks.add(mark(path.name, picture))
    return marks
