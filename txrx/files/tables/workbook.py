"""Tables in .xlsx workbooks: their cells, and which sheet to read."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from txrx.files.account import Account, Part
from txrx.files.kind import Kind
from txrx.files.source import Source
from txrx.files.tables.cells import Cell, Grid, filled_rows
from txrx.files.tables.header import count_header_names
from txrx.files.tables.numbers import is_value
from txrx.files.tables.vocabulary import SCALES, words

Value = TypeVar("Value")

# A formula over a range within one column: "=SUM(A2:A9)" or "=SUBTOTAL(9,$B$2:$B$9)".
COLUMN_TOTAL = re.compile(
    r"=(SUM|AVERAGE|SUBTOTAL)\((\d+,)?"  # the function, and the first argument of SUBTOTAL
    r"\$?(?P<column>[A-Z]+)\$?\d+"  # the first cell
    r":\$?(?P=column)\$?\d+\)"  # the last cell, in the same column
)


class Sheet(NamedTuple):
    """One sheet of a workbook, with its cells as a grid."""

    name: str
    is_hidden: bool
    grid: Grid

    @property
    def has_numbers(self) -> bool:
        return any(is_value(cell) for row in self.grid.rows for cell in row.cells)


class StoredCell(NamedTuple):
    """One cell in both the views that openpyxl offers. They differ only for a formula.

    Attributes:
        computed: The cell with the result that a spreadsheet program last stored for it.
        written: The cell with the formula itself.
    """

    computed: Any
    written: Any


def read_workbook(raw: bytes, source: Source, kind: Kind[Value]) -> tuple[Value, Account]:
    """Read the one sheet of a workbook that holds the table.

    Args:
        raw: The file's bytes.
        source: Its name, and the sheet that the user picked, if any.
        kind: What the table should hold.

    Returns:
        The value, and an account that has all the other sheets as unread.
    """
    sheets = _filled_sheets(raw)
    if not sheets:
        raise ValueError("it holds no numbers")
    if source.picked:
        chosen = _picked_sheet(sheets, source.picked)
    else:
        chosen = _likeliest_sheet(sheets, source, kind)
    other_sheets = [sheet for sheet in sheets if sheet is not chosen]
    if not other_sheets:
        # No message will say which sheet was read, so its name has to be accounted for.
        return kind.from_grid(replace(chosen.grid, sheet_name=chosen.name))

    try:
        value, account = kind.from_grid(chosen.grid)
    except ValueError as error:
        raise ValueError(f"{_described(chosen)}, {error}. {_how_to_pick(source)}") from None
    for sheet in other_sheets:
        account.enter(Part("sheet", sheet.name), _described(sheet))
    account.taken_as = f"The table is {_described(chosen)}. {account.taken_as}"
    return value, account


def _picked_sheet(sheets: list[Sheet], name: str) -> Sheet:
    for sheet in sheets:
        if sheet.name == name:
            return sheet
    names = ", ".join(repr(sheet.name) for sheet in sheets)
    raise ValueError(f"there is no sheet {name!r} with a table; there are: {names}")


def _likeliest_sheet(sheets: list[Sheet], source: Source, kind: Kind[Any]) -> Sheet:
    """The sheet with the most known column names. If another could be meant, it is refused."""
    with_numbers = [sheet for sheet in sheets if sheet.has_numbers]
    visible_with_numbers = [sheet for sheet in with_numbers if not sheet.is_hidden]
    # Hidden sheets count only where no other has a number.
    candidates = visible_with_numbers or with_numbers or sheets
    scores = [count_header_names(sheet.grid.rows, kind.columns) for sheet in candidates]
    best_score = max(scores)
    best_index = scores.index(best_score)
    contenders = []
    for index, (sheet, score) in enumerate(zip(candidates, scores, strict=True)):
        has_header = score > 0
        # Numbers without names are scratch work, unless they come before the named table.
        could_be_meant = has_header or index < best_index
        if score == best_score or (could_be_meant and _holds_a_table(sheet, kind, has_header)):
            contenders.append(sheet)
    if len(contenders) > 1:
        names = " and ".join(repr(sheet.name) for sheet in contenders)
        raise ValueError(
            f"one sheet must hold the table, but {names} could. {_how_to_pick(source)}"
        )
    return candidates[best_index]


def _holds_a_table(sheet: Sheet, kind: Kind[Any], has_header: bool) -> bool:
    """Whether the kind can read the sheet."""
    try:
        _, account = kind.from_grid(sheet.grid)
    except ValueError:
        return False
    # A cover sheet may have a number among its text, so bare numbers must stand alone.
    return has_header or not account.unread


def _described(sheet: Sheet) -> str:
    if sheet.is_hidden:
        return f"the hidden sheet {sheet.name!r}"
    return f"the sheet {sheet.name!r}"


def _how_to_pick(source: Source) -> str:
    return f"Pick a sheet as '{source.path.name}:NAME'"


def _filled_sheets(raw: bytes) -> list[Sheet]:
    """The workbook's sheets that hold something."""
    import openpyxl

    sheets = []
    try:
        # openpyxl gives either the formulas or their results, so the file is opened twice.
        computed_book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        written_book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=False)
        for sheet in computed_book.worksheets:
            grid = _grid(sheet, written_book[sheet.title])
            is_hidden = sheet.sheet_state != "visible"
            sheets.append(Sheet(sheet.title, is_hidden, grid))
    except Exception as error:  # openpyxl raises errors of many types for a damaged file
        raise ValueError(f"not an .xlsx workbook ({error})") from None
    return [sheet for sheet in sheets if sheet.grid.rows]


