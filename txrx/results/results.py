"""The results of a run, and their files."""

import csv
import io
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from design import checks
from txrx.results.record import Record
from txrx.results.tables import as_text

FORMAT = 1
NESTED = ("users", "streams", "budget", "point")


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
        return as_text(self.rows, self.seconds_per_symbol)

    def to_json(self) -> str:
        """One strict JSON document."""
        return json.dumps({"format": FORMAT, **vars(self)}, allow_nan=False, indent=1)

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
            raise ValueError(f"level must be rows, users or streams, got {checks.shown(level)}")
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
