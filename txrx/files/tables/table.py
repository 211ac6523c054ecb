"""A table whose header has names that its kind knows. Taking a column marks it as understood."""

import difflib
import re

from design.checks import Array
from txrx.files.account import SHEET_NAME, Account, Part
from txrx.files.tables.cells import ONE_COLUMN, Cell, Grid, Row, as_line, first_few
from txrx.files.tables.header import INDEX_NAMES, Columns, plain_name
from txrx.files.tables.numbers import NumberReader, as_matrix, counts_up, is_value, whole_number
from txrx.files.tables.vocabulary import VOCABULARY, says_only, words

# A unit of power, in lower case: "dbm", "mw", "watts". It becomes part of its column's name.
POWER_UNIT = re.compile(r"db[mw]?|[munk]?w|watts?")
# Any cell in a row of units: a unit of power, "chips", "linear", "v", dashes, or nothing.
UNIT_CELL = re.compile(rf"{POWER_UNIT.pattern}|chips?|linear|lin|v|-*")
# What could part the numbers of a list, if it is not inside one: in "30,15" or "100 200".
COMMA_OR_SPACE = re.compile("[, ]")

# The similarity, from 0 to 1 by difflib's ratio, from which an unknown name is a misspelling.
# It makes max_code one of max_codes (0.94), but not delay_ns of delay (0.77).
MISSPELLING_SIMILARITY = 0.8


