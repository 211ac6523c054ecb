"""Results that an earlier run stored."""

import json
from numbers import Integral
from os import PathLike
from pathlib import Path

from design import checks
from txrx.errors import no_effect
from txrx.files.text import read_text
from txrx.results.record import Record
from txrx.results.results import FORMAT, Results
from txrx.study.store import STORE_NAME, stored_results


def load(path: str | PathLike[str], run: int | None = None) -> Results:
    """Results from a results.json or an output folder.

    A folder keeps every run that ended in it: `run` counts from 0, or back from −1, the latest.

    `path` is the file or the folder.

    >>> import tempfile, design, txrx
    >>> results = txrx.simulate(txrx.Link(design.optimal([1], gain=1)), symbols=100)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results.save(f"{folder}/results.json")
    ...     txrx.load(f"{folder}/results.json").rows == results.rows
    True
    """
    source = checks.path(path, "path")
    if not (run is None or isinstance(run, Integral)):
        raise ValueError(f"run must be a whole number, got {checks.shown(run)}")
    if source.is_dir() and (run is not None or not (source / "results.json").exists()):
        return from_json(stored_results(source / STORE_NAME, -1 if run is None else run), source)
    if run is not None:
        no_effect("run", "on a file, which holds one run; give its folder")
    source = source / "results.json" if source.is_dir() else source
    return from_json(read_text(source), source)


def from_json(text: str, source: Path) -> Results:
    try:
        document = json.loads(text, object_hook=Record)
        if document["format"] > FORMAT:
            raise ValueError(f"it has format {document['format']}, from a newer txrx")
        return Results(
            *(document[key] for key in ("rows", "scenario", "seconds_per_symbol", "versions"))
        )
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(f"{source}: not results that this version can read: {error}") from None
