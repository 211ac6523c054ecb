"""Which files in an output folder are txrx's own, and so may be replaced or removed."""

import base64
import hashlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from txrx.results.results import Results

Mark = tuple[str, str]


def mark(name: str, data: bytes) -> Mark:
    """A file's name with a hash of what it held; one that was edited since is the user's."""
    return name, hashlib.sha256(data).hexdigest()


def is_foreign(path: Path, own: set[Mark]) -> bool:
    """Raises PermissionError if the file cannot be read."""
    if not (path.exists() or path.is_symlink()):
        return False
    return path.is_symlink() or not path.is_file() or mark(path.name, path.read_bytes()) not in own


def check_free(folder: Path, names: Iterable[str], own: set[Mark]) -> None:
    for name in names:
        # A file that another program has locked is looked at again when the run is saved.
        with suppress(PermissionError):
            if is_foreign(folder / name, own):
                raise ValueError(
                    f"out must not hold files that a run would replace, got {folder / name}, which "
                    "is not as txrx wrote it; move it, or choose another output folder"
                )


def marks_of_runs(folder: Path, runs: list[Results]) -> set[Mark]:
    """For a store that has no list of files: those that its runs can be shown to have written."""
    found = {mark("results.json", run.to_json().encode()) for run in runs}
    for name, level in (("results.csv", "rows"), ("results_by_user.csv", "users")):
        found |= {mark(name, run.to_csv(level).encode()) for run in runs}
    report = folder / "report.html"
    page = report.read_bytes() if runs and report.is_file() else b""
    if b"<title>txrx report</title>" in page:
        found.add(mark(report.name, page))
        # The report holds a copy of each picture.
        pictures = {path.name: path.read_bytes() for path in folder.glob("*.png") if path.is_file()}
        found |= {
            mark(*each) for each in pictures.items() if base64.b64encode(each[1]) + b'"' in page
        }
    return found
