"""The header of a table whose columns have names that its kind knows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from txrx.files.tables.cells import Cell, Row, as_typed
from txrx.files.tables.numbers import IMAGINARY_UNITS, is_imaginary, is_number, is_value

# What pandas, R and people call the column that numbers the rows.
INDEX_NAMES = ("", "index", "unnamed_0", "row", "chip", "chips", "n", "i", "no", "nr")


def plain_name(cell: Cell) -> str:
    """The name without its spelling: "Max codes" is max_codes, and "power [mW]" is power_mw."""
    return re.sub(r"[\W_]+", "_", as_typed(cell).lower()).strip("_")


@dataclass(frozen=True)
class Columns:
    """The column names that a kind of file knows. A row that has one of `keys` is its header.

    `loose` aliases are everyday words, which count only where every name of the row is known.
    `subjects` are words for the whole table.
    """

    keys: tuple[str, ...] = ()
    others: tuple[str, ...] = ()
    aliases: dict[str, str] = field(default_factory=dict)
    loose: dict[str, str] = field(default_factory=dict)
    subjects: frozenset[str] = frozenset()

    @property
    def known(self) -> tuple[str, ...]:
        return (*self.keys, *self.others)

    def name(self, cell: Cell) -> str:
        name = plain_name(cell)
        return self.aliases.get(name, name)

    def names(self, cells: Sequence[Cell]) -> list[str]:
        strict = [as_typed(cell) if is_imaginary(cell) else self.name(cell) for cell in cells]
        loose = [self.loose.get(name, name) for name in strict]
        named = [name for name in loose if name not in INDEX_NAMES]
        if len(named) == len(set(named)) > 1 and set(named) <= set(self.known):
            return loose
        return strict

    def count_known(self, cells: Sequence[Cell]) -> int:
        return sum(name in self.known for name in self.names(cells))

    def knows_all(self, cells: Sequence[Cell]) -> bool:
        names = self.names(cells)
        return self.count_known(cells) > 0 and set(names) <= {*self.known, *INDEX_NAMES}


def named_header(rows: list[Row], columns: Columns) -> int | None:
    """The last row before the numbers that names a key column."""
    if not columns.keys:
        return None
    found = None
    for index, row in enumerate(rows):
        words = [cell for cell in row.cells if not is_value(cell)]
        is_header = bool(words) and any(name in columns.keys for name in columns.names(row.cells))
        if is_header and not holds_only_units(row, rows):
            found = index
        elif found is not None and any(map(is_number, row.cells)):
            break
    return found


def known_names(rows: list[Row], columns: Columns) -> int:
    at = named_header(rows, columns)
    return 0 if at is None else columns.count_known(rows[at].cells)


def holds_only_units(row: Row, rows: list[Row]) -> bool:
    """Whether the row's only words are i, or j, and stand for the number, as Excel writes it."""
    filled = [cell for cell in row.cells if cell != ""]
    words = {str(cell) for cell in filled if not is_value(cell)}
    if len(words) != 1 or not words <= set(IMAGINARY_UNITS):
        return False
    if len(filled) > 1:
        return True
    # Alone on its line it could name a column, unless numbers come first or are written with it.
    unit, place = words.pop(), len(row.cells) - 1
    others = [other for other in rows if other.line != row.line]
    column = [other.cells[place] for other in others if len(other.cells) == len(row.cells)]
    is_used = any(cell == unit or (is_imaginary(cell) and unit in str(cell)) for cell in column)
    return is_used or is_value(rows[0].cell(place))
