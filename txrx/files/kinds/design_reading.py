"""Saved designs and bare sequences."""

import re
from os import PathLike
from pathlib import Path

import numpy as np

from design import Design, checks, from_sequences
from design.checks import Array
from txrx.errors import notice, tell
from txrx.files.account import Account
from txrx.files.arrays import BINARY, is_data_file
from txrx.files.kind import Kind
from txrx.files.kinds.design_writing import FORMAT, STREAM_COLUMNS
from txrx.files.kinds.profiles import describe_powers, note_unit
from txrx.files.reading import read
from txrx.files.tables.bare_table import BareTable
from txrx.files.tables.cells import first_few
from txrx.files.tables.header import Columns, plain_name
from txrx.files.tables.labels import USERS, Axes, are_understood, check_labels, word_set
from txrx.files.tables.numbers import spell_bits
from txrx.files.tables.table import Table
from txrx.files.workspaces.workspace import Workspace

ALIASES = {"powers": "power", "users": "user", "max_code": "max_codes"}
ALIASES |= {"power_w": "power", "power_mw": "power"}
COLUMNS = Columns(("user", "power"), ("max_codes",), ALIASES, subjects=USERS | {"design"})
VECTORS = {"power": "powers", "user": "users", "max_codes": "max_codes"}
THREE_BITS = 100  # read as a decimal number; no chip is that large
AXES = Axes(
    "the chips alone, a line for each chip and a column for each stream",
    rows=word_set("chip"),
    columns=USERS | word_set("s c"),
    entries=word_set("chips codes sequences signature signatures"),
)
BY_STREAM = Axes(
    "a line for each stream, with user, power, max_codes, and then chip_0, chip_1, …",
    rows=USERS,
    columns=word_set("chip s c"),
    entries=AXES.entries,
)


def load_design(path: str | PathLike[str], *, chips: str | None = None) -> Design:
    """What `save_design` wrote, or a bare (N, M) matrix: a user of power 1 for each column.

    `path` may end in ":NAME" to pick a variable or a sheet.
    `chips` is as in `design.from_sequences`.

    >>> import tempfile, design, txrx
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     txrx.save_design(design.optimal([3, 1], gain=4), f"{folder}/two.npz")
    ...     txrx.load_design(f"{folder}/two.npz")
    <Design: 2 users, 4 streams, gain 4, total power 4>
    """
    built = design_from(read_arrays(checks.path(path, "path")), path, chips)
    tell(f"read {path}: {describe(built)}")
    return built


def describe(built: Design) -> str:
    powers = describe_powers(built.allocation.powers.tolist())
    return f"{built.gain} chips, {len(built.users)} streams, {powers}"


