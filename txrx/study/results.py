"""The results of a run, and their files."""

import csv
import io
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from txrx.files.text import read_text

FORMAT = 1
NESTED = ("users", "streams", "budget", "point")


class Record(dict[str, Any]):
    """A dict whose keys can also be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"no field {name!r}; there are: {', '.join(self)}") from None

    @classmethod
    def clean(cls, value: Any) -> Any:
        """Plain JSON values, with None in place of NaN and infinity."""
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, dict):
            return cls({key: cls.clean(each) for key, each in value.items()})
        if isinstance(value, list | tuple):
            return [cls.clean(each) for each in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass
class Results:
    """A row for each point and receiver. Rates are in bit/chip.

    `seconds_per_symbol` has each row's receiver time per symbol interval. It stands apart because
    rows are the same in every run of a scenario, and times are not.
    """

    rows: list[Record]
    scenario: dict[str, Any] = field(default_factory=dict)
    seconds_per_symbol: list[float | None] = field(default_factory=list)
    versions: dict[str, str] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Record]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> Record:
        return self.rows[index]

    def __repr__(self) -> str:
        from txrx.output.tables import as_text

        return as_text(self)

    def to_json(self) -> str:
        """One strict JSON document."""
        return json.dumps({"format": FORMAT, **vars(self)}, allow_nan=False, indent=1)

    @classmethod
    def _from_json(cls, text: str, source: object) -> "Results":
        try:
            document = json.loads(text, object_hook=Record)
            if document["format"] > FORMAT:
                raise ValueError(f"it has format {document['format']}, from a newer txrx")
            return cls(
                *(document[key] for key in ("rows", "scenario", "seconds_per_symbol", "versions"))
            )
        except (ValueError, KeyError, TypeError) as error:
            raise ValueError(f"{source}: not results that this version can read: {error}") from None

    def to_dataframe(self, level: str = "rows") -> Any:
        """A pandas DataFrame, with a line for each of the "rows", "users" or "streams"."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_dataframe needs pandas: pip install pandas") from None
        return pandas.DataFrame(self._flat(level))

    def to_csv(self, level: str = "rows") -> str:
        """The same table as CSV. Text that would run as a formula gets a ' in front."""
        lines, out = self._flat(level), io.StringIO()
        writer = csv.writer(out, lineterminator="\n")
        names = list(dict.fromkeys(name for line in lines for name in line))
        writer.writerow(names)
        writer.writerows([inert(line.get(name)) for name in names] for line in lines)
        return out.getvalue()

    def _flat(self, level: str) -> list[dict[str, Any]]:
        if level not in ("rows", "users", "streams"):
            raise ValueError(f"level must be rows, users or streams, got {level!r}")
        lines = []
        for row in self.rows:
            point = {k: json.dumps(v) if isinstance(v, list) else v for k, v in row.point.items()}
            head = {"receiver": row.receiver, **point, "snr_db": row.snr_db}
            for part in [row] if level == "rows" else row[level]:
                lines.append(head | {key: each for key, each in part.items() if key not in NESTED})
        return lines


def inert(value: Any) -> Any:
    dangerous = isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@")
    return f"'{value}" if dangerous else value


def load(path: str | PathLike[str], run: int | None = None) -> Results:
    """Results from a results.json or an output folder.

    A folder keeps every run that ended in it: `run` counts from 0, or back from −1, the latest.
    """
    from txrx.study.store import STORE_NAME, stored_results

    source = Path(path)
    if source.is_dir() and (run is not None or not (source / "results.json").exists()):
        return Results._from_json(
            stored_results(source / STORE_NAME, -1 if run is None else run), source
        )
    source = source / "results.json" if source.is_dir() else source
    return Results._from_json(read_text(source), source)
