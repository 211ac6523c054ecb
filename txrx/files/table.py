"""The one reader of users' tables: profiles, sequences, designs, constellations and taps.

Each separator that a file could have gives a reading. The kind of file says which readings make
sense. If two do and they differ, the file is refused, with both.
"""

import difflib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from design.checks import Array
from txrx.errors import notice
from txrx.files.cells import ONE_COLUMN, Cell, Row, as_typed, is_comment, sheets, text_rows
from txrx.files.header import Columns, named_header, under_names, without_labels
from txrx.files.numbers import NumberReader
from txrx.files.text import read_text

Value = TypeVar("Value")
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
WORKBOOKS = (".xlsx", ".xlsm")
TABLES = (".csv", ".tsv", ".txt", ".dat", *WORKBOOKS)


@dataclass
class Table:
    """`rows` of data. If the table `is_named`, its `header` has names that its kind knows.

    What a user should hear of this reading goes in `notices`.
    """

    columns: Columns
    header: Row | None
    rows: list[Row]
    separator: str | None
    is_named: bool
    notices: list[str] = field(default_factory=list)

    @cached_property
    def names(self) -> list[str]:
        return [self.columns.name(cell) for cell in self.header.cells] if self.header else []

    def cells(self, name: str) -> list[Cell]:
        return [row.cell(self.names.index(name)) for row in self.rows]

    def reals(self, *names: str) -> dict[str, list[float]]:
        """Those of the named columns that the table has."""
        found = {name: self.cells(name) for name in names if name in self.names}
        reader = NumberReader([cell for own in found.values() for cell in own], self.separator)
        return {
            name: [reader.real(c, row.line, name) for c, row in zip(own, self.rows, strict=True)]
            for name, own in found.items()
        }

    def matrix(self, places: list[int] | None = None) -> Array:
        """The columns at `places`, by default all; real if they can be."""
        width = len(self.rows[0].cells)
        for row in self.rows if places is None else []:
            if len(row.cells) != width:
                raise ValueError(
                    f"line {row.line}: {len(row.cells)} cells, where the first row has {width}"
                )
        wanted = range(width) if places is None else places
        reader = NumberReader((row.cell(at) for row in self.rows for at in wanted), self.separator)
        values = np.array(
            [[reader.complex(r.cell(at), r.line, "each cell") for at in wanted] for r in self.rows]
        )
        return values if np.any(values.imag) else values.real

    def note_unread(self, read: Callable[[str], bool]) -> None:
        """Refuse a column that looks like a misspelling, and give notice of any other."""
        known, header = (*self.columns.keys, *self.columns.others), self.header
        missing = [name for name in self.columns.others if name not in self.names]
        for cell, name in zip(header.cells if header else [], self.names, strict=True):
            if header and name and name != "unnamed_0" and not read(name):
                if close := difflib.get_close_matches(name, missing, 1, 0.8):
                    raise ValueError(
                        f"line {header.line}: unknown column {cell!r}. Did you mean {close[0]}?"
                    )
                used = ", ".join(each for each in known if each in self.names)
                self.notices.append(f"the column {cell!r} is ignored; those read are {used}")


def read_table(path: Path, columns: Columns, parse: Callable[[Table], Value]) -> Value:
    """What `parse` makes of the one reading of the file that it does not refuse."""
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise ValueError(f"{path}: save the sheet as .xlsx or .csv")
    is_workbook = path.suffix.lower() in WORKBOOKS
    source = sheets(path) if is_workbook else read_text(path)
    try:
        if isinstance(source, str):
            candidates = list(_text_candidates(source, columns))
        else:
            candidates = [(f"sheet {name!r}", rows, None) for name, rows in source.items()]
        table, value = _settled(candidates, columns, parse)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    for message in table.notices:
        notice(f"{path}: {message}")
    return value


Candidate = tuple[str, list[Row], str | None]


