"""The one way into users' data files.

A title, header, column, sheet or variable is understood, named in a notice, or the cause of a
refusal. A reader only says what it understands: the `Account` reports all the rest.
"""

from os import PathLike
from typing import TypeVar

from txrx.errors import notice
from txrx.files.account import Account
from txrx.files.arrays import BINARY, OTHER_SPREADSHEETS, WORKBOOKS, Source
from txrx.files.kind import Kind
from txrx.files.tables.delimited import read_delimited
from txrx.files.tables.workbook import read_workbook
from txrx.files.text import read_bytes, read_text
from txrx.files.workspaces import matlab
from txrx.files.workspaces.octave import is_octave_text, octave_variables
from txrx.files.workspaces.workspace import Workspace, saved_variables

Value = TypeVar("Value")


def read(name: str | PathLike[str], kind: Kind[Value]) -> Value:
    """What the file holds, as a file of this `kind`."""
    source = Source.of(name)
    if source.suffix in OTHER_SPREADSHEETS:
        raise ValueError(f"{source.path}: save the sheet as .xlsx or .csv")
    content = _content(source)
    try:
        value, account = _interpret(content, source, kind)
    except ValueError as error:
        raise ValueError(f"{source.path}: {error}") from None
    for message in account.notices():
        notice(f"{source.path}: {message}")
    return value


def _content(source: Source) -> str | bytes:
    if source.suffix in (*BINARY, *WORKBOOKS):
        raw = read_bytes(source.path)
        if source.suffix != ".mat" or not matlab.is_text(raw):
            return raw
    return read_text(source.path)


def _interpret(content: str | bytes, source: Source, kind: Kind[Value]) -> tuple[Value, Account]:
    if isinstance(content, str):
        if not is_octave_text(content):
            if source.picked:
                raise ValueError(f"it is plain text, with no variable {source.picked!r}")
            return read_delimited(content, kind)
        variables = octave_variables(content)
    elif source.suffix in WORKBOOKS:
        return read_workbook(content, source, kind)
    else:
        variables = saved_variables(content, source.suffix)
    workspace = Workspace(variables, source)
    return kind.from_workspace(workspace), workspace.account
