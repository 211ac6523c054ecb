"""Tables in text files.

Each separator that a file could have gives a reading. The kind of file says which readings make
sense. If two do and they differ, the file is refused, with both.
"""

import csv
import re
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np

from txrx.files.account import Account
from txrx.files.kind import Kind
from txrx.files.tables.cells import ONE_COLUMN, Grid, Row, as_typed, filled_rows
from txrx.files.tables.header import Columns, known_names, named_header
from txrx.files.tables.labels import is_sentence
from txrx.files.tables.numbers import AmbiguousNumber, is_number, is_value

Value = TypeVar("Value")
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
DECLARED = re.compile(r'\s*"?sep=(.)')  # Excel's way of naming the separator
COMMENT = re.compile(r"\s*(%|#(\s|$))")


def read_delimited(text: str, kind: Kind[Value]) -> tuple[Value, Account]:
    """The one reading of `text` that its `kind` does not refuse."""
    grids = [grid for grid in _grids(text, kind.columns) if grid.rows]
    if not grids:
        raise ValueError("it holds no numbers")
    # A reading that finds fewer of the names has split the header in the wrong places.
    most = max(known_names(grid.rows, kind.columns) for grid in grids)
    grids = [grid for grid in grids if known_names(grid.rows, kind.columns) == most]
    fits: list[tuple[Grid, Value, Account]] = []
    problems: dict[str | None, ValueError] = {}
    for grid in grids:
        try:
            value, account = kind.from_grid(grid)
        except ValueError as problem:
            problems[grid.separator] = problem
            continue
        if not any(_same(value, other) for _, other, _ in fits):
            fits.append((grid, value, account))
    # Whole lines that are numbers are a reading too, even where their values are in doubt.
    if not fits or isinstance(problems.get(ONE_COLUMN), AmbiguousNumber):
        raise problems.get(ONE_COLUMN) or next(iter(problems.values()))
    if len(fits) > 1:
        line = next(row.line for row in fits[0][0].rows if any(map(is_value, row.cells)))
        readings = ", or ".join(_as_read(grid, line) for grid, _, _ in fits)
        raise ValueError(
            f"line {line} could be read {readings}; name every column in the header, and write "
            "decimals with a point"
        )
    return fits[0][1:]


def _grids(text: str, columns: Columns) -> Iterator[Grid]:
    lines = ["" if DECLARED.match(line) else line for line in text.split("\n")]
    declared = DECLARED.match(text)
    filled = [line for line in lines if line.strip() and not COMMENT.match(line)]
    separators = [declared[1]] if declared else _separators_at_the_end(filled)
    for separator in separators:
        yield _split(lines, separator, columns)
    whole_lines = _split(lines, ONE_COLUMN, columns)
    at = named_header(whole_lines.rows, columns)
    if at is not None and not re.search(r"[\t;|,]", str(whole_lines.rows[at].cells[0])):
        yield whole_lines
    elif not separators:
        yield _split(lines, _separator_at_the_start(lines, filled, columns), columns)


def _separator_at_the_start(lines: list[str], filled: list[str], columns: Columns) -> str:
    """Only the first lines may have one, as when the last cells of others are left out."""
    found = next((each for each in SEPARATORS if any(each in line for line in filled)), ",")
    if found != " " or known_names(_split(lines, found, columns).rows, columns):
        return found
    are_titles = all(line.lstrip('" ')[:1].isalpha() for line in filled if " " in line.strip())
    return "," if are_titles else found


