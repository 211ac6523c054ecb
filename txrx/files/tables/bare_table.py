"""A table without known names: its titles, labels and index, and the matrix that is left."""

import re

from design.checks import Array
from txrx.files.account import SHEET_NAME, Account, Part
from txrx.files.tables.cells import Cell, Grid, Row, as_line, first_few
from txrx.files.tables.disguises import note_disguised_labels
from txrx.files.tables.header import INDEX_NAMES, plain_name
from txrx.files.tables.labels import (
    Axes,
    are_understood,
    check_labels,
    check_scale,
    misfit,
    names_other_axis,
)
from txrx.files.tables.margins import has_index_column, split_titles
from txrx.files.tables.numbers import IMAGINARY_UNITS, as_matrix, whole_number
from txrx.files.tables.vocabulary import is_prose, says_only

INDEX_COLUMN = Part("column", 0)

# Any separator but the space, with the spaces around it: the " ; " in "near ; far".
LABEL_SEPARATOR = re.compile(r"\s*[\t;|,]\s*")
# A number with a decimal comma: "0,8" or "-1,5e-3".
DECIMAL_COMMA_NUMBER = re.compile(r"[+-]?\d+,\d+([eE][+-]?\d+)?")


class BareTable:
    """A grid without a header, as a kind's reader is handed it. Most only need its `matrix`.

    Attributes:
        grid: All the cells.
        account: Has the titles and the index column as unread until they are understood.
        titles: The rows above the values.
        label_row: The last title, which is where the columns' labels would be, or None.
        index_column: The cells that name or number the rows. It is empty if there are none.
        rows: The values alone.
        width: The number of values in the first row.
    """

    def __init__(self, grid: Grid, account: Account) -> None:
        self.grid = grid
        self.account = account
        self.titles, self.rows = split_titles(grid, account)
        self.label_row = self.titles[-1] if self.titles else None
        self.index_column: list[Cell] = []
        if has_index_column(self.label_row, self.rows):
            self.index_column = [row.cells[0] for row in self.rows]
            self.rows = [row.without_first(1) for row in self.rows]
            account.enter(INDEX_COLUMN, f"the first column ({first_few(self.index_column)})")
        for title in self.titles:
            account.enter_line(title.line, as_line(title.cells))
        self.width = len(self.rows[0].cells)
        if all(row.width > self.width for row in self.rows):
            account.remark(
                f"the empty column after column {self.width} is left out; if it belongs to the "
                "matrix, fill it in"
            )

    def matrix(self, axes: Axes) -> Array:
        """The values, (rows, width), unless the text around them contradicts `axes`."""
        self._check_widths()
        values = as_matrix(self.rows, list(range(self.width)), self.grid.separator)
        self._check_decimal_commas()
        has_labels = self.judge_labels(values, axes)
        has_index = bool(self.index_column)
        note_disguised_labels(self.rows, values, has_labels, has_index, self.account)
        return values

    def judge_labels(self, values: Array, axes: Axes) -> bool:
        """Understand, refuse or leave unread each piece of text around the values.

        Args:
            values: The numbers in `rows`, (rows, width).
            axes: What they should be.

        Returns:
            Whether the columns have labels that are understood.
        """
        self.account.taken_as = f"The rest is taken as {axes.layout}"
        if says_only(self.grid.sheet_name, axes.nouns):
            self.account.understand(SHEET_NAME)
        has_labels = False
        for heading in self._headings():
            try:
                has_labels |= self._judge_heading(heading, values, axes)
            except ValueError as error:
                raise ValueError(f"line {heading.line}: {error}") from None
        if self.index_column:
            self._judge_index_column(values, axes)
        if not has_labels:
            self._note_first_cell()
        return has_labels

    def _headings(self) -> list[Row]:
        """The titles, and the comments above the values. Any of them may hold the labels."""
        first_line = self.rows[0].line
        comments = [comment for comment in self.grid.comments if comment.line < first_line]
        return [*self.titles, *comments]

    def _judge_heading(self, heading: Row, values: Array, axes: Axes) -> bool:
        """Whether this line above the values is understood as the labels of their columns."""
        labels = self._as_labels(heading)
        is_rest_understood = True  # of the cells that are not over a column of values
        if self.index_column and len(labels) == self.width + 1:
            corner, *labels = labels
            is_rest_understood = _judge_corner(corner, axes)
        if self.width < len(labels) <= self.rows[0].width:  # the last columns are empty
            labels = labels[: self.width]
            is_rest_understood = False
        if len(labels) != self.width:
            # It is a title, which can still say that the numbers are decibels.
            check_scale(as_line(heading.cells), axes)
            return False
        check_labels(labels, values, axes)
        if not (is_rest_understood and are_understood(labels, axes)):
            return False
        self.account.understand(Part("line", heading.line))
        return True

    def _as_labels(self, heading: Row) -> list[Cell]:
        """Split a heading into labels. It need not have the separator that the values have."""
        text = as_line(heading.cells).lstrip("#% ")
        was_split = len(heading.cells) > 1
        if was_split and self.grid.separator != " ":
            return heading.cells
        if not was_split:
            labels: list[Cell] = list(LABEL_SEPARATOR.split(text))
            if len(labels) > 1:
                return labels

        # Only spaces part its words, so they may be one label, one title, or a label each.
        if self.width == 1 and not self.index_column:
            return [text]
        labels = heading.cells if was_split else list(text.split())
        if is_prose(labels):
            return [text]
        return labels

    def _judge_index_column(self, values: Array, axes: Axes) -> None:
        try:
            check_labels(self.index_column, values.T, axes.transposed)
        except ValueError as error:
            raise ValueError(f"line {self.rows[0].line}, first column: {error}") from None
        if are_understood(self.index_column, axes.transposed):
            self.account.understand(INDEX_COLUMN)

    def _note_first_cell(self) -> None:
        """Remark on a vector's first value if it could be a name.

        pandas calls a lone column 0, and numbers a lone row so.
        """
        line = self.rows[0].line
        first_cell = self.rows[0].cells[0]
        is_column = self.width == 1 and len(self.rows) > 1
        is_row = len(self.rows) == 1 and self.width > 1 and not self.index_column
        if whole_number(first_cell) == 0 and (is_column or is_row):
            vector = "column" if is_column else "row"
            self.account.remark(
                f"the 0 on line {line} is taken as a value. If it is the name that pandas gave "
                f"the {vector}, remove it"
            )
        if first_cell in IMAGINARY_UNITS and is_column:
            self.account.remark(
                f"the {first_cell} on line {line} is taken as a number, not as a name"
            )

    def _check_widths(self) -> None:
        for row in self.rows:
            if len(row.cells) != self.width:
                raise ValueError(
                    f"line {row.line}: {len(row.cells)} cells ({first_few(row.cells)}), where the "
                    f"first row has {self.width}; give every row a number in each column"
                )

    def _check_decimal_commas(self) -> None:
        """Remark on, or refuse, two columns of whole numbers that may be one column of decimals."""
        if self.grid.separator != "," or self.width != 2:
            return
        unsplit_lines = [",".join(map(str, row.cells)) for row in self.rows]
        if not all(DECIMAL_COMMA_NUMBER.fullmatch(text) for text in unsplit_lines):
            return
        if all(row.cells[1] in ("0", "1") for row in self.rows):
            return  # these are far likelier bits or chips than tenths
        line = self.rows[0].line
        example = unsplit_lines[0]
        # With 0,8 and 0,5, a column of zeros is too unlikely for a mere notice.
        if all(row.cells[0] in ("0", "-0") for row in self.rows):
            raise ValueError(
                f"line {line}: {example} could be one number or two; write decimals with a point, "
                "and two numbers as 0.0,…"
            )
        self.account.remark(
            f"{example} on line {line} is taken as two numbers; if it is one, write decimals with "
            "a point"
        )


def _judge_corner(corner: Cell, axes: Axes) -> bool:
    """Whether the cell over the index column is understood. One for the wrong axis is refused."""
    if names_other_axis(corner, axes.transposed):
        raise misfit(corner, axes)
    return plain_name(corner) in INDEX_NAMES or are_understood([corner], axes.transposed)
