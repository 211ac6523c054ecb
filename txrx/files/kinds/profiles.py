"""Power profiles from files."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from design import checks
from txrx.errors import no_effect, tell
from txrx.files.account import Account
from txrx.files.kind import Kind
from txrx.files.reading import read
from txrx.files.tables.bare_table import BareTable
from txrx.files.tables.cells import Row, as_line, as_typed
from txrx.files.tables.header import Columns, plain_name
from txrx.files.tables.labels import USERS, Axes, word_set, words
from txrx.files.tables.numbers import NumberReader
from txrx.files.tables.table import Table
from txrx.files.workspaces.workspace import Workspace

# The unit that each name implies for the powers, and so for the noise.
LINEAR = {"power": "", "power_linear": "", "power_w": "W", "power_mw": "mW"}
DECIBELS = {"power_db": "", "power_dbw": "W", "power_dbm": "mW"}
ALIASES = {f"powers{name[5:]}": name for name in (*LINEAR, *DECIBELS)}
ALIASES |= {"users": "user", "delays": "delay", "delay_chips": "delay"}
SUBJECTS = word_set("user power profile")
COLUMNS = Columns((*LINEAR, *DECIBELS), ("user", "max_codes", "delay"), ALIASES, subjects=SUBJECTS)
UNNAMED = ("", "0", "x", "v1", "var1")  # what pandas, R and MATLAB call a column with no name
AXES = Axes(
    "each user's linear power (for decibels, name the column power_db)",
    rows=USERS,
    columns=USERS,
    entries=word_set("power powers pow pwr p energy snr linear profile"),
)
SAVED_DESIGN = (
    "this is a saved design, with a power for each stream, not a profile of users; "
    "give it as design.sequences, or open it with txrx.load_design"
)
TOTALS = r"(grand |sub)?totals?|(total|sum of) powers?|sum(me)?|gesamt|mean|average|avg"
TOTAL_WORDS = word_set("total totals tot sum all overall mean average avg median max min σ")
RULES = {
    **dict.fromkeys(
        LINEAR,
        (
            "finite and at least 0 (for decibels, name the column power_db)",
            lambda x: 0 <= x < math.inf,
        ),
    ),
    **dict.fromkeys(DECIBELS, ("a number up to 1000", lambda x: x <= 1000)),
    "max_codes": (
        "a whole number from 1 up, or inf",
        lambda x: x >= 1 and (x == math.inf or x % 1 == 0),
    ),
    "delay": ("chips from 0 up", lambda x: 0 <= x < math.inf),
}


@dataclass(frozen=True)
class Profile:
    """One entry per user, in the file's order; powers are linear."""

    powers: list[float]
    names: list[str] | None = None
    max_codes: list[float] | None = None
    delays: list[float] | None = None


def read_profile(path: Path) -> Profile:
    profile = read(path, Kind("power", _from_workspace, _from_bare_table, _from_table, COLUMNS))
    tell(f"read {path}: {describe_powers(profile.powers)}")
    return profile


def note_replaced(profile: Profile, max_codes: object, delays: object) -> None:
    for column, own, given in (
        ("max_codes", profile.max_codes, max_codes),
        ("delay", profile.delays, delays),
    ):
        if own is not None and given is not None:
            no_effect(f"the profile's column {column}", "as a setting replaces it")


def describe_powers(powers: list[float]) -> str:
    users = f"{len(powers)} user{'s' * (len(powers) != 1)}"
    return f"{users}, powers {min(powers):g} to {max(powers):g}"


def note_unit(column: str, account: Account) -> None:
    if unit := (LINEAR | DECIBELS).get(column):
        account.remark(f"the powers are taken in {unit}; give the noise in {unit} too")


