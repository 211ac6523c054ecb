"""The parts of a table of results: cells that turn a row into text, and the grid that they fill."""

from collections.abc import Callable
from typing import NamedTuple

from txrx.results.record import Record

# Gives a row's text in one column, or None if the column does not apply to that row.
Cell = Callable[[Record], str | None]


class Grid(NamedTuple):
    """A table of plain text, ready to be printed or to be put in HTML.

    Attributes:
        title: What stands above the table.
        header: The name of each column.
        lines: For each line, its text in each column.
        notes: The sentences that stand below the table.
    """

    title: str
    header: list[str]
    lines: list[list[str]]
    notes: list[str]


def grid(title: str, columns: dict[str, Cell], rows: list[Record], notes: list[str]) -> Grid:
    """A table with a line for each row. A column that is empty in every row is left out."""
    texts_by_column = {}
    for name, cell in columns.items():
        texts = [cell(row) for row in rows]
        if any(texts):
            texts_by_column[name] = [text or "-" for text in texts]
    lines = [list(line) for line in zip(*texts_by_column.values(), strict=True)]
    return Grid(title, list(texts_by_column), lines, notes)


def number(field: str, style: str = ".4f") -> Cell:
    """A cell with a field's value alone, in the format `style`."""

    def cell(row: Record) -> str | None:
        if row.get(field) is None:
            return None
        return format(row[field], style)

    return cell


def with_standard_error(field: str, digits: int = 4) -> Cell:
    """A cell such as "1.2345 ± 0.0012", with so many `digits` after the point."""

    def cell(row: Record) -> str | None:
        if row.get(field) is None:
            return None
        # The z prints a value that rounds to zero without a minus sign.
        value = f"{row[field]:z.{digits}f}"
        standard_error = row[f"{field}_se"]
        if standard_error is None:
            return f"{value} ± ?"
        return f"{value} ± {standard_error:.{digits}f}"

    return cell


def with_confidence_interval(field: str, style: str = ".2e") -> Cell:
    """A cell such as "1.20e-03 [9.00e-04, 1.50e-03]", with each number in the format `style`."""

    def text(value: float) -> str:
        return format(value, style) if value else "0"

    def cell(row: Record) -> str | None:
        value = row[field]
        low = row[f"{field}_low"]
        high = row[f"{field}_high"]
        if None in (value, low, high):
            return None
        return f"{text(value)} [{text(low)}, {text(high)}]"

    return cell
