"""The one way into users' data files.

A title, header, column, sheet or variable is understood, named in a notice, or the cause of a
refusal. A reader only says what it understands: the `Account` reports all the rest.
"""

from os import PathLike
from typing import TypeVar

from txrx.errors import notice
from txrx.files.account import Account
from txrx.files.kind import Kind
from txrx.files.source import REFUSED_SUFFIXES, WORKBOOK_SUFFIXES, WORKSPACE_SUFFIXES, Source
from txrx.files.tables.delimited import read_delimited
from txrx.files.tables.workbook import read_workbook
from txrx.files.text import read_bytes, read_text
from txrx.files.workspaces import matlab
from txrx.files.workspaces.octave import is_octave_text, octave_variables
from txrx.files.workspaces.workspace import Workspace, saved_variables

Value = TypeVar("Value")


def read(name: str | PathLike[str], kind: Kind[Value]) -> Value:
    """Read a data file, and give a notice of all in it that was not understood.

    Args:
        name: The file's path. It may end in ":NAME" to pick a variable or a sheet.
        kind: What the file should hold.

    Returns:
        What the kind's reader made of the file.

    Raises:
        ValueError: If the file is refused. The message starts with its path.
    """
    source = Source.of(name)
    if source.suffix in REFUSED_SUFFIXES:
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
    """The bytes of a binary file, or the text of any other. A .mat file can be either."""
    if source.suffix in (*WORKSPACE_SUFFIXES, *WORKBOOK_SUFFIXES):
        raw = read_bytes(source.path)
        is_text = source.suffix == ".mat" and matlab.is_text(raw)
        if not is_text:
            return raw
    return read_text(source.path)


def _interpret(content: str | bytes, source: Source, kind: Kind[Value]) -> tuple[Value, Account]:
    """Send the content down the way for its format: text table, workbook or workspace."""
    if isinstance(content, str):
        if not is_octave_text(content):
            if source.picked:
                raise ValueError(f"it is plain text, with no variable {source.picked!r}")
            return read_delimited(content, kind)
        variables = octave_variables(content)
    elif source.suffix in WORKBOOK_SUFFIXES:
        return read_workbook(content, source, kind)
    else:
        variables = saved_variables(content, source.suffix)
    workspace = Workspace(variables, source)
    value = kind.from_workspace(workspace)
    return value, workspace.account
