"""Labels that are numbers, such as users 101, 102, 103 or a column of times with no header."""

import re

import numpy as np

from design.checks import Array
from txrx.files.account import Account
from txrx.files.tables.cells import Cell, Row, first_few
from txrx.files.tables.numbers import spelled_as_value, whole

ODD = 3  # times the largest other value: whole numbers beyond this get a notice
ABSURD = 10  # and from this on, if they count upward, a refusal
EVEN_STEPS = 0.02  # relative: printed times are rounded
LONG_RISE = 4  # this many random values are in order once in 24 times


def note_disguised_labels(
    rows: list[Row], values: Array, has_labels: bool, has_index: bool, account: Account
) -> None:
    """Look at the first row unless the columns have labels, and likewise at the first column."""
    line = rows[0].line
    if not has_labels and len(values) > 1:
        _judge(f"line {line}", rows[0].cells, values, account)
    if not has_index and values.shape[1] > 1:
        cells = [row.cells[0] for row in rows]
        _judge(f"line {line}: the first column", cells, values.T, account)


def _judge(where: str, cells: list[Cell], values: Array, account: Account) -> None:
    """`cells` are the first row of `values`, as written."""
    if np.any(values[0].imag) or values[0].real.min() < 0:
        return
    first, peak = values[0].real, np.abs(values[1:]).max()
    steps = np.diff(first)
    are_bare = all(whole(cell) is not None for cell in cells)
    is_numbering = len(first) > 1 and np.all(steps == 1) and first[0] >= ABSURD * peak > 0
    if are_bare and is_numbering:
        raise ValueError(
            f"{where}: {first_few(cells)} look like labels; remove them, or write the first as "
            f"{spelled_as_value(cells[0])} if they are values"
        )
    are_padded = are_bare and any(re.fullmatch(r"0\d+", str(cell)) for cell in cells)
    are_whole = are_bare or (len(first) > 1 and np.all(first % 1 == 0))
    if are_padded or _rise_like_times(first) or (are_whole and _stand_out(first, values[1:])):
        account.remark(
            f"{where}: {first_few(cells)} taken as values; if they are labels, remove them"
        )


def _rise_like_times(first: Array) -> bool:
    steps = np.diff(first)
    if len(first) < 2 or steps.min() <= 0:
        return False
    are_even = len(first) > 2 and np.allclose(steps, steps[0], EVEN_STEPS, 0)
    return bool(are_even or first[0] == 0 or len(first) >= LONG_RISE)


def _stand_out(first: Array, rest: Array) -> bool:
    """Whether whole numbers are unlike the `rest`. They may repeat, as streams' owners do."""
    sizes = np.abs(rest)
    are_large = first.max() > ODD * max(sizes.max(), 1)
    is_one_size = rest.size > 2 and sizes.min() > 0 and np.allclose(sizes, sizes.max())
    are_of_other_size = is_one_size and not np.allclose(first, sizes.max())
    are_in_order = first[0] < first[-1] and np.all(np.diff(first) >= 0)
    are_alone_whole = np.any(sizes % 1, axis=1).all()
    return bool(are_large or are_of_other_size or (are_in_order and are_alone_whole))