def design_from(arrays: dict[str, Array], path: object, chips: str | None) -> Design:
    sequences = arrays["sequences"]
    powers = arrays.get("powers", np.ones(sequences.shape[1:]))
    try:
        built = from_sequences(
            sequences, powers, arrays.get("users"), arrays.get("max_codes"), chips=chips
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if chips != "bits" and not np.allclose(np.mean(np.abs(sequences) ** 2.0, axis=0), 1, rtol=1e-6):
        notice(f"{path}: the sequences were scaled to squared norm N = {built.gain}")
    return built


def read_arrays(name: Path) -> dict[str, Array]:
    """`sequences`, and those of `powers`, `users` and `max_codes` that the file has."""
    if not is_data_file(name):
        raise ValueError(f"{name}: sequences must be a {', '.join(BINARY)}, .csv or .xlsx file")
    return read(name, Kind("chip", _from_workspace, _from_bare_table, _from_table, COLUMNS))


def _from_bare_table(table: BareTable) -> dict[str, Array]:
    sequences = table.matrix(AXES)
    if table.width == 1 and spell_bits(sequences) and sequences.max() >= THREE_BITS:
        raise ValueError(
            f"line {table.rows[0].line}: a line seems to hold a whole sequence; give each chip a "
            "cell, with a line for each chip and a column for each stream"
        )
    return {"sequences": sequences}


def _from_workspace(workspace: Workspace) -> dict[str, Array]:
    is_ours = {"format", "sequences"} <= set(workspace.numeric)
    if is_ours and np.max(workspace.take("format"), initial=0) > FORMAT:
        raise ValueError(f"it was saved by a newer txrx; this one reads format {FORMAT}")
    arrays = {}
    for column, field in VECTORS.items():
        if name := workspace.find(column, COLUMNS.name):
            arrays[field] = workspace.take(name).ravel()
            note_unit(plain_name(name), workspace.account)
    if "max_codes" in arrays and len(arrays["max_codes"]) == 1:
        arrays["max_codes"] = arrays["max_codes"][0]
    sequences = workspace.take(workspace.main("sequences", AXES))
    if sequences.ndim != 2:
        raise ValueError(f"sequences must be chips × streams, got shape {sequences.shape}")
    workspace.account.taken_as += ". The names that txrx knows are powers, users and max_codes"
    if "users" in arrays and not is_ours:
        users = checks.numbers(arrays["users"], "users")
        # A limit for every number up to the last user's says that the others send nothing.
        if np.size(arrays.get("max_codes", 0)) <= users.max(initial=0):
            arrays["users"] = _from_zero(users, workspace.account)
    return {"sequences": sequences} | arrays


def _from_table(table: Table) -> dict[str, Array]:
    places = _chip_places(table)
    if unknown := [name for name in table.names if name.startswith("power_")]:
        raise ValueError(f"a design's powers are linear, in the column power; got {unknown[0]}")
    for label in table.header.cells:
        note_unit(plain_name(label), table.account)
    arrays = {VECTORS[key]: np.array(each) for key, each in table.reals(*VECTORS).items()}
    arrays["users"] = _from_zero(arrays.get("users", np.arange(len(table.rows))), table.account)
    if "max_codes" in arrays:
        arrays["max_codes"] = _limit_by_user(arrays["max_codes"], arrays["users"], table.account)
    chips = table.matrix(places)
    _judge_chip_labels(table, places, chips)
    return {"sequences": chips.T} | arrays


def _chip_places(table: Table) -> list[int]:
    numbered = {
        int(found[1]): place
        for place, name in enumerate(table.names)
        if (found := re.fullmatch(r"chip_?(\d+)", name))
    }
    if numbered:
        first, last = min(numbered), max(numbered)
        if len(numbered) != last - first + 1:
            raise ValueError(f"a column is missing between chip {first} and {last}")
        return [numbered[chip] for chip in sorted(numbered)]
    start = len(STREAM_COLUMNS)
    if table.names[:start] == STREAM_COLUMNS and len(table.names) > start:
        return list(range(start, len(table.names)))
    raise ValueError(
        "a table with a line for each stream needs the columns chip_0, chip_1, …; "
        "if it is a power profile, give it as the powers"
    )


def _judge_chip_labels(table: Table, places: list[int], chips: Array) -> None:
    labels = [table.header.cells[place] for place in places]
    try:
        check_labels(labels, chips, BY_STREAM)
    except ValueError as error:
        raise ValueError(f"line {table.header.line}: {error}") from None
    if not are_understood(labels, BY_STREAM):
        table.account.remark(f"the columns {first_few(labels)} are taken as the chips")


def _from_zero(users: Array, account: Account) -> Array:
    """Owners counted from 0, where the file counts from 1 or has numbers that are only names."""
    numbers, places = np.unique(users, return_inverse=True)
    if not numbers.size or not np.isfinite(numbers).all() or np.any(numbers % 1) or numbers[0] < 0:
        return users  # `from_sequences` says what is wrong
    are_mostly_unused = numbers[-1] + 1 > 2 * len(numbers)
    if numbers[0] > 1 and are_mostly_unused:
        account.remark(
            f"its users {first_few(numbers.tolist())} are users "
            f"{first_few(list(range(len(numbers))))} in the results"
        )
        return places
    if numbers[0] == 1:
        account.remark("its users count from 1; user 1 is user 0 in the results")
        users = users - 1
    if silent := int(users.max()) + 1 - len(numbers):
        account.remark(f"the numbers that its users skip are taken as {silent} users without power")
    return users


def _limit_by_user(by_stream: Array, users: Array, account: Account) -> Array:
    owners = np.clip(np.nan_to_num(users), 0, checks.MAX_STREAMS).astype(int)
    limits = np.ones(owners.max() + 1)
    limits[owners] = by_stream
    if not np.array_equal(limits[owners], by_stream, equal_nan=True):
        account.remark("the lines of one user differ in max_codes; the last of them is taken")
    return limits