def _separators_at_the_end(lines: list[str]) -> list[str]:
    """Titles may hold anything, so the separator is one that the last lines have."""
    tail = "\n".join(line.strip(" ") for line in lines[-max(1, len(lines) // 2) :])
    return [each for each in SEPARATORS if each in tail and not (each == " " and "\t" in tail)]


def _split(lines: list[str], separator: str, columns: Columns) -> Grid:
    lines = _with_commented_header(lines, separator, columns)
    comments = [
        Row(number, [line.strip().lstrip("#% ")], 1)
        for number, line in enumerate(lines, 1)
        if COMMENT.match(line) and re.search(r"\w", line)
    ]
    hollow = [
        number
        for number, line in enumerate(lines, 1)
        if line.strip(" ") and not line.strip(' \t,;|"')
    ]
    rows = _rows(["" if COMMENT.match(line) else line for line in lines], separator)
    return Grid(rows, separator, comments, hollow, _doubts_about_quotes(lines, rows))


def _rows(lines: list[str], separator: str) -> list[Row]:
    if separator == ONE_COLUMN:
        bare = (re.sub(r'^"([^"]*)"$', r"\1", line.rstrip(" ,").strip()) for line in lines)
        return filled_rows((line, [cell]) for line, cell in enumerate(bare, 1))
    if separator == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        return filled_rows((reader.line_num, [cell.strip() for cell in row]) for row in reader)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None


def _doubts_about_quotes(lines: list[str], rows: list[Row]) -> list[str]:
    doubts = []
    for row in rows:
        # A stray quote makes one cell of all the lines up to the next quote.
        if any("\n" in str(cell) and re.search(r"\n.*\d", str(cell)) for cell in row.cells):
            doubts.append(
                f"a quoted cell that ends on line {row.line} takes in the lines before it"
            )
    if len(rows) == 1 and re.fullmatch(r'"1"[^"]+', lines[rows[0].line - 1]):
        doubts.append(
            'the "1" is taken as a value. If it is the name that R gave the row, remove it'
        )
    return doubts


def _with_commented_header(lines: list[str], separator: str, columns: Columns) -> list[str]:
    """NumPy's savetxt puts # before its header, and leaves its separator to the user."""
    filled = [at for at, line in enumerate(lines) if line.strip()]
    data = [at for at in filled if lines[at].lstrip()[0] not in "#%"]
    if not data or data[0] == filled[0]:
        return lines
    at = filled[filled.index(data[0]) - 1]
    header = _uncommented(lines[at], [lines[each] for each in data], separator, columns)
    return [*lines[:at], header, *lines[at + 1 :]]


def _uncommented(comment: str, body: list[str], separator: str, columns: Columns) -> str:
    """The header that the comment holds, with `separator`; or else a comment."""
    header = comment.lstrip("#% ")
    if columns.knows_all([header]):
        # Over a list on one line, a lone name is a title.
        is_one_column = len(body) > 1 or is_number(body[0].strip())
        return header if is_one_column else comment
    own = next((each for each in SEPARATORS if each in header), " ")
    names = [as_typed(cell) for row in _rows([header], own) for cell in row.cells]
    if not columns.count_known(names):
        return comment
    rows = _rows(body, separator)
    if columns.knows_all(names):
        if all(row.width < len(names) for row in rows):
            return f"# {header}"
    elif not _heads(names, rows, columns):
        return comment
    if own != " " and own in body[-1]:
        return header
    return (separator or ",").join(f'"{name}"' for name in names)


def _heads(names: list[str], body: list[Row], columns: Columns) -> bool:
    """Whether a comment is a header though some of its names are unknown."""
    fits = len(body) > 1 and body[-1].width - len(names) in (0, 1)
    return fits and columns.count_known(names) > 1 and not is_sentence(names)


def _as_read(grid: Grid, line: int) -> str:
    row = next((row for row in grid.rows if row.line >= line), grid.rows[-1])
    cells = " | ".join(map(as_typed, row.cells[:4]))
    if grid.separator == ONE_COLUMN:
        return f"as one column as {cells}"
    between = SEPARATORS.get(str(grid.separator), grid.separator)
    return f"with {between} between the cells as {cells}"


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(_same(first[k], second[k]) for k in first)
    return bool(np.array_equal(first, second) if isinstance(first, np.ndarray) else first == second)
