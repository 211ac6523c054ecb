"""Cells as numbers, with the decimal mark that the whole table shows.

The decimal mark is a point or a comma, and the other of the two may separate thousands. Most
cells are a number under only one mark (1.5, or 0,25), but 1,500 is one under both.
"""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from design.checks import Array
from txrx.files.tables.cells import Cell, Row

MINUS_SIGN = "\u2212"  # typeset text has this in place of the hyphen
# What may surround a number: a zero-width space, the apostrophe of a sheet's text, or a space.
PADDING = "\u200b' "

# A real number in lower case, with a decimal point: "-1.5", ".5e-3", "inf", "nan".
PLAIN_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?(inf|infinity|nan)")
# Digits alone, and at most nine, which is more than any count of rows or columns needs: "007".
BARE_WHOLE_NUMBER = re.compile(r"[0-9]{1,9}")
# Digits that could be bits: "1011".
BINARY_DIGITS = re.compile("[01]+")
# An apostrophe or any sort of space before a group of three digits, as in "1'500" and "1 500".
THOUSANDS_SPACE = re.compile(r"(?<=\d)['’\u00a0\u202f ](?=\d{3}(?!\d))")
# The start of a number whose thousands have this separator: "12,345,678" or "1.500".
GROUPED_THOUSANDS = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(?![\d,])"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(?![\d.])"),
}
# An i or j that ends a complex number, and what must come before it.
IMAGINARY_ENDING = re.compile(
    r"([\d.]"  # a digit or point, as in "0.5j" and "(1+2j)"
    r"|^[+\u2212-]"  # or a sign alone, as in "-i"
    r"|^\(?[+\u2212-]?[\d.][\d.,e+-]* ?[+-] ?)"  # or a real part and a sign, as in "1 + i"
    r"[ij]\)?$"
)

IMAGINARY_UNITS = ("i", "j")  # as a cell of their own, these can be names or numbers
BOOLEANS = {"true": 1.0, "false": 0.0}
MISSING_VALUES = ("na", "n/a", "#n/a", "null", "none", "<na>")
SHEET_ERRORS = ("#div/0!", "#value!", "#ref!", "#name?", "#num!", "#null!")

# Significant digits in which to look for bits. With fewer, a long word would get an exponent.
MOST_BITS_SPELLED = 99

# Distinct cells whose values are remembered. Each cell is asked about many times, and the limit
# trades that time against memory.
CACHED_CELLS = 2**16


class AmbiguousNumber(ValueError):
    """A cell such as 1,500, which is a number under either decimal mark."""


class NumberReader:
    """Reads 1.5 and 1,5 alike, but refuses 1,500 unless the file shows which it means.

    Args:
        cells: All the cells that will be read. Those that are a number under only one decimal
            mark show which mark the file has.
        separator: The grid's separator, which hints at the mark where no cell shows it.
    """

    def __init__(self, cells: Iterable[Cell], separator: str | None) -> None:
        self._shown_marks: set[str] = set()
        for cell in set(cells):
            if isinstance(cell, str):
                value_by_mark = _value_by_mark(cell)
                if len(value_by_mark) == 1:
                    self._shown_marks.update(value_by_mark)
        # Programs put semicolons between cells where the comma is the decimal mark.
        self._usual_mark = "," if separator == ";" else "."

    def real(self, cell: Cell, line: int, field: str) -> float:
        """The real number in a cell, which is never NaN. A refusal names `line` and `field`."""
        if not isinstance(cell, str):
            return cell
        value_by_mark = _value_by_mark(cell)
        values = list(value_by_mark.values())
        if not values or any(map(math.isnan, values)):
            raise _not_a_number(cell, line, field)
        if len(set(values)) == 1:
            return values[0]
        if len(self._shown_marks) == 1:
            (mark,) = self._shown_marks
            return value_by_mark[mark]
        if not self._shown_marks and self._usual_mark in cell:
            return value_by_mark[self._usual_mark]
        raise AmbiguousNumber(
            f"line {line}: {field} {cell!r} could be {value_by_mark['.']:g} or "
            f"{value_by_mark[',']:g}; write it without a thousands separator, and with other than "
            "three decimals"
        )

    def complex(self, cell: Cell, line: int, field: str) -> complex:
        """As `real`, but the cell may also be complex, true or false."""
        text = str(cell).lower()
        if text in BOOLEANS:
            return BOOLEANS[text]
        if not (is_imaginary(cell) or cell in IMAGINARY_UNITS):
            return self.real(cell, line, field)
        try:
            return complex(_in_python_spelling(text))
        except ValueError:
            raise _not_a_number(cell, line, field) from None


