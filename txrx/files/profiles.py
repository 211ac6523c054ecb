"""Power profiles from CSV, text and .xlsx files."""

import difflib
import math
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from txrx.errors import notice
from txrx.files.cells import SEPARATORS, NumberReader, Row, is_number, sheets, text_rows
from txrx.files.text import read_text

POWER_COLUMNS = ("power", "power_db")
COLUMNS = (*POWER_COLUMNS, "user", "max_codes", "delay")
PLURALS = {"powers": "power", "powers_db": "power_db", "users": "user", "delays": "delay"}
TOTALS = r"(grand |sub)?total|sum(me)?|gesamt|mean|average"
RULES = {
    "power": (
        "finite and at least 0 (for decibels, name the column power_db)",
        lambda x: 0 <= x < math.inf,
    ),
    "power_db": ("a number up to 1000", lambda x: x <= 1000),
    "max_codes": (
        "a whole number from 1 up, or inf",
        lambda x: x >= 1 and (x == math.inf or x % 1 == 0),
    ),
    "delay": ("whole chips from 0 up", lambda x: 0 <= x < math.inf and x % 1 == 0),
}


@dataclass(frozen=True)
class Profile:
    """One entry per user, in the file's order; powers are linear."""

    powers: list[float]
    names: list[str] | None = None
    max_codes: list[float] | None = None
    delays: list[float] | None = None


def read_profile(path: Path) -> Profile:
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise ValueError(f"{path}: save the sheet as .xlsx or .csv")
    text = None if path.suffix.lower() in (".xlsx", ".xlsm") else read_text(path)
    try:
        return _from_workbook(path) if text is None else _from_text(text)
    except ValueError as error:
        raise ValueError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None


def _from_workbook(path: Path) -> Profile:
    found = sheets(path)
    tables = {name: rows for name, rows in found.items() if _header(rows) is not None} or found
    if len(tables) != 1:
        raise ValueError(f"one sheet must hold the powers, got {len(tables)}: {', '.join(tables)}")
    rows = next(iter(tables.values()))
    return _listed(rows, None) if _header(rows) is None else _tabled(rows, None)


def _from_text(text: str) -> Profile:
    readings = {separator: text_rows(text, separator) for separator in SEPARATORS}
    headed = {s: rows[at:] for s, rows in readings.items() if (at := _header(rows)) is not None}
    if headed:
        # A title may hold the word "power" too, but a header has no column left over.
        def fit(separator: str) -> tuple[int, int, bool]:
            names = [_column(cell) for cell in headed[separator][0].cells]
            return sum(name in COLUMNS for name in names), -len(names), separator in text

        separator = max(headed, key=fit)
        if len(headed[separator][0].cells) == 1 and separator not in "\t;":
            # A lone column has no separator, so a comma within a line is part of the number.
            bare = "\n".join(line.rstrip(" ,") for line in text.split("\n"))
            return _tabled(text_rows(bare, "\t"), "\t")
        return _tabled(readings[separator], separator)
    body = "\n".join(line for line in text.split("\n") if not line.startswith("#"))
    separator = next((each for each in SEPARATORS if each in body), " ")
    return _listed(readings[separator], separator)


def _column(cell: str | float) -> str:
    name = re.sub(r"[\W_]+", "_", str(cell).lower()).strip("_")
    return PLURALS.get(name, name)


def _header(rows: list[Row]) -> int | None:
    """The last row before the numbers that names a power column."""
    found = None
    for index, row in enumerate(rows):
        if any(_column(cell) in POWER_COLUMNS for cell in row.cells):
            found = index
        elif found is not None and any(map(is_number, row.cells)):
            break
    return found


def _listed(rows: list[Row], separator: str | None) -> Profile:
    cells = [(row.line, cell) for row in rows for cell in row.cells if cell != "" or len(rows) == 1]
    if not cells:
        raise ValueError("the file holds no powers")
    if not is_number(cells[0][1]):
        raise ValueError(
            f"line {cells[0][0]}: expected numbers, or a header with a column power or power_db, "
            f"got {cells[0][1]!r}"
        )
    if len(rows) > 1 and len(cells) > len(rows):
        line = next(row.line for row in rows if sum(cell != "" for cell in row.cells) > 1)
        raise ValueError(
            f"line {line}: without a header, this could be several columns or a decimal comma; "
            "add a first line that names the columns, such as: power"
        )
    _note_gaps(rows)
    number = NumberReader([cell for _, cell in cells], separator)
    return Profile([_value(number, cell, line, "power") for line, cell in cells])


def _tabled(rows: list[Row], separator: str | None) -> Profile:
    header, *body = rows[_header(rows) :]
    places = _places(header)
    if not body:
        raise ValueError(f"line {header.line}: there are no users under the header")
    if len(header.cells) == 1:
        _note_gaps(body)
    for row in body:
        if len(row.cells) > len(header.cells):
            raise ValueError(
                f"line {row.line}: {len(row.cells)} cells under {len(header.cells)} column names; "
                "a decimal comma needs quotes, or semicolons between the cells"
            )
        if any(re.fullmatch(TOTALS, _column(cell).replace("_", " ")) for cell in row.cells):
            raise ValueError(f"line {row.line}: this looks like a total, not a user; remove it")
    columns = {
        name: [(row.line, [*row.cells, *[""] * (at + 1)][at]) for row in body]
        for name, at in places.items()
    }
    names = [
        f"{cell:g}" if isinstance(cell, float) else cell for _, cell in columns.pop("user", [])
    ]
    number = NumberReader([cell for column in columns.values() for _, cell in column], separator)
    values = {
        name: [_value(number, cell, line, name) for line, cell in column]
        for name, column in columns.items()
    }
    powers = values.get("power") or [10 ** (level / 10) for level in values["power_db"]]
    return Profile(powers, names or None, values.get("max_codes"), values.get("delay"))


def _note_gaps(rows: list[Row]) -> None:
    """In a lone column, an empty row may as well be a power that is missing."""
    for above, below in pairwise(rows):
        if below.line > above.line + 1:
            notice(f"line {above.line + 1} has no power and was skipped, leaving {len(rows)} users")
            return


def _places(header: Row) -> dict[str, int]:
    names = [_column(cell) for cell in header.cells]
    known = [name for name in names if name in COLUMNS]
    if len(set(known)) < len(known) or set(POWER_COLUMNS) <= set(known):
        raise ValueError(
            f"line {header.line}: give each column once, and only one of power and power_db"
        )
    for cell, name in zip(header.cells, names, strict=True):
        if name and name not in COLUMNS:
            missing = [each for each in COLUMNS[2:] if each not in known]
            if close := difflib.get_close_matches(name, missing, 1, 0.8):
                raise ValueError(
                    f"line {header.line}: unknown column {cell!r}. Did you mean {close[0]}?"
                )
            notice(f"the column {cell!r} is ignored; the columns read are {', '.join(COLUMNS)}")
    return {name: names.index(name) for name in known}


def _value(number: NumberReader, cell: str | float, line: int, field: str) -> float:
    value, (rule, holds) = number(cell, line, field), RULES[field]
    if not holds(value):  # type: ignore[no-untyped-call]
        raise ValueError(f"line {line}: {field} must be {rule}, got {cell!r}")
    return value
