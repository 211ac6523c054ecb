"""Power profiles from files: each user's power, and perhaps its name, limit and delay."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from design import checks
from txrx.errors import no_effect, tell
from txrx.files.account import Account
from txrx.files.kind import Kind
from txrx.files.reading import read
from txrx.files.tables.bare_table import BareTable
from txrx.files.tables.cells import Row, as_line, as_typed
from txrx.files.tables.header import Columns, plain_name
from txrx.files.tables.labels import Axes
from txrx.files.tables.numbers import NumberReader
from txrx.files.tables.table import Table
from txrx.files.tables.vocabulary import USERS, word_set, words
from txrx.files.workspaces.workspace import Workspace

# The names of a column of powers, with the unit that each implies for them, and so for the noise.
LINEAR_COLUMNS = {"power": "", "power_linear": "", "power_w": "W", "power_mw": "mW"}
DECIBEL_COLUMNS = {"power_db": "", "power_dbw": "W", "power_dbm": "mW"}
POWER_COLUMNS = LINEAR_COLUMNS | DECIBEL_COLUMNS
POWER_PLURALS = {name.replace("power", "powers"): name for name in POWER_COLUMNS}
COLUMNS = Columns(
    keys=tuple(POWER_COLUMNS),
    optional=("user", "max_codes", "delay"),
    aliases=POWER_PLURALS | {"users": "user", "delays": "delay", "delay_chips": "delay"},
    subjects=word_set("user power profile"),
)
# What pandas, R and MATLAB call a lone column with no name.
DEFAULT_COLUMN_NAMES = ("", "0", "x", "v1", "var1")
AXES = Axes(
    "each user's linear power (for decibels, name the column power_db)",
    rows=USERS,
    columns=USERS,
    entries=word_set("power powers pow pwr p energy snr linear profile"),
)
SAVED_DESIGN_REFUSAL = (
    "this is a saved design, with a power for each stream, not a profile of users; "
    "give it as design.sequences, or open it with txrx.load_design"
)

# A whole cell that plainly names a total: "total", "grand total", "sum of powers", "mean".
TOTAL_NAME = re.compile(
    r"(grand |sub)?totals?|(total|sum of) powers?|sum(me)?|gesamt|mean|average|avg"
)
# Words that hint at a total, but could be part of a user's name.
TOTAL_HINTS = word_set("total totals tot sum all overall mean average avg median max min σ")

# The largest power, in dB. It is that of `checks.MAX_POWER`, 1e100.
MAX_POWER_DB = 1000


class Rule(NamedTuple):
    """What each value of a column must be: in words for a refusal, and as a test."""

    wording: str
    holds: Callable[[float], bool]


LINEAR_RULE = Rule(
    "finite and at least 0 (for decibels, name the column power_db)",
    lambda power: 0 <= power < math.inf,
)
DECIBEL_RULE = Rule(f"a number up to {MAX_POWER_DB}", lambda power_db: power_db <= MAX_POWER_DB)
# The rule of each column that holds numbers.
RULES = {
    **dict.fromkeys(LINEAR_COLUMNS, LINEAR_RULE),
    **dict.fromkeys(DECIBEL_COLUMNS, DECIBEL_RULE),
    "max_codes": Rule(
        "a whole number from 1 up, or inf",
        lambda limit: limit >= 1 and (limit == math.inf or limit % 1 == 0),
    ),
    "delay": Rule("chips from 0 up", lambda delay: 0 <= delay < math.inf),
}


@dataclass(frozen=True)
class Profile:
    """One entry for each user, in the file's order. A column that the file lacks is None.

    Attributes:
        powers: Linear powers, even if the file has decibels.
        names: What the file calls the users.
        max_codes: The most sequences that each user may have: a whole number, or infinity.
        delays: In chips.
    """

    powers: list[float]
    names: list[str] | None = None
    max_codes: list[float] | None = None
    delays: list[float] | None = None


def read_profile(path: Path) -> Profile:
    """Read a power profile, and print its size and range so that the user can check them."""
    profile = read(path, Kind("power", _from_workspace, _from_bare_table, _from_table, COLUMNS))
    tell(f"read {path}: {describe_powers(profile.powers)}")
    return profile


def note_replaced(profile: Profile, max_codes: object, delays: object) -> None:
    """Give a notice of each column that loses to a setting. A setting that is not given is None."""
    if profile.max_codes is not None and max_codes is not None:
        no_effect("the profile's column max_codes", "as a setting replaces it")
    if profile.delays is not None and delays is not None:
        no_effect("the profile's column delay", "as a setting replaces it")


def describe_powers(powers: list[float]) -> str:
    """The users' number and range of powers: "5 users, powers 3 to 30"."""
    noun = "user" if len(powers) == 1 else "users"
    return f"{len(powers)} {noun}, powers {min(powers):g} to {max(powers):g}"


def note_power_unit(column: str, account: Account) -> None:
    """Remark that the noise must be in W or mW too, if the `column` name implies one of them."""
    power_unit = POWER_COLUMNS.get(column)
    if power_unit:
        account.remark(f"the powers are taken in {power_unit}; give the noise in {power_unit} too")


