"""Cutting text into cells, once for each separator that it could have."""

import csv
import re
from collections.abc import Iterator

from txrx.files.tables.cells import ONE_COLUMN, Cell, Grid, Row, as_typed, filled_rows
from txrx.files.tables.header import Columns, count_header_names, find_header
from txrx.files.tables.numbers import is_number
from txrx.files.tables.vocabulary import is_sentence

# The separators, with their names for messages. Commas and spaces are tried last, because they
# also occur inside numbers and names.
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}

# All that a line has whose cells are empty.
SEPARATORS_AND_QUOTES = ' \t,;|"'

# Excel's way of naming the separator on the first line: "sep=;".
SEPARATOR_DECLARATION = re.compile(r'\s*"?sep=(?P<separator>.)')
# Any separator but the space, which a name may have inside it: the ";" in "user;max codes".
STRONG_SEPARATOR = re.compile(r"[\t;|,]")
# The start of a comment: "% note" or "# note". Without the space, "#N/A" and "#1" are cells.
COMMENT_START = re.compile(r"\s*(%|#(\s|$))")
# A letter, digit or underscore, which "# note" has and the ruled line "# ----" does not.
WORD_CHARACTER = re.compile(r"\w")
# A whole line in one pair of quotes: '"1,5"'.
QUOTED_LINE = re.compile(r'^"([^"]*)"$')
# A digit after a line break, as in the cell "a\n1,b" that a stray quote makes of two lines.
DIGIT_ON_A_LATER_LINE = re.compile(r"\n.*\d")
# The first row as R writes it, with its name in quotes before unquoted numbers: '"1" .8 .5'.
ROW_NAMED_BY_R = re.compile(r'"1"[^"]+')


def possible_grids(text: str, columns: Columns) -> Iterator[Grid]:
    """A grid for each way in which `text` could be split. Some may have no rows.

    Args:
        text: The whole file, with plain line feeds.
        columns: The names that the kind of file knows, by which a header is recognised.
    """
    # Lines are blanked and never removed, so that the others keep their numbers.
    lines = _blanked(text.split("\n"), SEPARATOR_DECLARATION)
    content_lines = [line for line in lines if line.strip() and not COMMENT_START.match(line)]
    declaration = SEPARATOR_DECLARATION.match(text)
    if declaration:
        separators = [declaration["separator"]]
    else:
        separators = _separators_at_the_end(content_lines)
    for separator in separators:
        yield _split(lines, separator, columns)

    # Under a header of one name, the comma in "30,15" may be a decimal mark.
    unsplit = _split(lines, ONE_COLUMN, columns)
    if _has_header_of_one_name(unsplit, columns):
        yield unsplit
    elif not separators:
        separator = _separator_at_the_start(lines, content_lines, columns)
        yield _split(lines, separator, columns)


def _blanked(lines: list[str], start: re.Pattern[str]) -> list[str]:
    """The lines, with an empty one in place of each that has this `start`."""
    return ["" if start.match(line) else line for line in lines]


def _has_header_of_one_name(unsplit: Grid, columns: Columns) -> bool:
    header_index = find_header(unsplit.rows, columns)
    if header_index is None:
        return False
    header_line = str(unsplit.rows[header_index].cells[0])
    return not STRONG_SEPARATOR.search(header_line)


