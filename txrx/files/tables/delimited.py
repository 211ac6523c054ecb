"""Tables in text files.

Each separator that a file could have gives a reading. The kind of file says which readings make
sense. If two do and they differ, the file is refused, with both.

For example, the lines "a;1,5" and "b;2,5" can be split at semicolons or at commas.
"""

from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from txrx.files.account import Account
from txrx.files.kind import Kind
from txrx.files.tables.cells import ONE_COLUMN, Grid, as_typed
from txrx.files.tables.header import Columns, count_header_names
from txrx.files.tables.numbers import AmbiguousNumber, is_value
from txrx.files.tables.splitting import SEPARATORS, possible_grids

Value = TypeVar("Value")

# Cells that a refusal quotes of each reading: enough to show two numbers cut at decimal commas.
CELLS_SHOWN_PER_READING = 4


class Reading(NamedTuple, Generic[Value]):
    """One way to split the text, with the value and account that the kind made of it."""

    grid: Grid
    value: Value
    account: Account


def read_delimited(text: str, kind: Kind[Value]) -> tuple[Value, Account]:
    """The value and account of the one reading of `text` that its `kind` does not refuse."""
    readings: list[Reading[Value]] = []
    refusal_by_separator: dict[str | None, ValueError] = {}
    for grid in _best_grids(text, kind.columns):
        try:
            value, account = kind.from_grid(grid)
        except ValueError as refusal:
            refusal_by_separator[grid.separator] = refusal
            continue
        if not any(_are_equal(value, reading.value) for reading in readings):
            readings.append(Reading(grid, value, account))

    one_column_refusal = refusal_by_separator.get(ONE_COLUMN)
    # Whole lines that are numbers are a reading too, even where their values are in doubt.
    if isinstance(one_column_refusal, AmbiguousNumber):
        raise one_column_refusal
    if not readings:
        first_refusal = next(iter(refusal_by_separator.values()))
        raise one_column_refusal or first_refusal
    if len(readings) > 1:
        raise _ambiguous([reading.grid for reading in readings])
    return readings[0].value, readings[0].account


def _best_grids(text: str, columns: Columns) -> list[Grid]:
    """The grids with the most known names. Any other has split the header in the wrong places."""
    grids = [grid for grid in possible_grids(text, columns) if grid.rows]
    if not grids:
        raise ValueError("it holds no numbers")
    scores = [count_header_names(grid.rows, columns) for grid in grids]
    best_score = max(scores)
    return [grid for grid, score in zip(grids, scores, strict=True) if score == best_score]


def _ambiguous(grids: list[Grid]) -> ValueError:
    """The refusal that shows the first line of values as each of the grids has it."""
    line = next(row.line for row in grids[0].rows if any(map(is_value, row.cells)))
    alternatives = ", or ".join(_describe_split(grid, line) for grid in grids)
    return ValueError(
        f"line {line} could be read {alternatives}; name every column in the header, and write "
        "decimals with a point"
    )


def _describe_split(grid: Grid, line: int) -> str:
    rows_from_line = (row for row in grid.rows if row.line >= line)
    row = next(rows_from_line, grid.rows[-1])
    cells = " | ".join(map(as_typed, row.cells[:CELLS_SHOWN_PER_READING]))
    if grid.separator == ONE_COLUMN:
        return f"as one column as {cells}"
    separator_name = SEPARATORS.get(str(grid.separator), grid.separator)
    return f"with {separator_name} between the cells as {cells}"


def _are_equal(first: Any, second: Any) -> bool:
    """Whether two readings gave the same value. It may be an array, or a dictionary of them."""
    if isinstance(first, dict):
        if first.keys() != second.keys():
            return False
        return all(_are_equal(first[key], second[key]) for key in first)
    if isinstance(first, np.ndarray):
        return bool(np.array_equal(first, second))
    return bool(first == second)