def _text_candidates(text: str, columns: Columns) -> Iterator[Candidate]:
    declared = re.match(r'\s*"?sep=(.)', text)
    text = _with_commented_header(text, columns)
    lines = [line for line in text.split("\n") if line.strip() and not is_comment(line)]
    # Titles may hold anything, so the separator is one that the last lines have.
    tail = "\n".join(line.strip(" ") for line in lines[-max(1, len(lines) // 2) :])
    present = [each for each in SEPARATORS if each in tail and not (each == " " and "\t" in tail)]
    for separator in [declared[1]] if declared else present:
        how = f"with {SEPARATORS.get(separator, separator)} between the cells"
        yield how, text_rows(text, separator), separator
    whole_lines = text_rows(text, ONE_COLUMN)
    at = named_header(whole_lines, columns)
    has_one_name = at is not None and not re.search(r"[\t;|,]", str(whole_lines[at].cells[0]))
    if has_one_name:
        yield "as one column", whole_lines, ONE_COLUMN
    elif not (present or declared):
        # Only the first lines may have a separator, as when the last cells of others are left out.
        found = next((each for each in SEPARATORS if any(each in line for line in lines)), ",")
        yield "as one column", text_rows(text, found), found


def _with_commented_header(text: str, columns: Columns) -> str:
    """NumPy's savetxt puts # before its header."""
    lines = text.split("\n")
    start = next((at for at, line in enumerate(lines) if line.strip() and line[0] not in "#%"), 0)
    bare = lines[start - 1].lstrip("#% ") if start else ""
    splits = ([bare], re.split(r"[\t;|,]", bare), bare.split())
    if bare and any(all(map(columns.knows, names)) for names in splits):
        lines[start - 1] = bare
    return "\n".join(lines)


def _settled(
    candidates: list[Candidate], columns: Columns, parse: Callable[[Table], Value]
) -> tuple[Table, Value]:
    if not any(rows for _, rows, _ in candidates):
        raise ValueError("it holds no numbers")

    def known_names(candidate: Candidate) -> int:
        at = named_header(candidate[1], columns)
        return 0 if at is None else sum(map(columns.knows, candidate[1][at].cells))

    candidates = [each for each in candidates if each[1]]
    # A reading that finds fewer of the names has split the header in the wrong places.
    most = max(map(known_names, candidates))
    candidates = [each for each in candidates if known_names(each) == most]
    if candidates[0][2] is None and len(candidates) > 1:
        names = " and ".join(how for how, _, _ in candidates)
        raise ValueError(f"one sheet must hold the table, but {names} could; remove one")
    fits: list[tuple[str, Table, Value]] = []
    problems = []
    for how, rows, separator in candidates:
        try:
            table = _table(rows, columns, separator)
            value = parse(table)
        except ValueError as problem:
            problems.append((separator != ONE_COLUMN, problem))
        else:
            fits += [] if any(_same(value, fit[2]) for fit in fits) else [(how, table, value)]
    if not fits:
        raise min(problems, key=lambda pair: pair[0])[1]
    if len(fits) > 1:
        shown = [f"{how} as {' | '.join(map(as_typed, t.rows[0].cells[:4]))}" for how, t, _ in fits]
        raise ValueError(
            f"line {fits[0][1].rows[0].line} could be read {', or '.join(shown)}; name every "
            "column in the header, and write decimals with a point"
        )
    return fits[0][1:]


def _table(rows: list[Row], columns: Columns, separator: str | None) -> Table:
    at = named_header(rows, columns)
    if at is None:
        return Table(columns, *without_labels(rows), separator, is_named=False)
    header, body = under_names(rows[at:], separator)
    table = Table(columns, header, body, separator, is_named=True)
    known = [name for name in table.names if name in (*columns.keys, *columns.others)]
    if len(set(known)) < len(known):
        raise ValueError(f"line {header.line}: give each column once")
    if not body:
        raise ValueError(f"line {header.line}: there is nothing under the header")
    # Cells under no name are let pass only where the other reading, one column, shows them up.
    width = header.width if len(header.cells) == 1 and separator == "," else len(header.cells)
    for row in body:
        if len(row.cells) > width:
            raise ValueError(
                f"line {row.line}: {len(row.cells)} cells under {len(header.cells)} column names; "
                "a decimal comma needs quotes, or semicolons between the cells"
            )
    return table


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, dict):
        return first.keys() == second.keys() and all(_same(first[k], second[k]) for k in first)
    return bool(np.array_equal(first, second) if isinstance(first, np.ndarray) else first == second)
