"""A table without known names: its titles, labels and index, and the matrix that is left."""

import re

from design.checks import Array
from txrx.files.account import SHEET_NAME, Account, Part
from txrx.files.tables.cells import Cell, Grid, Row, as_line, first_few
from txrx.files.tables.disguises import note_disguised_labels
from txrx.files.tables.header import INDEX_NAMES, holds_only_units, plain_name
from txrx.files.tables.labels import (
    AXIS_NOUNS,
    Axes,
    are_understood,
    check_labels,
    check_scale,
    is_prose,
    misfit,
    names_other_axis,
    says_only,
)
from txrx.files.tables.numbers import (
    IMAGINARY_UNITS,
    as_matrix,
    counts_up,
    is_imaginary,
    is_value,
    spelled_as_value,
    whole,
)

INDEX = Part("column", 0)
CORNERS = AXIS_NOUNS.union(INDEX_NAMES)  # over a column that numbers the rows


class BareTable:
    """`rows` hold only the values. `titles` are the rows above them, the last being `labels`.

    `index` is a first column that names or numbers the rows.
    """

    def __init__(self, grid: Grid, account: Account) -> None:
        self.grid, self.account = grid, account
        self.titles, self.rows = _titles_and_values(grid, account)
        self.labels = self.titles[-1] if self.titles else None
        self.index: list[Cell] = []
        if _has_index(self.labels, self.rows):
            self.index = [row.cells[0] for row in self.rows]
            self.rows = [row.after(1) for row in self.rows]
            account.enter(INDEX, f"the first column ({first_few(self.index)})")
        for title in self.titles:
            account.enter_line(title.line, as_line(title.cells))
        self.width = len(self.rows[0].cells)
        if all(row.width > self.width for row in self.rows):
            account.remark(
                f"the empty column after column {self.width} is left out; if it belongs to the "
                "matrix, fill it in"
            )

    def matrix(self, axes: Axes) -> Array:
        """The values, once nothing around them says that they are not what `axes` expects."""
        self._check_widths()
        values = as_matrix(self.rows, list(range(self.width)), self.grid.separator)
        self._check_decimal_commas()
        has_labels = self.judge_labels(values, axes)
        note_disguised_labels(self.rows, values, has_labels, bool(self.index), self.account)
        return values

    def judge_labels(self, values: Array, axes: Axes) -> bool:
        """Understand or refuse the text around `values`. Tell whether their columns have labels."""
        self.account.taken_as = f"The rest is taken as {axes.layout}"
        if says_only(self.grid.name, axes.nouns):
            self.account.understand(SHEET_NAME)
        has_labels = False
        for heading in self._headings():
            try:
                has_labels |= self._judge_heading(heading, values, axes)
            except ValueError as error:
                raise ValueError(f"line {heading.line}: {error}") from None
        if self.index:
            try:
                check_labels(self.index, values.T, axes.turned)
            except ValueError as error:
                raise ValueError(f"line {self.rows[0].line}, first column: {error}") from None
            if are_understood(self.index, axes.turned):
                self.account.understand(INDEX)
        if not has_labels:
            self._note_first_cell()
        return has_labels

    def _note_first_cell(self) -> None:
        """pandas calls a lone column 0, and numbers a lone row so."""
        line, first = self.rows[0].line, self.rows[0].cells[0]
        is_column = self.width == 1 < len(self.rows)
        is_row = len(self.rows) == 1 < self.width and not self.index
        if whole(first) == 0 and (is_column or is_row):
            self.account.remark(
                f"the 0 on line {line} is taken as a value. If it is the name that pandas gave "
                f"the {'column' if is_column else 'row'}, remove it"
            )
        if first in IMAGINARY_UNITS and is_column:
            self.account.remark(f"the {first} on line {line} is taken as a number, not as a name")

    def _headings(self) -> list[Row]:
        comments = [each for each in self.grid.comments if each.line < self.rows[0].line]
        return [*self.titles, *comments]

    def _judge_heading(self, heading: Row, values: Array, axes: Axes) -> bool:
        """Whether this line above the values is understood as the labels of their columns."""
        labels, is_understood = self._as_labels(heading), True
        if self.index and len(labels) == self.width + 1:
            corner, *labels = labels
            is_understood = _names_the_rows(corner, axes)
        if self.width < len(labels) <= self.rows[0].width:  # the last columns are empty
            labels, is_understood = labels[: self.width], False
        if len(labels) != self.width:
            check_scale(as_line(heading.cells), axes)
            return False
        check_labels(labels, values, axes)
        if not (is_understood and are_understood(labels, axes)):
            return False
        self.account.understand(Part("line", heading.line))
        return True

    def _as_labels(self, heading: Row) -> list[Cell]:
        """A comment or a title need not have the separator that the values have."""
        text = as_line(heading.cells).lstrip("#% ")
        cells = heading.cells
        if len(cells) == 1:
            cells = [*re.split(r"\s*[\t;|,]\s*", text)]
        elif self.grid.separator == " ":
            cells = [text]
        if len(cells) > 1 or (self.width == 1 and not self.index):
            return cells
        cells = heading.cells if len(heading.cells) > 1 else [*text.split()]
        return [text] if is_prose(cells) else cells

    def _check_widths(self) -> None:
        for row in self.rows:
            if len(row.cells) != self.width:
                raise ValueError(
                    f"line {row.line}: {len(row.cells)} cells ({first_few(row.cells)}), where the "
                    f"first row has {self.width}; give every row a number in each column"
                )

    def _check_decimal_commas(self) -> None:
        """One column of 0,8 and 0,5 is also two columns of whole numbers."""
        if self.grid.separator != "," or self.width != 2:
            return
        lines = [",".join(map(str, row.cells)) for row in self.rows]
        if not all(re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", line) for line in lines):
            return
        if all(row.cells[1] in ("0", "1") for row in self.rows):
            return
        if all(row.cells[0] in ("0", "-0") for row in self.rows):
            raise ValueError(
                f"line {self.rows[0].line}: {lines[0]} could be one number or two; write "
                "decimals with a point, and two numbers as 0.0,…"
            )
        self.account.remark(
            f"{lines[0]} on line {self.rows[0].line} is taken as two numbers; if it is one, "
            "write decimals with a point"
        )


def _names_the_rows(corner: Cell, axes: Axes) -> bool:
    if names_other_axis(corner, axes.turned):
        raise misfit(corner, axes)
    return plain_name(corner) in INDEX_NAMES or are_understood([corner], axes.turned)


def _titles_and_values(grid: Grid, account: Account) -> tuple[list[Row], list[Row]]:
    rows = grid.rows
    start = next((at for at, row in enumerate(rows) if _holds_data(row, rows)), len(rows))
    titles, body = rows[:start], rows[start:]
    if not body:
        last = rows[-1]
        raise ValueError(f"line {last.line}: expected numbers, got {first_few(last.cells)!r}")
    margin = min(next(at for at, cell in enumerate(row.cells) if cell != "") for row in body)
    if margin and grid.separator is not None:
        account.remark("the first column is empty, and is left out")
    titles = [row if any(row.cells[:margin]) else row.after(margin) for row in titles]
    first, *below = (row.after(margin) for row in body)
    if below and _is_corner(first, below):
        return [*titles, first], below
    if below and len(first.cells) > 1 and counts_up(first.cells):
        raise ValueError(
            f"line {first.line}: {first_few(first.cells)} could be column numbers or values; "
            f"remove the line, or, if they are values, write {spelled_as_value(first.cells[0])}"
        )
    return titles, [first, *below]


def _holds_data(row: Row, rows: list[Row]) -> bool:
    """Titles may hold a number, but a row as wide as the table is data if it does."""
    filled = [cell for cell in row.cells if cell != ""]
    telling = row.cells if len(row.cells) == len(rows[-1].cells) else filled[:2]
    return any(map(is_value, telling)) or holds_only_units(row, rows)


def _is_corner(first: Row, below: list[Row]) -> bool:
    """Whether a first row of numbers labels the columns, going by the cell before them."""
    corner, *labels = first.cells
    column = [row.cells[0] for row in below]
    if is_value(corner) or plain_name(corner) not in CORNERS:
        return False
    if corner in IMAGINARY_UNITS:
        cells = [cell for row in below for cell in row.cells]
        is_complex = any(is_imaginary(cell) or cell == corner for cell in cells)
        return counts_up(labels) and counts_up(column) and len(column) > 1 and not is_complex
    # A lone 1 under an empty cell is likelier a value than a row's number.
    is_numbered = counts_up(column) and list(map(whole, column)) != [1]
    is_named = corner == "" and not any(map(is_value, column))
    return counts_up(labels) or is_numbered or is_named


def _has_index(labels: Row | None, body: list[Row]) -> bool:
    column, width = [row.cells[0] for row in body], len(body[0].cells)
    if width == 1 or (len(set(column)) == 1 and column[0] in IMAGINARY_UNITS):
        return False
    if all(re.fullmatch(r"[^\W\d][^\t;|,]*", str(c)) and not is_value(c) for c in column):
        return True
    if labels and len(labels.cells) == width and labels.cells[0] == "":
        return True
    if labels and len(labels.cells) == width - 1 > 1 and counts_up(column):
        # R's write.table names no column for its row numbers; a title is not names alone.
        is_names = all(re.fullmatch(r"[^\W\d][\w.]*", str(cell)) for cell in labels.cells)
        if is_names and labels.line + 1 == body[0].line:
            return True
    if len(column) < 2 or not counts_up(column):
        return False
    if labels and len(labels.cells) == width and plain_name(labels.cells[0]) in CORNERS:
        return True
    raise ValueError(
        f"line {body[0].line}: the first column, {first_few(column)}, could be row numbers, "
        "values, or the part before a decimal comma; remove it, or, if they are values, write "
        f"{spelled_as_value(column[0])}"
    )