def _in_python_spelling(text: str) -> str:
    """A complex number as Python reads it: "0,5 + -2i" becomes "0.5-2j"."""
    text = text.replace(" ", "")
    text = text.replace("i", "j")
    text = text.replace(",", ".")
    text = text.replace("+-", "-")
    return text.replace(MINUS_SIGN, "-")


def as_matrix(rows: list[Row], places: list[int], separator: str | None) -> Array:
    """Some columns of a table as numbers, which must all be finite.

    Args:
        rows: The rows of values.
        places: The columns to read.
        separator: The grid's separator.

    Returns:
        The numbers, (rows, places). The array is real unless one has an imaginary part.
    """
    cells = (row.cell(place) for row in rows for place in places)
    reader = NumberReader(cells, separator)

    def numbers_in(row: Row) -> list[complex]:
        return [reader.complex(row.cell(place), row.line, "each cell") for place in places]

    values = np.array([numbers_in(row) for row in rows])
    if not np.isfinite(values).all():
        row_index, column_index = np.argwhere(~np.isfinite(values))[0]
        row = rows[row_index]
        cell = row.cell(places[column_index])
        raise ValueError(f"line {row.line}: each cell must be a finite number, got {cell!r}")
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
    return isinstance(cell, str) and bool(IMAGINARY_ENDING.search(cell.lower()))


def is_number(cell: Cell) -> bool:
    """Whether a cell is a real number under some decimal mark. Infinity and NaN count."""
    return not isinstance(cell, str) or bool(_value_by_mark(cell))


def is_value(cell: Cell) -> bool:
    """Whether a cell is data, though perhaps missing, rather than a name."""
    is_word_for_a_value = str(cell).lower() in (*BOOLEANS, *MISSING_VALUES, *SHEET_ERRORS)
    return is_number(cell) or is_word_for_a_value or is_imaginary(cell)


def whole_number(cell: Cell) -> int | None:
    """The number in a cell that is written as a label would be ("3" but not "3.0"), or None."""
    if isinstance(cell, str):
        if BARE_WHOLE_NUMBER.fullmatch(cell):
            return int(cell)
    elif cell.is_integer():
        return int(cell)
    return None


def spelled_as_value(cell: Cell) -> str:
    """How to write a whole number so that it is not taken for a label, for a message."""
    if isinstance(cell, str):
        return f"{whole_number(cell)}.0"
    # A sheet drops a final .0, unless an apostrophe makes the cell text.
    return f"'{whole_number(cell)}.0 (with the apostrophe)"


def counts_up(cells: list[Cell]) -> bool:
    """Whether cells are 0, 1, 2, … or 1, 2, 3, …"""
    if not cells:
        return False
    start = whole_number(cells[0])
    if start is None or start not in (0, 1):
        return False
    return all(whole_number(cell) == count for count, cell in enumerate(cells, start))


def look_like_bits(values: Array) -> bool:
    """Whether the numbers have only the digits 0 and 1, as bits do that were read as decimals."""
    texts = (f"{value:.{MOST_BITS_SPELLED}g}" for value in values.ravel().tolist())
    return all(BINARY_DIGITS.fullmatch(text) for text in texts)


@lru_cache(maxsize=CACHED_CELLS)
def _value_by_mark(cell: str) -> dict[str, float]:
    """The value under each decimal mark for which the text is a well-formed number.

    So "1,5" gives {",": 1.5}, "1,500" gives {".": 1500, ",": 1.5}, and a word gives {}.
    """
    text = cell.lower().replace(MINUS_SIGN, "-").replace("∞", "inf")
    text = THOUSANDS_SPACE.sub("", text.strip(PADDING))
    value_by_mark = {}
    for decimal_mark, thousands_separator in ((".", ","), (",", ".")):
        ungrouped = text
        if GROUPED_THOUSANDS[thousands_separator].match(text):
            ungrouped = text.replace(thousands_separator, "")
        if thousands_separator in ungrouped:
            continue  # it is where no thousands are, so it cannot be their separator
        with_point = ungrouped.replace(decimal_mark, ".")
        if PLAIN_NUMBER.fullmatch(with_point):
            value_by_mark[decimal_mark] = float(with_point)
    return value_by_mark
