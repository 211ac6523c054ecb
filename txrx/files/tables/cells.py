"""A sheet, or text split at a separator, as rows of cells."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

# A cell of a text file is always text, and one of a sheet may be a number. An empty cell is "".
Cell = str | float

# The separator of a grid whose lines are not split: each whole line is one cell.
ONE_COLUMN = ""

# Cells that a message quotes: enough for the user to find the row, and to see it count up.
MOST_CELLS_SHOWN = 3

# Significant digits in a sheet's number. Excel shows no more, and a float holds this many exactly.
SHEET_DIGITS = 15


class Row(NamedTuple):
    """One line's cells.

    Attributes:
        line: The line's number in the file, from 1.
        cells: The cells, up to the last that holds something.
        width: The number of cells, with the empty ones after that too.
    """

    line: int
    cells: list[Cell]
    width: int

    def cell(self, place: int) -> Cell:
        """The cell at `place`, which is empty beyond the end of the row."""
        return self.cells[place] if place < len(self.cells) else ""

    def filled_cells(self) -> list[Cell]:
        """The cells that hold something."""
        return [cell for cell in self.cells if cell != ""]

    def without_first(self, count: int) -> "Row":
        """The row without its first `count` cells."""
        return Row(self.line, self.cells[count:], self.width - count)


@dataclass(frozen=True)
class Grid:
    """A file's cells, before anything is known of what they mean.

    Attributes:
        rows: The rows that hold something, apart from comments.
        separator: What the lines were split at. It is None for a sheet.
        comments: The comment lines, each as a row of one cell.
        hollow_lines: The lines that have cells, but only empty ones, such as ",,".
        remarks: Doubts that arose in making the grid, for the account.
        sheet_name: The sheet's name, where nothing else would tell the user of it.
    """

    rows: list[Row]
    separator: str | None
    comments: list[Row] = field(default_factory=list)
    hollow_lines: list[int] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    sheet_name: str = ""

    def first_gap(self, rows: list[Row]) -> int | None:
        """The first line whose values could be missing from `rows`, or None.

        That is an empty line among the rows, or a hollow one just before or after them.
        """
        filled_lines = {row.line for row in (*self.rows, *self.comments)}
        first_line = rows[0].line
        last_line = rows[-1].line
        gaps = [line for line in range(first_line, last_line) if line not in filled_lines]
        gaps += [line for line in self.hollow_lines if line in (first_line - 1, last_line + 1)]
        return min(gaps, default=None)


def filled_rows(lines: Iterable[tuple[int, list[Cell]]]) -> list[Row]:
    """A row for each pair of a line's number and its cells, unless all the cells are empty."""
    rows = []
    for line, cells in lines:
        end = len(cells)
        while end and cells[end - 1] == "":
            end -= 1
        if end:
            rows.append(Row(line, cells[:end], width=len(cells)))
    return rows


def as_typed(cell: Cell) -> str:
    """The cell as text, as the user would have typed it: a sheet's 3.0 is "3"."""
    if isinstance(cell, str):
        return cell
    return f"{cell:.{SHEET_DIGITS}g}"


def as_line(cells: list[Cell]) -> str:
    """The cells that hold something, with spaces between them."""
    return " ".join(as_typed(cell) for cell in cells if cell != "")


def first_few(cells: list[Cell]) -> str:
    """The first cells, for a message: "1, 2, 3, …"."""
    shown = [as_typed(cell) for cell in cells[:MOST_CELLS_SHOWN]]
    if len(cells) > MOST_CELLS_SHOWN:
        shown.append("…")
    return ", ".join(shown)
