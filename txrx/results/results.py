"""The results of a run, and their files."""

import csv
import io
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from os import PathLike
from typing import Any, overload

from design import checks
from design.checks import Array
from txrx.files.workspaces.matlab import tables_as_mat
from txrx.files.writing import write_whole
from txrx.results import picking
from txrx.results.record import Record
from txrx.results.tables import as_html, as_text

FORMAT = 1
LEVELS = ("rows", "users", "streams")
NESTED = ("users", "streams", "budget", "point")


@dataclass
class Results:
    """A row for each point and receiver. Rates are in bit/chip.

    `results[0]` is one of the `rows`, and `results["ber"]` is a field of all of them, as an array.
    `scenario` has the run's settings and `versions` its libraries. `seconds_per_symbol` has each
    row's receiver time per symbol interval. It stands apart because rows are the same in every run
    of a scenario, and times are not.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 1], gain=2), "qpsk")
    >>> results = txrx.simulate(link.sweep(snr_db=[0, 6]), ["lmmse", "sic"], symbols=1000)
    >>> results.where(receiver="sic")["snr_db"].tolist()
    [0.0, 6.0]
    """

    rows: list[Record]
    scenario: dict[str, Any] = field(default_factory=dict)
    seconds_per_symbol: list[float | None] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Record]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    @overload
    def __getitem__(self, index: int) -> Record: ...
    @overload
    def __getitem__(self, index: str) -> Array: ...
    def __getitem__(self, index: int | str) -> Record | Array:
        return picking.column(self.rows, index) if isinstance(index, str) else self.rows[index]

    def where(self, **wanted: Any) -> "Results":
        """The rows in which each named field or swept key has the `wanted` value, or one in a list.

        If there is none, the error lists the values that there are.
        """
        kept, times = picking.matching(self.rows, wanted), self.seconds_per_symbol
        seconds = [times[at] for at in kept] if times else []
        return replace(self, rows=[self.rows[at] for at in kept], seconds_per_symbol=seconds)

    def __repr__(self) -> str:
        return as_text(self.rows, self.seconds_per_symbol)

    def _repr_html_(self) -> str:
        return as_html(self.rows, self.seconds_per_symbol)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a .json file that `load` reads, a .csv of the rows, or a .mat file.

        The last has the structs `rows`, `users` and `streams`, with a column for each field.
        """
        target = checks.path(path, "path")
        suffix = checks.one_of(target.suffix.lower(), "path's suffix", (".json", ".csv", ".mat"))
        write_whole(target, as_bytes(self, suffix))

    def to_json(self) -> str:
        """One strict JSON document."""
        return json.dumps({"format": FORMAT, **vars(self)}, allow_nan=False, indent=1)

    def to_dataframe(self, level: str = "rows") -> Any:
        """A pandas DataFrame, with a line for each of the "rows", "users" or "streams"."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_dataframe needs pandas: pip install pandas") from None
        return pandas.DataFrame(_flat(self.rows, level))

    def to_csv(self, level: str = "rows") -> str:
        """The same table as CSV. Text that would run as a formula gets a ' in front."""
        lines, out = _flat(self.rows, level), io.StringIO()
        writer = csv.writer(out, lineterminator="\n")
        names = list(dict.fromkeys(name for line in lines for name in line))
        writer.writerow(names)
        writer.writerows([inert(line.get(name)) for name in names] for line in lines)
        return out.getvalue()


def as_bytes(results: Results, suffix: str) -> bytes:
    if suffix == ".mat":
        return tables_as_mat({level: _flat(results.rows, level) for level in LEVELS})
    return (results.to_json() if suffix == ".json" else results.to_csv()).encode()


def _flat(rows: list[Record], level: str) -> list[dict[str, Any]]:
    if level not in LEVELS:
        raise ValueError(f"level must be rows, users or streams, got {checks.shown(level)}")
    lines = []
    for row in rows:
        point = {key: _as_cell(value) for key, value in row.point.items()}
        head = {"receiver": row.receiver, **point, "snr_db": row.snr_db}
        for part in [row] if level == "rows" else row[level]:
            lines.append(head | {key: each for key, each in part.items() if key not in NESTED})
    return lines


def _as_cell(swept: Any) -> Any:
    if isinstance(swept, list):
        return json.dumps(swept)
    # Rows keep infinity as text, because JSON has none.
    return math.inf if swept == "inf" else swept


def inert(value: Any) -> Any:
    dangerous = isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@")
    return f"'{value}" if dangerous else value
