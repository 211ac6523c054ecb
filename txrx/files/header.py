"""Which of a file's rows are titles, column names and units, and which column only numbers them."""

import re
from dataclasses import dataclass, field

from txrx.files.cells import Cell, Row, as_typed
from txrx.files.numbers import counts_up, is_number, is_value, whole

UNITS = r"db[mw]?|[munk]?w|watts?|chips?|linear|lin|v"
INDEX_NAMES = ("", "index", "unnamed_0", "row", "chip", "chips", "n", "i", "no", "nr")


@dataclass(frozen=True)
class Columns:
    """The column names that a kind of file knows. A row that has one of `keys` is its header."""

    keys: tuple[str, ...] = ()
    others: tuple[str, ...] = ()
    aliases: dict[str, str] = field(default_factory=dict)

    def name(self, cell: Cell) -> str:
        """The plain name: "Max codes" is max_codes, and "power [mW]" is power_mw."""
        name = re.sub(r"[\W_]+", "_", as_typed(cell).lower()).strip("_")
        return self.aliases.get(name, name)

    def knows(self, cell: Cell) -> bool:
        return self.name(cell) in (*self.keys, *self.others)


def named_header(rows: list[Row], columns: Columns) -> int | None:
    """The last row before the numbers that names a key column."""
    found = None
    for index, row in enumerate(rows):
        if any(columns.name(cell) in columns.keys for cell in row.cells):
            found = index
        elif found is not None and any(map(is_number, row.cells)):
            break
    return found


def under_names(rows: list[Row], separator: str | None) -> tuple[Row, list[Row]]:
    """For rows that start at a named header: that header, with any units, and the data."""
    header, *body = rows
    if body and _is_units(body[0]):
        units, *body = body
        named = [
            f"{name} ({units.cell(at)})" if re.search(r"(?i)db|w", str(units.cell(at))) else name
            for at, name in enumerate(header.cells)
        ]
        header = header._replace(cells=named)
    # R's write.table names no column for its row numbers. After commas, a decimal is likelier.
    may_lack_a_name = separator in (" ", "\t") or header.width == 1
    if may_lack_a_name and _numbered_beyond(header, body):
        header = Row(header.line, ["", *header.cells], header.width + 1)
    return header, body


def without_labels(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """For rows with no known names: the row of labels if there is one, and the bare values."""
    start = next((at for at, row in enumerate(rows) if _holds_data(row, rows[-1])), len(rows))
    labels, body = rows[start - 1] if start else None, rows[start:]
    if not body:
        raise ValueError(f"line {rows[-1].line}: expected numbers, got {_shown(rows[-1].cells)!r}")
    margin = min(next(at for at, cell in enumerate(row.cells) if cell != "") for row in body)
    if labels and not any(labels.cells[:margin]):
        labels = _from(labels, margin)
    body = [_from(row, margin) for row in body]
    first, below = body[0], [row.cells[0] for row in body[1:]]
    if below and _is_corner(first, below):
        labels, body = first, body[1:]
    elif below and len(first.cells) > 1 and counts_up(first.cells):
        raise ValueError(
            f"line {first.line}: {_shown(first.cells)} could be column numbers or values; "
            f"remove the line, or write its first value as {whole(first.cells[0])}.0"
        )
    return labels, [_from(row, 1) for row in body] if _has_index(labels, body) else body


def _holds_data(row: Row, last: Row) -> bool:
    """Titles may hold a number, but a row as wide as the table is data if it does."""
    filled = [cell for cell in row.cells if cell != ""]
    return any(map(is_value, row.cells if len(row.cells) == len(last.cells) else filled[:2]))


def _is_corner(first: Row, below: list[Cell]) -> bool:
    """Whether a first row of numbers labels the columns, going by the cell before them."""
    corner = first.cells[0]
    if is_value(corner):
        return False
    if counts_up(first.cells[1:]):
        return Columns().name(corner) in INDEX_NAMES
    return corner == "" and (counts_up(below) or not any(map(is_value, below)))


def _has_index(labels: Row | None, body: list[Row]) -> bool:
    column, width = [row.cells[0] for row in body], len(body[0].cells)
    if width == 1:
        return False
    if all(re.fullmatch(r"[^\W\d][^\t;|,]*", str(c)) and not is_value(c) for c in column):
        return True
    if labels and len(labels.cells) == width and labels.cells[0] == "":
        return True
    if labels and len(labels.cells) == width - 1 > 1 and counts_up(column):
        # R's write.table names no column for its row numbers; a title is not names alone.
        is_names = all(re.fullmatch(r"[^\W\d][\w.]*", str(cell)) for cell in labels.cells)
        if is_names and labels.line + 1 == body[0].line:
            return True
    if len(column) < 2 or not counts_up(column):
        return False
    if labels and len(labels.cells) == width and Columns().name(labels.cells[0]) in INDEX_NAMES:
        return True
    raise ValueError(
        f"line {body[0].line}: the first column, {_shown(column)}, could be row numbers, values, "
        f"or the part before a decimal comma; remove it, or write {whole(column[0])}.0"
    )


def _numbered_beyond(header: Row, body: list[Row]) -> bool:
    firsts = [whole(row.cells[0]) for row in body]
    one_more = all(len(row.cells) == header.width + 1 for row in body)
    numbered = counts_up([row.cells[0] for row in body]) or (
        header.width > 1 and None not in firsts and len(set(firsts)) == len(firsts)
    )
    return bool(body) and one_more and numbered


def _is_units(row: Row) -> bool:
    bare = [str(cell).strip("[]() ").lower() for cell in row.cells]
    return all(re.fullmatch(rf"{UNITS}|-*", each) for each in bare) and row.cells != ["-"]


def _from(row: Row, place: int) -> Row:
    return Row(row.line, row.cells[place:], row.width - place)


def _shown(cells: list[Cell]) -> str:
    return ", ".join(map(as_typed, cells[:3])) + ", …" * (len(cells) > 3)
