"""Tables in .xlsx workbooks: their cells, and which sheet to read."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from txrx.files.account import Account, Part
from txrx.files.arrays import Source
from txrx.files.kind import Kind
from txrx.files.tables.cells import Cell, Grid, filled_rows
from txrx.files.tables.header import known_names
from txrx.files.tables.labels import SCALES, words
from txrx.files.tables.numbers import is_value

Value = TypeVar("Value")
COLUMN_TOTAL = r"=(SUM|AVERAGE|SUBTOTAL)\((\d+,)?\$?(?P<column>[A-Z]+)\$?\d+:\$?(?P=column)\$?\d+\)"


class Sheet(NamedTuple):
    name: str
    is_hidden: bool
    grid: Grid

    @property
    def has_numbers(self) -> bool:
        return any(is_value(cell) for row in self.grid.rows for cell in row.cells)


def read_workbook(raw: bytes, source: Source, kind: Kind[Value]) -> tuple[Value, Account]:
    sheets = _sheets(raw)
    if not sheets:
        raise ValueError("it holds no numbers")
    chosen = _picked(sheets, source.picked) if source.picked else _chosen(sheets, source, kind)
    others = [sheet for sheet in sheets if sheet is not chosen]
    grid = chosen.grid if others else replace(chosen.grid, name=chosen.name)
    try:
        value, account = kind.from_grid(grid)
    except ValueError as error:
        if not others:
            raise
        raise ValueError(f"{_described(chosen)}, {error}. {_how_to_pick(source)}") from None
    for sheet in others:
        account.enter(Part("sheet", sheet.name), _described(sheet))
    if others:
        account.taken_as = f"The table is {_described(chosen)}. {account.taken_as}"
    return value, account


def _picked(sheets: list[Sheet], name: str) -> Sheet:
    for sheet in sheets:
        if sheet.name == name:
            return sheet
    names = ", ".join(repr(sheet.name) for sheet in sheets)
    raise ValueError(f"there is no sheet {name!r} with a table; there are: {names}")


def _chosen(sheets: list[Sheet], source: Source, kind: Kind[Any]) -> Sheet:
    """Hidden sheets count only where no other has a number."""
    with_numbers = [sheet for sheet in sheets if sheet.has_numbers]
    candidates = [sheet for sheet in with_numbers if not sheet.is_hidden] or with_numbers or sheets
    scores = [known_names(sheet.grid.rows, kind.columns) for sheet in candidates]
    best = scores.index(max(scores))
    rivals = []
    for place, (sheet, score) in enumerate(zip(candidates, scores, strict=True)):
        # Numbers without names are scratch work, unless they come before the named table.
        could_be_meant = score > 0 or place < best
        if score == scores[best] or (could_be_meant and _fits(sheet, kind, is_named=score > 0)):
            rivals.append(sheet)
    if len(rivals) > 1:
        names = " and ".join(repr(sheet.name) for sheet in rivals)
        raise ValueError(
            f"one sheet must hold the table, but {names} could. {_how_to_pick(source)}"
        )
    return candidates[best]


def _fits(sheet: Sheet, kind: Kind[Any], is_named: bool) -> bool:
    """A cover sheet may have a number among its text, so bare numbers must stand alone."""
    with suppress(ValueError):
        _, account = kind.from_grid(sheet.grid)
        return is_named or not account.unread
    return False


def _described(sheet: Sheet) -> str:
    if sheet.is_hidden:
        return f"the hidden sheet {sheet.name!r}"
    return f"the sheet {sheet.name!r}"


def _how_to_pick(source: Source) -> str:
    return f"Pick a sheet as '{source.path.name}:NAME'"


def _sheets(raw: bytes) -> list[Sheet]:
    """Those that hold something."""
    import openpyxl

    sheets = []
    try:
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=only)
            for only in (True, False)
        )
        for sheet in values.worksheets:
            grid = _grid(sheet, formulas[sheet.title])
            sheets.append(Sheet(sheet.title, sheet.sheet_state != "visible", grid))
    except Exception as error:
        raise ValueError(f"not an .xlsx workbook ({error})") from None
    return [sheet for sheet in sheets if sheet.grid.rows]


def _grid(values: Any, formulas: Any) -> Grid:
    # One formatted cell far away sets a sheet's stated size. Without it, only stored cells come.
    stated_width = values.max_column or 0
    values.reset_dimensions()
    formulas.reset_dimensions()
    lines, stored = [], []
    for line, (computed, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        if computed:
            pairs = list(zip(computed, written, strict=True))
            lines.append((line, [_cell(*pair) for pair in pairs]))
            stored += pairs
    hollow = [line for line, cells in lines if set(cells) == {""}]
    rows = filled_rows(lines)
    if stated_width == max((row.width for row in rows), default=0) + 1:
        # The stated size may be the only trace of an empty last column.
        rows = [row._replace(width=stated_width) for row in rows]
    remarks = [*_doubts_about_formulas(stored), *_doubts_about_formats(stored)]
    return Grid(rows, None, hollow=hollow, remarks=remarks)


def _doubts_about_formulas(stored: list[tuple[Any, Any]]) -> Iterator[str]:
    """`stored` has each cell twice: as computed, and as written."""
    formulas = [(computed, written) for computed, written in stored if written.data_type == "f"]
    if {computed.value for computed, _ in formulas} == {0}:
        # XlsxWriter stores 0 for each formula, until a spreadsheet program saves the file.
        yield "every formula gives 0; if they were never calculated, open the workbook and save it"
    for _, written in formulas:
        summed = re.fullmatch(COLUMN_TOTAL, str(written.value))
        if summed and summed["column"] == written.column_letter:
            yield f"{written.coordinate} is {written.value}; if it is a total, remove it"
            return


def _doubts_about_formats(stored: list[tuple[Any, Any]]) -> Iterator[str]:
    formats = {computed.number_format for computed, _ in stored if computed.value is not None}
    for shown in sorted(formats):
        if SCALES & set(words(shown.replace("\\", ""))):
            yield f"the unit in the cell format {shown} is not read; it belongs in the header"


def _cell(computed: Any, written: Any) -> Cell:
    value = computed.value
    gives_empty_text = computed.data_type == "str"
    if value is None and not gives_empty_text:
        # A formula that was never calculated stays text, and is refused where a number is due.
        value = getattr(written.value, "text", written.value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