class Table:
    """A grid with a header, as a kind's reader is handed it.

    Args:
        grid: All the cells.
        header_index: Which of the grid's rows is the header.
        columns: The names that the kind knows.
        account: The grid's account.

    Attributes:
        header: The columns' labels as written, with any units of power from the row under them.
        names: The standard name of each label.
        rows: The rows of values.
        account: Has the titles as unread, and each column until it is taken.
    """

    def __init__(self, grid: Grid, header_index: int, columns: Columns, account: Account) -> None:
        self.account = account
        self._grid = grid
        self._columns = columns
        self._taken_labels: list[str] = []
        for title in grid.rows[:header_index]:
            account.enter_line(title.line, as_line(title.cells))
        self.header = grid.rows[header_index]
        self.rows = grid.rows[header_index + 1 :]
        self._merge_row_of_units()
        if self._has_unnamed_index_column():
            self.header = Row(self.header.line, ["", *self.header.cells], self.header.width + 1)
        self.names = columns.standard_names(self.header.cells)
        self._check_header()
        self._check_rows()
        self._enter_columns()
        self._note_doubts()
        header_words = words(as_line(self.header.cells))
        if says_only(grid.sheet_name, columns.subjects.union(header_words)):
            account.understand(SHEET_NAME)

    def cells(self, place: int) -> list[Cell]:
        """The cells of a column. Looking at them does not mark it as understood."""
        return [row.cell(place) for row in self.rows]

    def take(self, name: str) -> list[Cell]:
        """Mark the column of this standard name as understood, and return its cells."""
        place = self.names.index(name)
        self._understand([place])
        return self.cells(place)

    def take_reals(self, *names: str) -> dict[str, list[float]]:
        """Take those of the named columns that the table has, and return their real numbers."""
        cells_by_name = {name: self.take(name) for name in names if name in self.names}
        # One reader sees all the columns, since any of them may show the decimal mark.
        all_cells = [cell for cells in cells_by_name.values() for cell in cells]
        reader = NumberReader(all_cells, self._grid.separator)
        reals_by_name = {}
        for name, cells in cells_by_name.items():
            cells_and_rows = zip(cells, self.rows, strict=True)
            reals_by_name[name] = [
                reader.real(cell, row.line, name) for cell, row in cells_and_rows
            ]
        return reals_by_name

    def take_matrix(self, places: list[int]) -> Array:
        """Take the columns at `places`, and return their numbers, (rows, places)."""
        self._understand(places)
        return as_matrix(self.rows, places, self._grid.separator)

    def first_gap(self) -> int | None:
        """The first empty line of a lone column, where it may as well be a missing value."""
        if len(self.names) > 1:
            return None
        return self._grid.first_gap([self.header, *self.rows])

    def _understand(self, places: list[int]) -> None:
        for place in places:
            self.account.understand(Part("column", place))
        labels = [self.header.cells[place] for place in places]
        self._taken_labels.append(first_few(labels))
        self.account.taken_as = f"The columns read are {', '.join(self._taken_labels)}"

    def _merge_row_of_units(self) -> None:
        """Move a first row of units into the header: "power" over "dB" becomes "power (dB)"."""
        if not self.rows or self.rows[0].cells == ["-"]:  # a lone dash is a missing value
            return
        unit_row = self.rows[0]
        unit_names = [str(cell).strip("[]() ").lower() for cell in unit_row.cells]
        if not all(UNIT_CELL.fullmatch(unit_name) for unit_name in unit_names):
            return
        self.rows = self.rows[1:]
        labels = list(self.header.cells)
        for place, unit_name in enumerate(unit_names[: len(labels)]):
            is_in_label = plain_name(labels[place]).endswith(f"_{unit_name}")
            if POWER_UNIT.fullmatch(unit_name) and not is_in_label:
                labels[place] = f"{labels[place]} ({unit_row.cells[place]})"
        self.header = self.header._replace(cells=labels)
        # Volts are not converted, and a unit under no name belongs to nothing: both get a notice.
        if "v" in unit_names or len(unit_names) > len(labels):
            self.account.enter_line(unit_row.line, as_line(unit_row.cells))

    def _has_unnamed_index_column(self) -> bool:
        """Whether each row starts with a label that has no cell in the header.

        R's write.table names no column for its row numbers, and puts spaces or tabs between cells.
        After commas, a cell too many is likelier to come from a decimal comma.
        """
        separator = self._grid.separator
        if separator is None or not self.rows:
            return False
        if separator not in (" ", "\t") and self.header.width != 1:
            return False
        if any(len(row.cells) != self.header.width + 1 for row in self.rows):
            return False
        first_column = self.cells(0)
        if counts_up(first_column):
            return True
        are_whole = all(whole_number(cell) is not None for cell in first_column)
        are_names = not any(map(is_value, first_column))
        are_distinct = len(set(first_column)) == len(first_column)
        return self.header.width > 1 and (are_whole or are_names) and are_distinct

    def _check_header(self) -> None:
        header = self.header
        keys = self._columns.keys
        known_names = [name for name in self.names if name in self._columns.known]
        if len(set(known_names)) < len(known_names):
            raise ValueError(f"line {header.line}: give each column once")
        # The header was found by a key, but a unit may have changed it, as to "power (kW)".
        if set(known_names).isdisjoint(keys):
            raise ValueError(
                f"line {header.line}: with their units the columns are {first_few(header.cells)}, "
                f"but there must be one of {', '.join(keys)}"
            )

    def _check_rows(self) -> None:
        header = self.header
        if not self.rows:
            raise ValueError(f"line {header.line}: there is nothing under the header")
        most_cells = len(header.cells)
        # Under "power," a row may fill the nameless cell too. Should its comma be a decimal mark,
        # the reading as one column fits as well, and the file is refused as ambiguous.
        if len(header.cells) == 1 and self._grid.separator == ",":
            most_cells = header.width
        for row in self.rows:
            if len(row.cells) > most_cells:
                raise ValueError(
                    f"line {row.line}: {len(row.cells)} cells under {len(header.cells)} column "
                    "names; name every column. A decimal comma needs quotes, or semicolons "
                    "between the cells"
                )

    def _enter_columns(self) -> None:
        """Enter each column as unread, apart from an index that only counts or is empty."""
        column_count = max(len(row.cells) for row in (self.header, *self.rows))
        for place in range(column_count):
            label = self.header.cell(place)
            cells = self.cells(place)
            if label == "":
                name = ""
                description = f"the column without a name ({first_few(cells)})"
            else:
                name = self.names[place]
                description = f"the column {label!r}"
            if name in INDEX_NAMES and (counts_up(cells) or set(cells) == {""}):
                continue
            self._refuse_misspelling(label, name)
            self.account.enter(Part("column", place), description)

    def _note_doubts(self) -> None:
        """Remark on rows that may be comments, and on a lone number that may be a list."""
        hash_lines = [row.line for row in self.rows if str(row.cells[0]).startswith("#")]
        # If every row starts with #, these are names such as #1 and #2.
        if 0 < len(hash_lines) < len(self.rows):
            self.account.remark(
                f"line {hash_lines[0]} is read as data; a comment needs a space after its #"
            )
        if self._grid.separator == ONE_COLUMN and len(self.rows) == 1:
            row = self.rows[0]
            if COMMA_OR_SPACE.search(str(row.cells[0])):
                self.account.remark(f"{row.cells[0]} on line {row.line} is taken as one number")

    def _refuse_misspelling(self, label: Cell, name: str) -> None:
        """Refuse an unknown name that is close to that of an optional column which is absent."""
        # "mag" is a word of its own, and no misspelling of imag.
        if name in self._columns.known or name in VOCABULARY:
            return
        absent = [optional for optional in self._columns.optional if optional not in self.names]
        closest = difflib.get_close_matches(name, absent, n=1, cutoff=MISSPELLING_SIMILARITY)
        if closest:
            raise ValueError(
                f"line {self.header.line}: unknown column {label!r}. Did you mean {closest[0]}?"
            )