def _grid(computed_sheet: Any, written_sheet: Any) -> Grid:
    """The grid of one of openpyxl's sheets, which is given with results and with formulas."""
    stated_width = computed_sheet.max_column or 0
    # One formatted cell far away sets a sheet's stated size, and openpyxl pads the rows to that.
    # Once the size is reset, it gives only the cells that are stored.
    computed_sheet.reset_dimensions()
    written_sheet.reset_dimensions()
    lines = []
    stored_cells = []
    row_pairs = zip(computed_sheet.rows, written_sheet.rows, strict=True)
    for line, (computed_row, written_row) in enumerate(row_pairs, 1):
        if computed_row:
            stored_row = [StoredCell(*pair) for pair in zip(computed_row, written_row, strict=True)]
            lines.append((line, [_cell(stored) for stored in stored_row]))
            stored_cells += stored_row
    hollow_lines = [line for line, cells in lines if set(cells) == {""}]
    rows = filled_rows(lines)
    stored_width = max((row.width for row in rows), default=0)
    if stated_width == stored_width + 1:
        # The stated size may be the only trace of an empty last column.
        rows = [row._replace(width=stated_width) for row in rows]
    remarks = [*_doubts_about_formulas(stored_cells), *_doubts_about_formats(stored_cells)]
    return Grid(rows, separator=None, hollow_lines=hollow_lines, remarks=remarks)


def _doubts_about_formulas(stored_cells: list[StoredCell]) -> Iterator[str]:
    """Remarks on formulas that may never have been calculated, and on the first column total."""
    formulas = [stored for stored in stored_cells if stored.written.data_type == "f"]
    results = {formula.computed.value for formula in formulas}
    if results == {0}:
        # XlsxWriter stores 0 for each formula, until a spreadsheet program saves the file.
        yield "every formula gives 0; if they were never calculated, open the workbook and save it"
    for formula in formulas:
        written = formula.written
        total = COLUMN_TOTAL.fullmatch(str(written.value))
        if total and total["column"] == written.column_letter:
            yield f"{written.coordinate} is {written.value}; if it is a total, remove it"
            return


def _doubts_about_formats(stored_cells: list[StoredCell]) -> Iterator[str]:
    """Remarks on formats such as 0.0" dB", which show the user a unit that is not in the cell."""
    formats = {computed.number_format for computed, _ in stored_cells if computed.value is not None}
    for number_format in sorted(formats):
        unescaped = number_format.replace("\\", "")  # a format may spell dB as \d\B
        if not SCALES.isdisjoint(words(unescaped)):
            yield (
                f"the unit in the cell format {number_format} is not read; it belongs in the header"
            )


def _cell(stored: StoredCell) -> Cell:
    """The cell as a number, or else as text."""
    value = stored.computed.value
    gives_empty_text = stored.computed.data_type == "str"
    if value is None and not gives_empty_text:
        # A formula that was never calculated stays text, and is refused where a number is due.
        formula = stored.written.value
        value = getattr(formula, "text", formula)  # an array formula is an object with a text
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()
