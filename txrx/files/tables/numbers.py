"""Cells as numbers, with the decimal mark that the whole table shows."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from design.checks import Array
from txrx.files.tables.cells import Cell, Row

PLAIN = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?(inf|infinity|nan)"
IMAGINARY = re.compile(r"([\d.]|^[+\u2212-]|^\(?[+\u2212-]?[\d.][\d.,e+-]* ?[+-] ?)[ij]\)?$")
IMAGINARY_UNITS = ("i", "j")  # as a cell of their own, these can be names or numbers
TRUTHS = {"true": 1.0, "false": 0.0}
MISSING = ("na", "n/a", "#n/a", "null", "none", "<na>")
SHEET_ERRORS = ("#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!")


class AmbiguousNumber(ValueError):
    """A cell such as 1,500, which is a number under either decimal mark."""


class NumberReader:
    """Reads 1.5 and 1,5 alike, but refuses 1,500 unless the file shows which it means."""

    def __init__(self, cells: Iterable[Cell], separator: str | None) -> None:
        readings = (_readings(cell) for cell in set(cells) if isinstance(cell, str))
        self._marks = {mark for each in readings if len(each) == 1 for mark in each}
        self._habit = "," if separator == ";" else "."

    def real(self, cell: Cell, line: int, field: str) -> float:
        if not isinstance(cell, str):
            return cell
        readings = _readings(cell)
        if not readings or any(map(math.isnan, readings.values())):
            raise _not_a_number(cell, line, field)
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self._marks) == 1:
            return readings[next(iter(self._marks))]
        # Where no cell shows the mark, it is a point, or between semicolons a comma.
        if not self._marks and self._habit in cell:
            return readings[self._habit]
        raise AmbiguousNumber(
            f"line {line}: {field} {cell!r} could be {readings['.']:g} or {readings[',']:g}; "
            "write it without a thousands separator, and with other than three decimals"
        )

    def complex(self, cell: Cell, line: int, field: str) -> complex:
        text = str(cell).lower()
        if text in TRUTHS:
            return TRUTHS[text]
        if not (is_imaginary(cell) or cell in IMAGINARY_UNITS):
            return self.real(cell, line, field)
        try:
            plain = text.replace(" ", "").replace("i", "j").replace(",", ".").replace("+-", "-")
            return complex(plain.replace("\u2212", "-"))
        except ValueError:
            raise _not_a_number(cell, line, field) from None


def as_matrix(rows: list[Row], places: list[int], separator: str | None) -> Array:
    """The columns at `places`; real if they can be."""
    reader = NumberReader((row.cell(at) for row in rows for at in places), separator)
    values = np.array(
        [[reader.complex(row.cell(at), row.line, "each cell") for at in places] for row in rows]
    )
    if not np.isfinite(values).all():
        down, across = np.argwhere(~np.isfinite(values))[0]
        row = rows[down]
        raise ValueError(
            f"line {row.line}: each cell must be a finite number, got {row.cell(places[across])!r}"
        )
    return values if np.any(values.imag) else values.real


def _not_a_number(cell: Cell, line: int, field: str) -> ValueError:
    problem = f"line {line}: {field} must be a number, got"
    if cell == "":
        return ValueError(f"{problem} an empty cell")
    if str(cell).startswith("="):
        return ValueError(
            f"{problem} {cell!r}, a formula with no result; open the file in a spreadsheet "
            "program and save it"
        )
    return ValueError(f"{problem} {cell!r}")


def is_imaginary(cell: Cell) -> bool:
    """Whether a cell ends in an imaginary part: 0.5j, or 1+i and -i as Excel writes them."""
    return isinstance(cell, str) and bool(IMAGINARY.search(cell.lower()))


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(_readings(cell))


def is_value(cell: Cell) -> bool:
    """Whether a cell is data, though perhaps missing, rather than a name."""
    is_word_for_one = str(cell).lower() in (*TRUTHS, *MISSING, *SHEET_ERRORS)
    return is_number(cell) or is_word_for_one or is_imaginary(cell)


def whole(cell: Cell) -> int | None:
    """The number, if the cell is written as a bare whole one."""
    if isinstance(cell, str):
        return int(cell) if re.fullmatch(r"[0-9]{1,9}", cell) else None
    return int(cell) if cell.is_integer() else None


def spelled_as_value(cell: Cell) -> str:
    """How to write a whole number so that it is not taken for a label. Sheets drop a final .0."""
    if isinstance(cell, str):
        return f"{whole(cell)}.0"
    return f"'{whole(cell)}.0 (with the apostrophe)"


def counts_up(cells: list[Cell]) -> bool:
    """Whether cells are 0, 1, 2, … or 1, 2, 3, …"""
    first = whole(cells[0]) if cells else None
    return first in (0, 1) and all(whole(c) == i for i, c in enumerate(cells, first or 0))


def spell_bits(values: Array) -> bool:
    """Whether the numbers have only the digits 0 and 1, as bits do that were read as decimals."""
    return all(re.fullmatch("[01]+", f"{value:.99g}") for value in values.ravel().tolist())


@lru_cache(maxsize=2**16)
def _readings(cell: str) -> dict[str, float]:
    """The value under each decimal mark for which the text is a well-formed number."""
    text = cell.lower().replace("\u2212", "-").replace("∞", "inf").strip("\u200b' ")
    text = re.sub(r"(?<=\d)['’\u00a0\u202f ](?=\d{3}(?!\d))", "", text)
    readings = {}
    for mark, group in (".,", ",."):
        grouped = re.match(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(?![\d{group}])", text)
        plain = text.replace(group, "") if grouped else text
        if group not in plain and re.fullmatch(PLAIN, plain.replace(mark, ".")):
            readings[mark] = float(plain.replace(mark, "."))
    return readings
