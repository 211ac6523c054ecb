"""Spreadsheets and delimited text as rows of cells."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from txrx.files.text import read_bytes

Cell = str | float
ONE_COLUMN = ""


class Row(NamedTuple):
    """`cells` end at the last that holds something; `width` counts the empty ones after it too."""

    line: int
    cells: list[Cell]
    width: int

    def cell(self, place: int) -> Cell:
        return self.cells[place] if place < len(self.cells) else ""


def is_comment(line: str) -> bool:
    return bool(re.match(r'\s*("?sep=|%|#(\s|$))', line))


def text_rows(text: str, separator: str) -> list[Row]:
    """The rows that hold something, comments aside."""
    lines = ["" if is_comment(line) else line for line in text.split("\n")]
    if separator == ONE_COLUMN:
        bare = (re.sub(r'^"([^"]*)"$', r"\1", line.rstrip(" ,").strip()) for line in lines)
        return _tidy((line, [cell]) for line, cell in enumerate(bare, 1))
    if separator == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        return _tidy((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None


def sheets(path: Path) -> dict[str, list[Row]]:
    """The rows of each sheet of an .xlsx workbook that has any."""
    import openpyxl

    raw = read_bytes(path)
    try:
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(raw), data_only=only) for only in (True, False)
        )
    except Exception as error:
        raise ValueError(f"{path}: not an .xlsx workbook ({error})") from None
    found = {}
    for sheet in values.worksheets:
        pairs = zip(sheet.values, formulas[sheet.title].values, strict=False)
        found[sheet.title] = _tidy(
            (line, list(map(_sheet_cell, *pair))) for line, pair in enumerate(pairs, 1)
        )
    return {name: rows for name, rows in found.items() if rows}


def as_typed(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _sheet_cell(computed: object, written: object) -> Cell:
    # A formula that was never calculated stays text, and is refused where a number is due.
    value = written if computed is None else computed
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()


def _tidy(lines: Iterable[tuple[int, list[Cell]]]) -> list[Row]:
    kept = []
    for line, cells in lines:
        filled = len(cells)
        while filled and cells[filled - 1] == "":
            filled -= 1
        if filled:
            kept.append(Row(line, cells[:filled], len(cells)))
    return kept
