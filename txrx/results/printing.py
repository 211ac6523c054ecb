"""Results as they are shown in a terminal or a notebook: which tables, and in what form."""

import io
import sys
from html import escape

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from design.display import NO_MATHJAX, html_table
from txrx.errors import printable
from txrx.results import tables
from txrx.results.cells import Grid
from txrx.results.record import Record

# Rich describes a table's borders in eight lines. Only the third is drawn: the header's rule.
RULE_UNDER_HEADER = box.Box("    \n    \n -- \n" + "    \n" * 5, ascii=True)
# In characters. It is fixed, so that the text is the same in every terminal, and it is wide, so
# that Rich seldom has to wrap a cell.
CONSOLE_WIDTH = 250
LEFT_ALIGNED_COLUMNS = ("receiver", "curve")


def as_html(results: list[Record], row_seconds: list[float | None]) -> str:
    """The tables for a notebook. `row_seconds` has each row's receiver time per interval."""
    parts = []
    for grid in _shown_grids(results, row_seconds):
        parts.append(html_table(grid.title, grid.header, grid.lines))
        if grid.notes:
            parts.append(_small_print(" ".join(grid.notes)))
    parts.append(_small_print(tables.LEGEND))
    return "".join(parts)


def as_text(results: list[Record], row_seconds: list[float | None]) -> str:
    """The tables for a terminal. `row_seconds` has each row's receiver time per interval."""
    buffer = io.StringIO()
    console = Console(
        file=buffer, width=CONSOLE_WIDTH, color_system=None, emoji=False, force_jupyter=False
    )
    for grid in _shown_grids(results, row_seconds):
        notes = [_verbatim(note) for note in grid.notes]
        console.print(_verbatim(grid.title), _rich_table(grid), *notes, sep="\n")
        console.print()
    text = buffer.getvalue() + tables.LEGEND
    lines = [line.rstrip() for line in text.split("\n")]
    return _encodable("\n".join(lines))


def _shown_grids(results: list[Record], row_seconds: list[float | None]) -> list[Grid]:
    grids = []
    summary = tables.summary_grid(results)
    # A summary is worth its room only if it has at most half the lines that it sums up.
    if 2 * len(summary.lines) <= len(results):
        grids.append(summary)
    grids += tables.curve_grids(results)
    grids.append(_narrowed(tables.iteration_grid(results)))
    middle_rows = [tables.middle_row(rows) for rows in tables.by_curve(results).values()]
    grids.append(_narrowed(tables.budget_grid(middle_rows)))
    points = {repr(row.point) + str(row.snr_db) for row in results}
    if len(points) == 1 and len(results) > 1:
        grids.append(tables.comparison_grid(results, row_seconds))
    return [grid for grid in grids if grid.lines]


def _narrowed(grid: Grid) -> Grid:
    """The table transposed, if it has under half as many lines as columns."""
    if not 0 < len(grid.lines) < len(grid.header) / 2:
        return grid
    columns = [list(column) for column in zip(grid.header, *grid.lines, strict=True)]
    return grid._replace(header=columns[0], lines=columns[1:])


def _small_print(text: str) -> str:
    return f"<p {NO_MATHJAX}><small>{escape(text)}</small></p>"


def _rich_table(grid: Grid) -> Table:
    table = Table(box=RULE_UNDER_HEADER, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in grid.header:
        if name in LEFT_ALIGNED_COLUMNS:
            table.add_column(_verbatim(name), justify="left")
        else:
            table.add_column(_verbatim(name), justify="right")
    for line in grid.lines:
        table.add_row(*map(_verbatim, line))
    return table


def _verbatim(text: str) -> Text:
    """Text in which Rich will not take square brackets for its markup."""
    return Text(printable(text))


def _encodable(text: str) -> str:
    """What standard output can print, which on Windows may not be all of Unicode."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    lacks_both_signs = not "±µ".encode(encoding, "ignore")
    if lacks_both_signs:
        # The first replacement keeps a cell's width, and so the columns stay in line.
        text = text.replace(" ± ", "+/-")
        text = text.replace("±", "+/-").replace("µ", "u")
    return text.encode(encoding, "replace").decode(encoding)
