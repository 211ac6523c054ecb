"""A table whose header has names that its kind knows. Taking a column marks it as understood."""

import difflib
import re

from design.checks import Array
from txrx.files.account import SHEET_NAME, Account, Part
from txrx.files.tables.cells import ONE_COLUMN, Cell, Grid, Row, as_line, first_few
from txrx.files.tables.header import INDEX_NAMES, Columns, plain_name
from txrx.files.tables.labels import VOCABULARY, says_only, words
from txrx.files.tables.numbers import NumberReader, as_matrix, counts_up, is_value, whole

UNITS = r"db[mw]?|[munk]?w|watts?|chips?|linear|lin|v"
CHANGING_UNITS = r"db[mw]?|[munk]?w|watts?"  # these become part of a column's name
SAME_SPELLING = 0.8  # difflib's ratio: max_code is max_codes, but delay_ns is not delay


class Table:
    """The `rows` under row `at` of the `grid`, which is the `header`."""

    def __init__(self, grid: Grid, at: int, columns: Columns, account: Account) -> None:
        self._grid, self._columns, self.account = grid, columns, account
        self._taken: list[str] = []
        for title in grid.rows[:at]:
            account.enter_line(title.line, as_line(title.cells))
        self.header, *self.rows = grid.rows[at:]
        self._take_units()
        # R's write.table names no column for its row numbers. After commas, a decimal is likelier.
        may_lack_a_name = grid.separator in (" ", "\t") or self.header.width == 1
        if grid.separator is not None and may_lack_a_name and self._is_numbered_beyond_header():
            self.header = Row(self.header.line, ["", *self.header.cells], self.header.width + 1)
        self.names = columns.names(self.header.cells)
        self._check_shape()
        self._enter_columns()
        self._note_doubts()
        said = words(as_line(self.header.cells))
        if says_only(grid.name, columns.subjects.union(said)):
            account.understand(SHEET_NAME)

    def cells(self, place: int) -> list[Cell]:
        """A column, only to look at."""
        return [row.cell(place) for row in self.rows]

    def take(self, name: str) -> list[Cell]:
        place = self.names.index(name)
        self._understand([place])
        return self.cells(place)

    def reals(self, *names: str) -> dict[str, list[float]]:
        """Those of the named columns that the table has."""
        found = {name: self.take(name) for name in names if name in self.names}
        cells = [cell for column in found.values() for cell in column]
        reader = NumberReader(cells, self._grid.separator)
        return {
            name: [reader.real(c, row.line, name) for c, row in zip(own, self.rows, strict=True)]
            for name, own in found.items()
        }

    def matrix(self, places: list[int]) -> Array:
        self._understand(places)
        return as_matrix(self.rows, places, self._grid.separator)

    def first_gap(self) -> int | None:
        """In a lone column, an empty row may as well be a value that is missing."""
        if len(self.names) > 1:
            return None
        return self._grid.first_gap([self.header, *self.rows])

    def _understand(self, places: list[int]) -> None:
        for place in places:
            self.account.understand(Part("column", place))
        self._taken.append(first_few([self.header.cells[place] for place in places]))
        self.account.taken_as = f"The columns read are {', '.join(self._taken)}"

    def _take_units(self) -> None:
        if not self.rows or self.rows[0].cells == ["-"]:
            return
        units = [str(cell).strip("[]() ").lower() for cell in self.rows[0].cells]
        if not all(re.fullmatch(rf"{UNITS}|-*", unit) for unit in units):
            return
        row, *self.rows = self.rows
        cells = list(self.header.cells)
        for place, unit in enumerate(units[: len(cells)]):
            is_repeated = plain_name(cells[place]).endswith(f"_{unit}")
            if re.fullmatch(CHANGING_UNITS, unit) and not is_repeated:
                cells[place] = f"{cells[place]} ({row.cells[place]})"
        self.header = self.header._replace(cells=cells)
        if "v" in units or len(units) > len(cells):
            self.account.enter_line(row.line, as_line(row.cells))

    def _is_numbered_beyond_header(self) -> bool:
        if not self.rows or any(len(row.cells) != self.header.width + 1 for row in self.rows):
            return False
        first = self.cells(0)
        are_labels = None not in map(whole, first) or not any(map(is_value, first))
        are_distinct = len(set(first)) == len(first)
        return counts_up(first) or (self.header.width > 1 and are_labels and are_distinct)

    def _check_shape(self) -> None:
        header, columns = self.header, self._columns
        known = [name for name in self.names if name in columns.known]
        if len(set(known)) < len(known):
            raise ValueError(f"line {header.line}: give each column once")
        if not set(known) & set(columns.keys):
            raise ValueError(
                f"line {header.line}: with their units the columns are {first_few(header.cells)}, "
                f"but there must be one of {', '.join(columns.keys)}"
            )
        if not self.rows:
            raise ValueError(f"line {header.line}: there is nothing under the header")
        # Cells under no name are let pass only where the other reading, one column, shows them up.
        is_lone = len(header.cells) == 1 and self._grid.separator == ","
        width = header.width if is_lone else len(header.cells)
        for row in self.rows:
            if len(row.cells) > width:
                raise ValueError(
                    f"line {row.line}: {len(row.cells)} cells under {len(header.cells)} column "
                    "names; name every column. A decimal comma needs quotes, or semicolons "
                    "between the cells"
                )

    def _enter_columns(self) -> None:
        for place in range(max(len(row.cells) for row in (self.header, *self.rows))):
            label, cells = self.header.cell(place), self.cells(place)
            name = self.names[place] if label != "" else ""
            if name in INDEX_NAMES and (counts_up(cells) or set(cells) == {""}):
                continue
            self._refuse_misspelling(label, name)
            shown = repr(label) if label != "" else f"without a name ({first_few(cells)})"
            self.account.enter(Part("column", place), f"the column {shown}")

    def _note_doubts(self) -> None:
        marked = [row.line for row in self.rows if str(row.cells[0]).startswith("#")]
        if 0 < len(marked) < len(self.rows):
            self.account.remark(
                f"line {marked[0]} is read as data; a comment needs a space after its #"
            )
        first, *others = self.rows
        could_be_a_list = not others and re.search("[, ]", str(first.cells[0]))
        if self._grid.separator == ONE_COLUMN and could_be_a_list:
            self.account.remark(f"{first.cells[0]} on line {first.line} is taken as one number")

    def _refuse_misspelling(self, label: Cell, name: str) -> None:
        missing = [each for each in self._columns.others if each not in self.names]
        close = difflib.get_close_matches(name, missing, 1, SAME_SPELLING)
        # "mag" is a word of its own, and no misspelling of imag.
        if close and name not in (*self._columns.known, *VOCABULARY):
            raise ValueError(
                f"line {self.header.line}: unknown column {label!r}. Did you mean {close[0]}?"
            )