def _separators_at_the_end(content_lines: list[str]) -> list[str]:
    """The separators in the last half of the lines. The titles before them may hold anything."""
    tail_length = max(1, len(content_lines) // 2)
    tail = "\n".join(line.strip(" ") for line in content_lines[-tail_length:])
    separators = [separator for separator in SEPARATORS if separator in tail]
    if "\t" in separators and " " in separators:
        separators.remove(" ")  # between tabs, spaces belong to the cells
    return separators


def _separator_at_the_start(lines: list[str], content_lines: list[str], columns: Columns) -> str:
    """The separator of a file whose last lines have none, as when their last cells are left out.

    If the file turns out to be one column, the answer is a comma, which splits none of its lines.
    """
    separator = _first_separator(content_lines, default=",")
    if separator != " ":
        return separator
    split_at_spaces = _split(lines, " ", columns)
    if count_header_names(split_at_spaces.rows, columns):
        return " "
    lines_with_spaces = [line for line in content_lines if " " in line.strip()]
    are_titles = all(line.lstrip('" ')[:1].isalpha() for line in lines_with_spaces)
    return "," if are_titles else " "


def _first_separator(lines: list[str], default: str) -> str:
    """The first of `SEPARATORS` that any of the lines has."""
    for separator in SEPARATORS:
        if any(separator in line for line in lines):
            return separator
    return default


def _split(lines: list[str], separator: str, columns: Columns) -> Grid:
    lines = _with_header_uncommented(lines, separator, columns)
    comments = []
    hollow_lines = []
    for number, line in enumerate(lines, 1):
        if COMMENT_START.match(line) and WORD_CHARACTER.search(line):
            comment = line.strip().lstrip("#% ")
            comments.append(Row(number, [comment], width=1))
        if line.strip(" ") and not line.strip(SEPARATORS_AND_QUOTES):
            hollow_lines.append(number)
    rows = _rows(_blanked(lines, COMMENT_START), separator)
    return Grid(rows, separator, comments, hollow_lines, _doubts_about_quotes(lines, rows))


def _rows(lines: list[str], separator: str) -> list[Row]:
    if separator == ONE_COLUMN:
        return filled_rows(_unsplit_cells(lines))
    return filled_rows(_split_cells(lines, separator))


def _unsplit_cells(lines: list[str]) -> Iterator[tuple[int, list[Cell]]]:
    """Each line's number, and the line as one cell, without quotes or commas at its end."""
    for number, line in enumerate(lines, 1):
        trimmed = line.rstrip(" ,").strip()
        yield number, [QUOTED_LINE.sub(r"\1", trimmed)]


def _split_cells(lines: list[str], separator: str) -> Iterator[tuple[int, list[Cell]]]:
    """Each line's number and cells. A quoted cell over several lines counts to the last of them."""
    if separator == " ":
        lines = [line.strip() for line in lines]  # spaces that align a column make no cells
    ended_lines = (f"{line}\n" for line in lines)
    reader = csv.reader(ended_lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None


def _doubts_about_quotes(lines: list[str], rows: list[Row]) -> list[str]:
    doubts = []
    for row in rows:
        # A stray quote makes one cell of all the lines up to the next quote.
        texts = map(str, row.cells)
        if any("\n" in text and DIGIT_ON_A_LATER_LINE.search(text) for text in texts):
            doubts.append(
                f"a quoted cell that ends on line {row.line} takes in the lines before it"
            )
    if len(rows) == 1 and ROW_NAMED_BY_R.fullmatch(lines[rows[0].line - 1]):
        doubts.append(
            'the "1" is taken as a value. If it is the name that R gave the row, remove it'
        )
    return doubts


def _with_header_uncommented(lines: list[str], separator: str, columns: Columns) -> list[str]:
    """The lines, with the last comment before the data turned into a header, if it is one.

    NumPy's savetxt puts # before its header, and leaves the header's separator to the user.
    """
    filled_indices = [index for index, line in enumerate(lines) if line.strip()]
    data_indices = [index for index in filled_indices if lines[index].lstrip()[0] not in "#%"]
    if not data_indices or data_indices[0] == filled_indices[0]:
        return lines
    comment_index = max(index for index in filled_indices if index < data_indices[0])
    data_lines = [lines[index] for index in data_indices]
    lines = list(lines)
    lines[comment_index] = _header_or_comment(lines[comment_index], data_lines, separator, columns)
    return lines


def _header_or_comment(
    comment: str, data_lines: list[str], separator: str, columns: Columns
) -> str:
    """The line to put in place of `comment`: the header that it holds, or else a comment."""
    header = comment.lstrip("#% ")
    if columns.knows_all([header]):
        # A lone name heads a column. Over a list on one line, it is a title.
        is_one_column = len(data_lines) > 1 or is_number(data_lines[0].strip())
        return header if is_one_column else comment

    header_separator = _first_separator([header], default=" ")
    names = [as_typed(cell) for row in _rows([header], header_separator) for cell in row.cells]
    if not columns.count_known(names):
        return comment
    data_rows = _rows(data_lines, separator)
    if columns.knows_all(names):
        if all(row.width < len(names) for row in data_rows):
            # There are more names than columns. The space makes a comment even of "#Symbol I Q".
            return f"# {header}"
    elif not _is_partly_known_header(names, data_rows, columns):
        return comment

    if header_separator != " " and header_separator in data_lines[-1]:
        return header
    # The data has another separator than the header, so the header is rewritten to match.
    if separator == ONE_COLUMN:
        separator = ","
    return separator.join(f'"{name}"' for name in names)


def _is_partly_known_header(names: list[str], data_rows: list[Row], columns: Columns) -> bool:
    """Whether a comment is a header though some of its names are unknown."""
    if len(data_rows) < 2:
        return False
    unnamed_columns = data_rows[-1].width - len(names)
    fits = unnamed_columns in (0, 1)  # an index column may have no name
    return fits and columns.count_known(names) > 1 and not is_sentence(names)
