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
    """Read the results of an earlier run.

    Args:
        path: A results.json, or an output folder. A folder keeps every run that ended in it.
        run: Which of a folder's runs to read. It counts from 0, or back from −1, the latest.
            By default it is the folder's results.json or, if that is gone, the latest run.

    Returns:
        The `Results`, as that run gave them.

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
    if not source.is_dir():
        if run is not None:
            no_effect("run", "on a file, which holds one run; give its folder")
        return from_json(read_text(source), source)
    if run is None:
        json_file = source / "results.json"
        if json_file.exists():
            return from_json(read_text(json_file), json_file)
        run = -1
    return from_json(stored_results(source / STORE_NAME, run), source)


def from_json(text: str, source: Path) -> Results:
    """The inverse of `Results.to_json`. Errors name the file or folder `source`."""
    try:
        document = json.loads(text, object_hook=Record)
        if document["format"] > FORMAT:
            raise ValueError(f"it has format {document['format']}, from a newer txrx")
        return Results(
            rows=document["rows"],
            scenario=document["scenario"],
            seconds_per_symbol=document["seconds_per_symbol"],
            versions=document["versions"],
        )
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(f"{source}: not results that this version can read: {error}") from None
