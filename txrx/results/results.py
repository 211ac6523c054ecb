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
from txrx.results.printing import as_html, as_text
from txrx.results.record import Record

# The version of the JSON document. One with a higher version is refused.
FORMAT = 1
# What a line of a flat table can stand for.
TABLE_LEVELS = ("rows", "users", "streams", "by_iteration")
# The fields that hold lists or dicts, and so have no column in a flat table.
NESTED_FIELDS = ("users", "streams", "by_iteration", "budget", "point")
# A spreadsheet runs a cell that starts with one of these as a formula.
FORMULA_STARTS = ("=", "+", "-", "@")


@dataclass
class Results:
    """A row for each point and receiver. Rates are in bit/chip.

    `results[0]` is one of the rows, and `results["ber"]` is a field of all of them, as an array.

    Args:
        rows: The rows. Each is a dict whose fields can also be read as attributes.
        scenario: The run's settings.
        seconds_per_symbol: Each row's receiver time per symbol interval, in seconds. It stands
            apart because rows are the same in every run of a scenario, and times are not.
        versions: The versions of Python, txrx and its libraries, by name.

    >>> import design, txrx
    >>> link = txrx.Link(design.optimal([3, 1], gain=2, max_codes=1), "qpsk")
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
        if isinstance(index, str):
            return picking.column(self.rows, index)
        return self.rows[index]

    def where(self, **wanted: Any) -> "Results":
        """Pick rows by their values. If there is none, the error lists the values that there are.

        Args:
            **wanted: For each field or swept key, its value or a list of the values to keep.

        Returns:
            `Results` with the rows that meet all of these conditions.
        """
        indices = picking.matching(self.rows, wanted)
        rows = [self.rows[index] for index in indices]
        seconds = []
        if self.seconds_per_symbol:
            seconds = [self.seconds_per_symbol[index] for index in indices]
        return replace(self, rows=rows, seconds_per_symbol=seconds)

    def __repr__(self) -> str:
        return as_text(self.rows, self.seconds_per_symbol)

    def _repr_html_(self) -> str:
        return as_html(self.rows, self.seconds_per_symbol)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the results to a file.

        Args:
            path: The file, whose suffix sets the format. A .json file has everything, and `load`
                reads it. A .csv file has the rows. A .mat file has the structs `rows`, `users` and
                `streams`, with a column for each field, and `by_iteration` if a receiver iterates.
        """
        target = checks.path(path, "path")
        suffix = checks.one_of(target.suffix.lower(), "path's suffix", (".json", ".csv", ".mat"))
        write_whole(target, as_bytes(self, suffix))

    def to_json(self) -> str:
        """The whole results as JSON.

        Returns:
            One strict JSON document, with no NaN or infinity.
        """
        return json.dumps({"format": FORMAT, **vars(self)}, allow_nan=False, indent=1)

    def to_dataframe(self, level: str = "rows") -> Any:
        """The results as a flat table, for pandas.

        Args:
            level: What each line stands for: one of the "rows", "users", "streams" or
                "by_iteration".

        Returns:
            A pandas DataFrame, with a column for each field and swept key.
        """
        try:
            import pandas
        except ImportError:
            raise ImportError("to_dataframe needs pandas: pip install pandas") from None
        return pandas.DataFrame(_flat_table(self.rows, level))

    def to_csv(self, level: str = "rows") -> str:
        """The table of `to_dataframe` as CSV. Text that would run as a formula gets a ' in front.

        Args:
            level: What each line stands for: one of the "rows", "users", "streams" or
                "by_iteration".

        Returns:
            The text of the file, with a header line.
        """
        lines = _flat_table(self.rows, level)
        names = list(dict.fromkeys(name for line in lines for name in line))
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")
        writer.writerow(names)
        for line in lines:
            writer.writerow([_not_a_formula(line.get(name)) for name in names])
        return buffer.getvalue()


def as_bytes(results: Results, suffix: str) -> bytes:
    """What a file of the results holds, for the `suffix` ".json", ".csv" or ".mat"."""
    if suffix == ".mat":
        tables = {level: _flat_table(results.rows, level) for level in TABLE_LEVELS}
        if not tables["by_iteration"]:
            del tables["by_iteration"]
        return tables_as_mat(tables)
    if suffix == ".json":
        return results.to_json().encode()
    return results.to_csv().encode()


def _flat_table(rows: list[Record], level: str) -> list[dict[str, Any]]:
    """A line for each row, user, stream or iteration, after its receiver and its point."""
    checks.one_of(level, "level", TABLE_LEVELS)
    lines = []
    for row in rows:
        point = {key: _as_cell(value) for key, value in row.point.items()}
        head = {"receiver": row.receiver, **point, "snr_db": row.snr_db}
        records = [row] if level == "rows" else row.get(level) or []
        for record in records:
            fields = {name: value for name, value in record.items() if name not in NESTED_FIELDS}
            lines.append(head | fields)
    return lines


def _as_cell(swept_value: Any) -> Any:
    if isinstance(swept_value, list):
        return json.dumps(swept_value)
    # Rows keep infinity as text, because JSON has none.
    if swept_value == "inf":
        return math.inf
    return swept_value


def _not_a_formula(value: Any) -> Any:
    if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS):
        return f"'{value}"
    return value