def _from_bare_table(table: BareTable) -> Profile:
    """A plain list of linear powers, along one line or down one column."""
    _check_plain_list(table)
    lines_and_cells = [(row.line, cell) for row in table.rows for cell in row.cells]
    reader = NumberReader([cell for _, cell in lines_and_cells], table.grid.separator)
    powers = [reader.real(cell, line, "power") for line, cell in lines_and_cells]
    as_written = np.reshape(powers, (len(table.rows), -1))  # (1, K) or (K, 1)
    table.judge_labels(as_written, AXES)
    for (line, _), power in zip(lines_and_cells, powers, strict=True):
        _check_value(power, "power", f"line {line}")
    return Profile(powers)


def _check_plain_list(table: BareTable) -> None:
    """Refuse an unknown name over the numbers, and several columns without a header."""
    if table.label_row:
        for label in table.label_row.cells:
            if plain_name(label) not in DEFAULT_COLUMN_NAMES:
                raise ValueError(
                    f"line {table.label_row.line}: expected numbers, or a header with a column "
                    f"power or power_db, got {label!r}"
                )
    wide_rows = [row for row in table.rows if len(row.cells) > 1]
    if len(table.rows) > 1 and wide_rows:
        raise ValueError(
            f"line {wide_rows[0].line}: without a header, this could be several columns or a "
            "decimal comma; add a first line that names the columns, such as: power"
        )


def _from_table(table: Table) -> Profile:
    if "chip_0" in table.names:
        raise ValueError(SAVED_DESIGN_REFUSAL)
    power_column = _power_column(table.names)
    _judge_totals(table)
    values_by_column = table.take_reals(power_column, "max_codes", "delay")
    for column, values in values_by_column.items():
        for row, value in zip(table.rows, values, strict=True):
            _check_value(value, column, f"line {row.line}")
    user_names = None
    if "user" in table.names:
        user_names = [as_typed(cell) for cell in table.take("user")]
    return _profile(values_by_column, power_column, user_names, table.account)


def _judge_totals(table: Table) -> None:
    """Refuse a row that is plainly a total, and remark on a last row that may be one."""
    for row in table.rows:
        names = [plain_name(cell).replace("_", " ") for cell in row.cells]
        if any(TOTAL_NAME.fullmatch(name) for name in names):
            raise ValueError(f"line {row.line}: this looks like a total, not a user; remove it")
    *earlier_rows, last_row = table.rows
    if not earlier_rows:
        return
    is_only_nameless = last_row.cell(0) == "" and all(row.cell(0) != "" for row in earlier_rows)
    # A word that every row has is part of the users' names.
    has_telling_hint = _hints_at_total(last_row) and not all(map(_hints_at_total, earlier_rows))
    if is_only_nameless or has_telling_hint:
        table.account.remark(
            f"line {last_row.line} is taken as a user; if it is a total, remove it"
        )


def _hints_at_total(row: Row) -> bool:
    return not TOTAL_HINTS.isdisjoint(words(as_line(row.cells)))


def _from_workspace(workspace: Workspace) -> Profile:
    if "sequences" in workspace.numeric_names:
        raise ValueError(SAVED_DESIGN_REFUSAL)
    variable_by_column = _variables_with_known_names(workspace)
    if variable_by_column.keys().isdisjoint(POWER_COLUMNS):
        variable = workspace.main_variable("power", AXES)
        if variable in variable_by_column.values():
            raise ValueError(f"there is {variable!r}, but no variable 'power'; add one")
        variable_by_column["power"] = variable
    power_column = _power_column(list(variable_by_column))
    arrays = {column: workspace.take(variable) for column, variable in variable_by_column.items()}
    user_count = arrays[power_column].size
    values_by_column = {}
    for column, array in arrays.items():
        where = f"the variable {variable_by_column[column]!r}"
        is_vector = array.size > 0 and array.size == max(array.shape, default=1)
        if not is_vector or array.size != user_count:
            raise ValueError(f"{where} must have one value for each user, got shape {array.shape}")
        values = checks.numbers(array, where).ravel().tolist()
        for value in values:
            _check_value(value, column, where)
        values_by_column[column] = values
    return _profile(values_by_column, power_column, None, workspace.account)


def _variables_with_known_names(workspace: Workspace) -> dict[str, str]:
    """The variable that stands for each column. If the user picked one, no other is read."""
    picked = workspace.source.picked
    if picked:
        column = COLUMNS.standard_name(picked)
        if column in POWER_COLUMNS and picked in workspace.numeric_names:
            return {column: picked}
        return {}
    variable_by_column = {}
    for column in RULES:
        variable = workspace.find(column, COLUMNS.standard_name)
        if variable:
            variable_by_column[column] = variable
    return variable_by_column


def _power_column(names: list[str]) -> str:
    """The one of the standard `names` that holds the powers."""
    power_columns = [name for name in names if name in POWER_COLUMNS]
    if len(power_columns) > 1:
        raise ValueError(f"give only one of {power_columns[0]} and {power_columns[1]}")
    return power_columns[0]


def _profile(
    values_by_column: dict[str, list[float]],
    power_column: str,
    user_names: list[str] | None,
    account: Account,
) -> Profile:
    """The profile that the checked columns make, with its powers made linear."""
    note_power_unit(power_column, account)
    powers = values_by_column[power_column]
    if power_column in DECIBEL_COLUMNS:
        powers = [10 ** (power_db / 10) for power_db in powers]
    max_codes = values_by_column.get("max_codes")
    delays = values_by_column.get("delay")
    return Profile(powers, user_names, max_codes, delays)


def _check_value(value: float, column: str, where: str) -> None:
    rule = RULES[column]
    if not rule.holds(value):
        raise ValueError(f"{where}: {column} must be {rule.wording}, got {value:g}")
