"""Rows and columns of results, by the name of a field or of a swept key."""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.results.record import Record


def column(rows: list[Record], name: str) -> Array:
    """Numbers as floats, with NaN for None, and anything else as objects."""
    values = _values(rows, name)
    if all(each is None or type(each) in (int, float) for each in values):
        return np.array(values, float)
    return np.fromiter(values, object, len(values))


def matching(rows: list[Record], wanted: Mapping[str, Any]) -> list[int]:
    kept = list(range(len(rows)))
    for name, value in wanted.items():
        values = _values(rows, name)
        is_list = isinstance(value, list | tuple | set | range | np.ndarray)
        options = [list(value), *value] if is_list else [value]
        there = list({repr(values[at]): values[at] for at in kept}.values())
        kept = [at for at in kept if any(_is_same(values[at], each) for each in options)]
        if not kept:
            raise ValueError(
                f"no row has {name} = {checks.shown(value)}; there are {checks.shown(there)}"
            )
    return kept


def _values(rows: list[Record], name: str) -> list[Any]:
    """A swept key may go by its last part: "gain" for "system.gain"."""
    named = [
        {key.rpartition(".")[2]: each for key, each in row.point.items()} | row | row.point
        for row in rows
    ]
    known = {key for each in named for key in each}
    if rows and name not in known:
        hint = "".join(f"; did you mean {each!r}?" for each in get_close_matches(name, known, 1))
        raise ValueError(f"results have no field or swept key {name!r}{hint}")
    return [each.get(name) for each in named]


def _is_same(found: Any, wanted: Any) -> bool:
    if isinstance(found, float) and isinstance(wanted, int | float | np.number):
        return math.isclose(found, float(wanted), rel_tol=1e-9, abs_tol=1e-12)
    return np.ndim(same := found == wanted) == 0 and bool(same)
