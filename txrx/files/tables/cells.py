"""A sheet, or text split at a separator, as rows of cells."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

Cell = str | float
ONE_COLUMN = ""
MOST_CELLS_SHOWN = 3


class Row(NamedTuple):
    """`cells` end at the last that holds something; `width` counts the empty ones after it too."""

    line: int
    cells: list[Cell]
    width: int

    def cell(self, place: int) -> Cell:
        return self.cells[place] if place < len(self.cells) else ""

    def after(self, count: int) -> "Row":
        """Without its first `count` cells."""
        return Row(self.line, self.cells[count:], self.width - count)


@dataclass(frozen=True)
class Grid:
    """The `rows` that hold something. A sheet has no `separator`.

    Each of the `comments` is one cell. `hollow` lines have cells, but only empty ones.
    `name` is the sheet's, where nothing else would tell the user of it.
    """

    rows: list[Row]
    separator: str | None
    comments: list[Row] = field(default_factory=list)
    hollow: list[int] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    name: str = ""

    def first_gap(self, rows: list[Row]) -> int | None:
        """The first line among or beside `rows` whose values could be missing."""
        filled = {row.line for row in (*self.rows, *self.comments)}
        first, last = rows[0].line, rows[-1].line
        gaps = [line for line in range(first, last) if line not in filled]
        gaps += [line for line in self.hollow if line in (first - 1, last + 1)]
        return min(gaps, default=None)


def filled_rows(lines: Iterable[tuple[int, list[Cell]]]) -> list[Row]:
    kept = []
    for line, cells in lines:
        filled = len(cells)
        while filled and cells[filled - 1] == "":
            filled -= 1
        if filled:
            kept.append(Row(line, cells[:filled], len(cells)))
    return kept


def as_typed(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def as_line(cells: list[Cell]) -> str:
    return " ".join(as_typed(cell) for cell in cells if cell != "")


def first_few(cells: list[Cell]) -> str:
    shown = [as_typed(cell) for cell in cells[:MOST_CELLS_SHOWN]]
    if len(cells) > MOST_CELLS_SHOWN:
        shown.append("…")
    return ", ".join(shown)
