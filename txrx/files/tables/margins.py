"""Where the values of a bare table start: under its titles, and beside its index column.

    Gains at noon             a title
    fade, user1, user2        the last title, with the labels. Its first cell is the corner
    0,    0.5,   0.3          values, after an index column that has 0, 1
    1,    0.2,   0.1

Where numbers could be labels or values and nothing tells which, the file is refused.
"""

import re

from txrx.files.account import Account
from txrx.files.tables.cells import Cell, Grid, Row, first_few
from txrx.files.tables.header import INDEX_NAMES, is_imaginary_data, plain_name
from txrx.files.tables.numbers import (
    IMAGINARY_UNITS,
    counts_up,
    is_imaginary,
    is_value,
    spelled_as_value,
    whole_number,
)
from txrx.files.tables.vocabulary import AXIS_NOUNS

# What may stand over a column that numbers the rows.
CORNER_NAMES = AXIS_NOUNS.union(INDEX_NAMES)

# A row's name, which starts with a letter or underscore and has no separator but spaces: "user 1".
ROW_NAME = re.compile(r"[^\W\d][^\t;|,]*")
# A column's name as R allows it, without spaces: "V1" or "near.user".
R_COLUMN_NAME = re.compile(r"[^\W\d][\w.]*")


def split_titles(grid: Grid, account: Account) -> tuple[list[Row], list[Row]]:
    """Part a grid's rows into the titles and the body, and drop empty columns on the left.

    Args:
        grid: A grid without a header.
        account: Takes a remark if a text file has such a column.

    Returns:
        The titles, of which there may be none, and the body: the rows of values, with their
        index column if they have one.
    """
    body_start = _body_start(grid.rows)
    titles = grid.rows[:body_start]
    body = grid.rows[body_start:]

    indent = min(_count_leading_empty_cells(row) for row in body)
    # A table may start anywhere on a sheet, but in text an empty column may be missing values.
    if indent and grid.separator is not None:
        account.remark("the first column is empty, and is left out")
    titles = [_unindented(title, indent) for title in titles]
    body = [row.without_first(indent) for row in body]

    first_row, *later_rows = body
    if not later_rows:
        return titles, body
    if _numbers_the_columns(first_row, later_rows):
        return [*titles, first_row], later_rows
    cells = first_row.cells
    if len(cells) > 1 and counts_up(cells):
        raise ValueError(
            f"line {first_row.line}: {first_few(cells)} could be column numbers or values; "
            f"remove the line, or, if they are values, write {spelled_as_value(cells[0])}"
        )
    return titles, body


def _body_start(rows: list[Row]) -> int:
    for index, row in enumerate(rows):
        if _holds_data(row, rows):
            return index
    last_row = rows[-1]
    raise ValueError(f"line {last_row.line}: expected numbers, got {first_few(last_row.cells)!r}")


def _holds_data(row: Row, rows: list[Row]) -> bool:
    """Whether a row is data rather than a title, which may hold a number too.

    A row as wide as the table is data if it has a value anywhere. Any other must start with one,
    or with a name and then one.
    """
    is_as_wide_as_table = len(row.cells) == len(rows[-1].cells)
    deciding_cells = row.cells if is_as_wide_as_table else row.filled_cells()[:2]
    return any(map(is_value, deciding_cells)) or is_imaginary_data(row, rows)


def _count_leading_empty_cells(row: Row) -> int:
    return next(place for place, cell in enumerate(row.cells) if cell != "")


def _unindented(title: Row, indent: int) -> Row:
    """The title without its first `indent` cells, unless it has something in them."""
    if any(title.cells[:indent]):
        return title
    return title.without_first(indent)


def _numbers_the_columns(first_row: Row, later_rows: list[Row]) -> bool:
    """Whether a first row of numbers labels the columns, going by the corner before them."""
    corner, *labels = first_row.cells
    first_column = [row.cells[0] for row in later_rows]
    if is_value(corner) or plain_name(corner) not in CORNER_NAMES:
        return False
    if corner in IMAGINARY_UNITS:
        # An i may be the number √−1, so it is a corner only if all else says so.
        cells = [cell for row in later_rows for cell in row.cells]
        is_complex = any(is_imaginary(cell) or cell == corner for cell in cells)
        both_count_up = counts_up(labels) and counts_up(first_column)
        return both_count_up and len(first_column) > 1 and not is_complex
    # A lone 1 under an empty cell is likelier a value than a row's number.
    is_lone_one = len(first_column) == 1 and whole_number(first_column[0]) == 1
    are_rows_numbered = counts_up(first_column) and not is_lone_one
    are_rows_named = corner == "" and not any(map(is_value, first_column))
    return counts_up(labels) or are_rows_numbered or are_rows_named


def has_index_column(label_row: Row | None, body: list[Row]) -> bool:
    """Whether the first column names or numbers the rows.

    Args:
        label_row: The last title, if there is one.
        body: The rows under it.

    Raises:
        ValueError: If the column counts up, and no corner says that it is an index.
    """
    first_column = [row.cells[0] for row in body]
    width = len(body[0].cells)
    is_all_imaginary_unit = len(set(first_column)) == 1 and first_column[0] in IMAGINARY_UNITS
    if width == 1 or is_all_imaginary_unit:
        return False
    if all(map(_is_row_name, first_column)):
        return True

    corner = None
    if label_row and len(label_row.cells) == width:
        corner = label_row.cells[0]
    if corner == "":  # as pandas writes it
        return True
    if not counts_up(first_column):
        return False
    if label_row and _is_written_by_r(label_row, body[0]):
        return True
    if len(first_column) < 2:
        return False
    if corner is not None and plain_name(corner) in CORNER_NAMES:
        return True
    raise ValueError(
        f"line {body[0].line}: the first column, {first_few(first_column)}, could be row numbers, "
        "values, or the part before a decimal comma; remove it, or, if they are values, write "
        f"{spelled_as_value(first_column[0])}"
    )


def _is_row_name(cell: Cell) -> bool:
    return bool(ROW_NAME.fullmatch(str(cell))) and not is_value(cell)


def _is_written_by_r(label_row: Row, first_row: Row) -> bool:
    """Whether the labels lack a corner, as R's write.table names no column for its row numbers.

    A title can be one cell short too, so these must be several names right above the values.
    """
    labels = label_row.cells
    lacks_one_cell = len(labels) == len(first_row.cells) - 1
    are_names = len(labels) > 1 and all(R_COLUMN_NAME.fullmatch(str(label)) for label in labels)
    is_right_above = label_row.line + 1 == first_row.line
    return lacks_one_cell and are_names and is_right_above
