"""What a kind of file brings to `reading.read`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from txrx.files.account import SHEET_NAME, Account
from txrx.files.tables.bare_table import BareTable
from txrx.files.tables.cells import Grid, as_line
from txrx.files.tables.header import Columns, find_header
from txrx.files.tables.table import Table
from txrx.files.workspaces.workspace import Workspace

Value = TypeVar("Value")


@dataclass(frozen=True)
class Kind(Generic[Value]):
    """What a file is about, with a reader for each form that its data can take.

    A reader returns the file's value, or refuses it with a `ValueError`.

    Attributes:
        entry: What a cell holds, such as "tap", for messages.
        from_workspace: The reader of a file of variables.
        from_bare_table: The reader of a table without known column names.
        from_table: The reader of a table whose header has a key of `columns`, or None if the
            kind has no named columns.
        columns: The column names that the kind knows.
    """

    entry: str
    from_workspace: Callable[[Workspace], Value]
    from_bare_table: Callable[[BareTable], Value]
    from_table: Callable[[Table], Value] | None = None
    columns: Columns = field(default_factory=Columns)

    def from_grid(self, grid: Grid) -> tuple[Value, Account]:
        """Hand a grid to the reader for its form, and return the value and the grid's account."""
        account = _open_account(grid)
        header_index = find_header(grid.rows, self.columns)
        if header_index is not None and self.from_table:
            table = Table(grid, header_index, self.columns, account)
            value = self.from_table(table)
            empty_line = table.first_gap()
        else:
            bare_table = BareTable(grid, account)
            value = self.from_bare_table(bare_table)
            empty_line = grid.first_gap(bare_table.rows)
        if empty_line:
            account.remark(f"line {empty_line} has no {self.entry} and was skipped")
        return value, account


def _open_account(grid: Grid) -> Account:
    """An account with all that the grid has apart from its rows."""
    account = Account(remarks=list(grid.remarks))
    if grid.sheet_name:
        account.enter(SHEET_NAME, f"the sheet's name {grid.sheet_name!r}")
    for comment in grid.comments:
        account.enter_line(comment.line, as_line(comment.cells))
    return account
