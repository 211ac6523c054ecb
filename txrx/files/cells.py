"""Spreadsheets and delimited text as rows of cells, and cells as numbers."""

import csv
import io
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from txrx.files.text import read_bytes

SEPARATORS = ("\t", ";", "|", ",", " ")
PLAIN = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|[+-]?(inf|infinity|nan)"


class Row(NamedTuple):
    line: int
    cells: list[str | float]


def text_rows(text: str, separator: str) -> list[Row]:
    """Rows that hold something. Comments, Excel's sep= line and empty last cells are dropped."""
    lines = text.split("\n")
    if separator == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None
    return _tidy(
        row for row in rows if row.cells and not re.match(r"#(\s|$)|sep=", f"{row.cells[0]}")
    )


def sheets(path: Path) -> dict[str, list[Row]]:
    """The rows of each sheet of an .xlsx workbook."""
    import openpyxl

    raw = read_bytes(path)
    try:
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(raw), data_only=only) for only in (True, False)
        )
    except Exception as error:
        raise ValueError(f"not an .xlsx workbook ({error})") from None
    found = {}
    for sheet in values.worksheets:
        rows = []
        pairs = zip(
            sheet.iter_rows(values_only=True),
            formulas[sheet.title].iter_rows(values_only=True),
            strict=False,
        )
        for line, (computed, written) in enumerate(pairs, 1):
            # A formula that was never calculated stays text, and is refused where a number is due.
            cells = [
                formula if value is None else value
                for value, formula in zip(computed, written, strict=False)
            ]
            rows.append(
                Row(
                    line,
                    [
                        float(c) if type(c) in (int, float) else str("" if c is None else c).strip()
                        for c in cells
                    ],
                )
            )
        found[sheet.title] = _tidy(rows)
    return {name: rows for name, rows in found.items() if rows}


def _tidy(rows: Iterable[Row]) -> list[Row]:
    kept = []
    for line, cells in rows:
        filled = [index for index, cell in enumerate(cells) if cell != ""]
        if filled:
            kept.append(Row(line, cells[: filled[-1] + 1]))
    return kept


class NumberReader:
    """Reads 1.5 and 1,5 alike, but refuses 1,500 unless the file shows which it means."""

    def __init__(self, cells: Iterable[str | float], separator: str | None) -> None:
        texts = [_cleaned(cell) for cell in cells if isinstance(cell, str)]
        readings = [_readings(text) for text in texts]
        self._marks = {mark for each in readings if len(each) == 1 for mark in each}
        self._habit = {";": ",", None: None, "\t": "."}.get(separator, ".")

    def __call__(self, cell: str | float, line: int, field: str) -> float:
        if not isinstance(cell, str):
            return cell
        text = _cleaned(cell)
        readings = _readings(text)
        if not readings:
            raise ValueError(f"line {line}: {field} must be a number, got {cell!r}")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(self._marks) == 1:
            return readings[next(iter(self._marks))]
        mark = "," if "," in text else "."
        if not self._marks and mark == (self._habit or "."):
            return readings[mark]
        raise ValueError(
            f"line {line}: {field} {cell!r} could be {readings['.']:g} or {readings[',']:g}; "
            "write it without a thousands separator, and with other than three decimals"
        )


def is_number(cell: str | float) -> bool:
    return not isinstance(cell, str) or bool(_readings(_cleaned(cell)))


def _cleaned(cell: str) -> str:
    text = cell.lower().replace("\u2212", "-").replace("∞", "inf").strip("\u200b' ")
    return re.sub(r"(?<=\d)['’\u00a0\u202f ](?=\d{3}(?!\d))", "", text)


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark for which the text is a well-formed number."""
    readings = {}
    for mark, group in (".,", ",."):
        grouped = re.match(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(?![\d{group}])", text)
        plain = text.replace(group, "") if grouped else text
        if group not in plain and re.fullmatch(PLAIN, plain.replace(mark, ".")):
            readings[mark] = float(plain.replace(mark, "."))
    return readings
