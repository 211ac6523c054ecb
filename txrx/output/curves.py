"""Rows of results as the arrays that plots draw: curves, their values and their error bars."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from design import checks
from design.checks import Array
from txrx.link.sweeps import NOISE_LEVELS
from txrx.results.record import Record
from txrx.results.tables import point_label, with_commas

# A Gaussian estimate lies within this many standard errors of the true value 95% of the time.
STANDARD_ERRORS_95 = 1.96


class Curve(NamedTuple):
    """One receiver's rows, at points that differ only along the x axis.

    Attributes:
        label: The receiver, with the other swept values.
        x_values: Each row's place on the x axis, (rows,), in rising order.
        rows: The rows, in the same order.
    """

    label: str
    x_values: Array
    rows: list[Record]


def as_rows(results: object, field: str = "results") -> list[Record]:
    """A list of rows, from one row or from many. Errors call the argument `field`."""
    if isinstance(results, Record) or not isinstance(results, Iterable):
        rows = [results]
    else:
        rows = list(results)
    if not all(isinstance(row, Record) for row in rows):
        raise ValueError(
            f"{field} must be from txrx.simulate, run or load, got {checks.shown(results)}"
        )
    return rows  # type: ignore[return-value]


def as_one_row(row: object) -> Record:
    """A row, which may also be given as results that have no other."""
    rows = as_rows(row, "row")
    if len(rows) != 1:
        raise ValueError(f"row must be one of the {len(rows)} rows, such as results[0]")
    return rows[0]


def split_into_curves(results: Iterable[Record], x: str | None) -> tuple[str, list[Curve]]:
    """Sort the rows that ran into curves.

    Args:
        results: The rows.
        x: The field or swept key for the x axis. None follows the sweep.

    Returns:
        The key of the x axis, and the curves in the order of their first rows.
    """
    rows = [row for row in as_rows(results) if row.symbols]
    x_key = _default_x_key(rows) if x is None else x
    if rows:
        _check_x_key(x_key, rows[0])

    rows_by_label: dict[str, list[Record]] = {}
    for row in rows:
        other_values = {key: value for key, value in row.point.items() if key != x_key}
        label = with_commas(point_label(Record(point=other_values)), row.receiver)
        rows_by_label.setdefault(label, []).append(row)
    curves = []
    for label, curve_rows in rows_by_label.items():
        curve_rows.sort(key=lambda row: _x_value(row, x_key))
        x_values = np.array([_x_value(row, x_key) for row in curve_rows], float)
        curves.append(Curve(label, x_values, curve_rows))
    return x_key, curves


def _default_x_key(rows: list[Record]) -> str:
    """The noise level if it was swept, else the last swept key that is a number, else the SNR."""
    swept_keys: list[str] = list(rows[0].point) if rows else []
    if "ebn0_db" in swept_keys:
        return "ebn0_db"
    if any(level in swept_keys for level in NOISE_LEVELS):
        return "snr_db"
    for key in reversed(swept_keys):
        # The key "link" only numbers the curves that nothing else tells apart.
        if key != "link" and all(_is_number(row.point.get(key)) for row in rows):
            return key
    return "snr_db"


def _check_x_key(x: object, row: Record) -> None:
    if not (isinstance(x, str) and (x in row.point or _is_number(row.get(x)))):
        raise ValueError(f"x must be snr_db, ebn0_db or a swept key, got {checks.shown(x)}")


def _x_value(row: Record, x_key: str) -> float:
    """A row's place on the x axis. It is NaN, and so not drawn, if the row has no such value."""
    value = row.point.get(x_key, row.get(x_key))
    if isinstance(value, int | float):
        return value
    if x_key not in row.point:
        return np.nan
    # Rows keep infinity as text, so it is refused along with names and lists.
    raise ValueError(
        f"x must be a key whose values are all finite numbers, but {x_key!r} has the value "
        f"{checks.shown(value)}. Leave x out to get a curve for each value"
    )


def _is_number(value: object) -> bool:
    """True and False are not, although they are instances of int."""
    return type(value) in (int, float)


def values_of(rows: list[Record], field: str) -> Array:
    """(rows,): a field of each row, with NaN where it is missing."""
    return np.array([row.get(field) for row in rows], float)


def bars_from_limits(rows: list[Record], field: str) -> Array:
    """(2, rows): how far a field's 95% confidence interval reaches below it, and above it."""
    values = values_of(rows, field)
    below = values_of(rows, f"{field}_low") - values
    above = values_of(rows, f"{field}_high") - values
    return np.abs([below, above])


def bars_from_standard_error(rows: list[Record], field: str) -> Array:
    """(rows,): the half-width of a field's 95% confidence interval, if its error is Gaussian."""
    return STANDARD_ERRORS_95 * values_of(rows, f"{field}_se")


def rate_bars(rows: list[Record], field: str) -> Array:
    """The error bars of "goodput", which has confidence limits, or "information", which has not."""
    if field == "goodput":
        return bars_from_limits(rows, field)
    return bars_from_standard_error(rows, field)
