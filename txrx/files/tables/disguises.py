"""Labels that are numbers, such as users 101, 102, 103 or a column of times with no header.

Nothing marks them as labels, so they can only be told from how they differ from the other values.
A doubtful row is read as values, with a notice, and only a plain case is refused. The thresholds
trade needless notices against labels that pass unremarked.
"""

import re

import numpy as np

from design.checks import Array
from txrx.files.account import Account
from txrx.files.tables.cells import Cell, Row, first_few
from txrx.files.tables.numbers import spelled_as_value, whole_number

# Whole numbers get a notice if one is more than this many times the largest other magnitude.
SUSPICIOUS_RATIO = 3

# Whole numbers that count up by one are refused from this many times the largest other magnitude.
REFUSED_RATIO = 10

# The relative amount by which steps may differ and still be even. Printed times are rounded.
EVEN_STEP_TOLERANCE = 0.02

# This many rising values get a notice, whatever their steps. Four random values are in rising
# order once in 4! = 24 times.
LONG_RISE = 4

# A whole number with a zero in front, as only a name would have: "007".
ZERO_PADDED = re.compile(r"0\d+")


def note_disguised_labels(
    rows: list[Row], values: Array, has_labels: bool, has_index: bool, account: Account
) -> None:
    """Remark on, or refuse, a first row or first column of values that looks like labels.

    Args:
        rows: The values as they were written.
        values: The same as numbers, (rows, columns).
        has_labels: Whether the columns have labels already, which clears the first row.
        has_index: Whether the rows have labels already, which clears the first column.
        account: Takes the remarks.
    """
    line = rows[0].line
    row_count, column_count = values.shape
    if not has_labels and row_count > 1:
        _judge_first_row(f"line {line}", rows[0].cells, values, account)
    if not has_index and column_count > 1:
        first_column = [row.cells[0] for row in rows]
        _judge_first_row(f"line {line}: the first column", first_column, values.T, account)


def _judge_first_row(where: str, cells: list[Cell], values: Array, account: Account) -> None:
    """Judge the first row of `values`, which was written as `cells`. Messages start `where`."""
    first_row = values[0].real
    other_rows = values[1:]
    if np.any(values[0].imag) or first_row.min() < 0:
        return  # labels are neither complex nor negative
    are_written_whole = all(whole_number(cell) is not None for cell in cells)
    if are_written_whole and _count_up_far_above(first_row, other_rows):
        raise ValueError(
            f"{where}: {first_few(cells)} look like labels; remove them, or write the first as "
            f"{spelled_as_value(cells[0])} if they are values"
        )
    are_padded = are_written_whole and any(ZERO_PADDED.fullmatch(str(cell)) for cell in cells)
    are_whole = are_written_whole or (len(first_row) > 1 and np.all(first_row % 1 == 0))
    stand_out = are_whole and _stand_out(first_row, other_rows)
    if are_padded or _rise_like_times(first_row) or stand_out:
        account.remark(
            f"{where}: {first_few(cells)} taken as values; if they are labels, remove them"
        )


def _count_up_far_above(first_row: Array, other_rows: Array) -> bool:
    """Whether the first row is like 101, 102, 103 over values near 1."""
    count_by_one = len(first_row) > 1 and np.all(np.diff(first_row) == 1)
    peak = np.abs(other_rows).max()
    return bool(count_by_one and peak > 0 and first_row[0] >= REFUSED_RATIO * peak)


def _rise_like_times(first_row: Array) -> bool:
    """Whether the numbers rise, and do so evenly, from zero, or for too long to be chance."""
    steps = np.diff(first_row)
    if len(first_row) < 2 or steps.min() <= 0:
        return False
    are_even = len(steps) > 1 and np.allclose(steps, steps[0], rtol=EVEN_STEP_TOLERANCE, atol=0)
    return bool(are_even or first_row[0] == 0 or len(first_row) >= LONG_RISE)


def _stand_out(first_row: Array, other_rows: Array) -> bool:
    """Whether whole numbers are unlike the other rows. They may repeat, as streams' owners do."""
    magnitudes = np.abs(other_rows)
    peak = magnitudes.max()

    # They are much larger, as 7, 2 is over ±1.
    if first_row.max() > SUSPICIOUS_RATIO * max(peak, 1):
        return True

    # All other values have one magnitude and they do not, as with 0, 0, 1 over ±1.
    has_one_magnitude = (
        magnitudes.size > 2 and magnitudes.min() > 0 and np.allclose(magnitudes, peak)
    )
    if has_one_magnitude and not np.allclose(first_row, peak):
        return True

    # They are in order, and theirs is the only row of whole numbers.
    are_in_order = first_row[0] < first_row[-1] and np.all(np.diff(first_row) >= 0)
    has_fraction_by_row = np.any(magnitudes % 1, axis=1)
    return bool(are_in_order and has_fraction_by_row.all())
