"""The header of a table whose columns have names that its kind knows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from txrx.files.tables.cells import Cell, Row, as_typed
from txrx.files.tables.numbers import IMAGINARY_UNITS, is_imaginary, is_number, is_value

# What pandas, R and people call the column that numbers the rows.
INDEX_NAMES = ("", "index", "unnamed_0", "row", "chip", "chips", "n", "i", "no", "nr")

# A run of anything but letters and digits, such as the " [" in "power [mW]".
PUNCTUATION = re.compile(r"[\W_]+")


def plain_name(cell: Cell) -> str:
    """The name without its spelling: "Max codes" is max_codes, and "power [mW]" is power_mw."""
    return PUNCTUATION.sub("_", as_typed(cell).lower()).strip("_")


@dataclass(frozen=True)
class Columns:
    """The column names that a kind of file knows, all spelled as `plain_name` gives them.

    Attributes:
        keys: The standard names of which a header must have at least one, such as "power".
        optional: The other standard names, such as "delay".
        aliases: The standard name for each other way to say it: "power" for "powers".
        loose_aliases: The same for everyday words, such as "x" for "real". They count only in a
            row whose names are all known.
        subjects: Words for the whole table, which a sheet may be called without a notice.
    """

    keys: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    aliases: dict[str, str] = field(default_factory=dict)
    loose_aliases: dict[str, str] = field(default_factory=dict)
    subjects: frozenset[str] = frozenset()

    @property
    def known(self) -> tuple[str, ...]:
        """All the standard names."""
        return (*self.keys, *self.optional)

    def standard_name(self, cell: Cell) -> str:
        """The standard name that a label or variable stands for, or else its plain name."""
        name = plain_name(cell)
        return self.aliases.get(name, name)

    def standard_names(self, cells: Sequence[Cell]) -> list[str]:
        """The standard name of each cell, if the row were the header."""
        strict_names = []
        for cell in cells:
            if is_imaginary(cell):
                # Without its sign, the number -i would pass for the name i.
                strict_names.append(as_typed(cell))
            else:
                strict_names.append(self.standard_name(cell))
        loose_names = [self.loose_aliases.get(name, name) for name in strict_names]
        data_names = [name for name in loose_names if name not in INDEX_NAMES]
        are_distinct = len(set(data_names)) == len(data_names)
        are_known = set(data_names) <= set(self.known)
        if len(data_names) > 1 and are_distinct and are_known:
            return loose_names
        return strict_names

    def count_known(self, cells: Sequence[Cell]) -> int:
        """How many of the cells are known names."""
        return sum(name in self.known for name in self.standard_names(cells))

    def knows_all(self, cells: Sequence[Cell]) -> bool:
        """Whether the cells are known names, with nothing else but the name of an index column."""
        names = self.standard_names(cells)
        return self.count_known(cells) > 0 and set(names) <= {*self.known, *INDEX_NAMES}


def find_header(rows: list[Row], columns: Columns) -> int | None:
    """Where in `rows` the header is, or None if there is none.

    It is the last row before the numbers that names a key column, as a title may name one too.
    """
    if not columns.keys:
        return None
    header_index = None
    for index, row in enumerate(rows):
        if _names_a_key(row, columns) and not is_imaginary_data(row, rows):
            header_index = index
        elif header_index is not None and any(map(is_number, row.cells)):
            break
    return header_index


def _names_a_key(row: Row, columns: Columns) -> bool:
    if all(map(is_value, row.cells)):
        return False
    return any(name in columns.keys for name in columns.standard_names(row.cells))


def count_header_names(rows: list[Row], columns: Columns) -> int:
    """How many known names the header has: a score by which to compare grids. It is 0 for none."""
    header_index = find_header(rows, columns)
    if header_index is None:
        return 0
    return columns.count_known(rows[header_index].cells)


def is_imaginary_data(row: Row, rows: list[Row]) -> bool:
    """Whether the only word in `row` is i, or j, and stands for √−1, as Excel writes it.

    The letter could also name an index or the in-phase part. Where the row alone does not tell,
    the rest of the grid's `rows` decide.
    """
    filled_cells = row.filled_cells()
    words = {str(cell) for cell in filled_cells if not is_value(cell)}
    if len(words) != 1 or not words <= set(IMAGINARY_UNITS):
        return False
    if len(filled_cells) > 1:
        return True
    # Alone on its line it could name a column, unless numbers come first or are written with it.
    letter = words.pop()
    place = len(row.cells) - 1
    other_rows = [other for other in rows if other.line != row.line]
    column = [other.cells[place] for other in other_rows if len(other.cells) == len(row.cells)]
    for cell in column:
        if cell == letter or (is_imaginary(cell) and letter in str(cell)):
            return True
    return is_value(rows[0].cell(place))
