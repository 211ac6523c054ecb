"""Rows and columns of results, by the name of a field or of a swept key."""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.results.record import Record

# Numbers match within this share of their size. A value such as an SNR has been through decibels
# and back, and differs from what the user wrote by rounding.
RELATIVE_TOLERANCE = 1e-9
# The same allowance near 0, where a share of the size is no allowance at all.
ABSOLUTE_TOLERANCE = 1e-12


def column(rows: list[Record], name: str) -> Array:
    """(rows,): one field. Numbers come as floats, with NaN for None, and all else as objects."""
    values = _values(rows, name)
    if all(value is None or type(value) in (int, float) for value in values):
        return np.array(values, float)
    # Unlike np.array, this does not make a second axis out of values that are lists.
    return np.fromiter(values, object, len(values))


def matching(rows: list[Record], wanted: Mapping[str, Any]) -> list[int]:
    """The indices of the rows in which each named field has its `wanted` value, or one in a list.

    Raises ValueError if there is no such row.
    """
    indices = list(range(len(rows)))
    for name, wanted_value in wanted.items():
        values = _values(rows, name)
        options = _options(wanted_value)
        candidates = indices
        indices = [index for index in candidates if _is_among(values[index], options)]
        if not indices:
            # Lists cannot be keys, so equal values are found by their text.
            by_text = {repr(values[index]): values[index] for index in candidates}
            distinct = list(by_text.values())
            raise ValueError(
                f"no row has {name} = {checks.shown(wanted_value)}; "
                f"there are {checks.shown(distinct)}"
            )
    return indices


def _options(wanted: Any) -> list[Any]:
    """A list may be a choice of values, or itself the value of a key such as the powers."""
    if isinstance(wanted, list | tuple | set | range | np.ndarray):
        return [list(wanted), *wanted]
    return [wanted]


def _values(rows: list[Record], name: str) -> list[Any]:
    """Each row's value of a field or swept key; None in a row that lacks it."""
    fields_by_row = [_fields_and_swept_keys(row) for row in rows]
    known_names = {key for fields in fields_by_row for key in fields}
    if rows and name not in known_names:
        message = f"results have no field or swept key {name!r}"
        close_names = get_close_matches(name, known_names, n=1)
        if close_names:
            message += f"; did you mean {close_names[0]!r}?"
        raise ValueError(message)
    return [fields.get(name) for fields in fields_by_row]


def _fields_and_swept_keys(row: Record) -> dict[str, Any]:
    """A swept key may go by its last part, "gain" for "system.gain", unless a field has that."""
    by_last_part = {key.rpartition(".")[2]: value for key, value in row.point.items()}
    fields: dict[str, Any] = by_last_part | row | row.point
    return fields


def _is_among(value: Any, options: list[Any]) -> bool:
    return any(_is_same(value, option) for option in options)


def _is_same(value: Any, wanted: Any) -> bool:
    if isinstance(value, float) and isinstance(wanted, int | float | np.number):
        return math.isclose(
            value, float(wanted), rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE
        )
    # A comparison with an array gives an array, which is no match.
    is_equal = value == wanted
    return np.ndim(is_equal) == 0 and bool(is_equal)