def _from_bare_table(table: BareTable) -> Profile:
    rows, labels = table.rows, table.labels
    if labels and (unknown := [cell for cell in labels.cells if plain_name(cell) not in UNNAMED]):
        raise ValueError(
            f"line {labels.line}: expected numbers, or a header with a column power or power_db, "
            f"got {unknown[0]!r}"
        )
    if len(rows) > 1 and (wide := [row for row in rows if len(row.cells) > 1]):
        raise ValueError(
            f"line {wide[0].line}: without a header, this could be several columns or a decimal "
            "comma; add a first line that names the columns, such as: power"
        )
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    reader = NumberReader([cell for _, cell in cells], table.grid.separator)
    powers = [reader.real(cell, line, "power") for line, cell in cells]
    table.judge_labels(np.reshape(powers, (len(rows), -1)), AXES)
    for (line, _), power in zip(cells, powers, strict=True):
        _check(power, "power", f"line {line}")
    return Profile(powers)


def _from_table(table: Table) -> Profile:
    if "chip_0" in table.names:
        raise ValueError(SAVED_DESIGN)
    power = _power_column(table.names)
    _judge_totals(table)
    values = table.reals(power, "max_codes", "delay")
    for name, column in values.items():
        for row, value in zip(table.rows, column, strict=True):
            _check(value, name, f"line {row.line}")
    users = list(map(as_typed, table.take("user"))) if "user" in table.names else None
    return _profile(values, power, users, table.account)


def _judge_totals(table: Table) -> None:
    """A row that is plainly a total is refused, and one that may be gets a notice."""
    for row in table.rows:
        names = [plain_name(cell).replace("_", " ") for cell in row.cells]
        if any(re.fullmatch(TOTALS, name) for name in names):
            raise ValueError(f"line {row.line}: this looks like a total, not a user; remove it")
    *others, last = table.rows
    if not others:
        return
    is_nameless = last.cell(0) == "" and all(row.cell(0) != "" for row in others)
    if is_nameless or (_hints_at_total(last) and not all(map(_hints_at_total, others))):
        table.account.remark(f"line {last.line} is taken as a user; if it is a total, remove it")


def _hints_at_total(row: Row) -> bool:
    return bool(TOTAL_WORDS.intersection(words(as_line(row.cells))))


def _from_workspace(workspace: Workspace) -> Profile:
    if "sequences" in workspace.numeric:
        raise ValueError(SAVED_DESIGN)
    if picked := workspace.source.picked:
        power = COLUMNS.name(picked)
        variables = {power: picked} if power in COLUMNS.keys and picked in workspace.numeric else {}
    else:
        found = {column: workspace.find(column, COLUMNS.name) for column in RULES}
        variables = {column: name for column, name in found.items() if name}
    if not variables.keys() & COLUMNS.keys:
        name = workspace.main("power", AXES)
        if name in variables.values():
            raise ValueError(f"there is {name!r}, but no variable 'power'; add one")
        variables["power"] = name
    power = _power_column(list(variables))
    arrays = {column: workspace.take(name) for column, name in variables.items()}
    values = {}
    for column, array in arrays.items():
        where = f"the variable {variables[column]!r}"
        if not 0 < array.size == max(array.shape, default=1) == arrays[power].size:
            raise ValueError(f"{where} must have one value for each user, got shape {array.shape}")
        values[column] = checks.numbers(array, where).ravel().tolist()
        for value in values[column]:
            _check(value, column, where)
    return _profile(values, power, None, workspace.account)


def _power_column(names: list[str]) -> str:
    power, *rivals = [name for name in names if name in COLUMNS.keys]
    if rivals:
        raise ValueError(f"give only one of {power} and {rivals[0]}")
    return power


def _profile(
    values: dict[str, list[float]], power: str, users: list[str] | None, account: Account
) -> Profile:
    note_unit(power, account)
    powers = values[power] if power in LINEAR else [10 ** (level / 10) for level in values[power]]
    return Profile(powers, users, values.get("max_codes"), values.get("delay"))


def _check(value: float, field: str, where: str) -> None:
    rule, holds = RULES[field]
    if not holds(value):  # type: ignore[no-untyped-call]
        raise ValueError(f"{where}: {field} must be {rule}, got {value:g}")
