"""What a kind of file brings to `reading.read`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from txrx.files.account import SHEET_NAME, Account
from txrx.files.tables.bare_table import BareTable
from txrx.files.tables.cells import Grid, as_line
from txrx.files.tables.header import Columns, named_header
from txrx.files.tables.table import Table
from txrx.files.workspaces.workspace import Workspace

Value = TypeVar("Value")


@dataclass(frozen=True)
class Kind(Generic[Value]):
    """A reader for each form that the data can take.

    A table whose header has a key of `columns` goes to `from_table`, and any other to
    `from_bare_table`. `entry` is what a cell holds, for messages.
    """

    entry: str
    from_workspace: Callable[[Workspace], Value]
    from_bare_table: Callable[[BareTable], Value]
    from_table: Callable[[Table], Value] | None = None
    columns: Columns = field(default_factory=Columns)

    def from_grid(self, grid: Grid) -> tuple[Value, Account]:
        account = Account(remarks=list(grid.remarks))
        if grid.name:
            account.enter(SHEET_NAME, f"the sheet's name {grid.name!r}")
        for comment in grid.comments:
            account.enter_line(comment.line, as_line(comment.cells))
        at = named_header(grid.rows, self.columns)
        if at is not None and self.from_table:
            table = Table(grid, at, self.columns, account)
            value, gap = self.from_table(table), table.first_gap()
        else:
            bare = BareTable(grid, account)
            value, gap = self.from_bare_table(bare), grid.first_gap(bare.rows)
        if gap:
            account.remark(f"line {gap} has no {self.entry} and was skipped")
        return value, account
