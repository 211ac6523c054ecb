"""Power profiles from tables."""

import math
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from txrx.errors import no_effect, tell
from txrx.files.cells import as_typed
from txrx.files.header import Columns
from txrx.files.numbers import NumberReader
from txrx.files.table import Table, read_table

# The unit that each name implies for the powers, and so for the noise.
LINEAR = {"power": "", "power_linear": "", "power_w": "W", "power_mw": "mW"}
DECIBELS = {"power_db": "", "power_dbw": "W", "power_dbm": "mW"}
ALIASES = {f"powers{name[5:]}": name for name in (*LINEAR, *DECIBELS)}
ALIASES |= {"users": "user", "delays": "delay", "delay_chips": "delay"}
COLUMNS = Columns((*LINEAR, *DECIBELS), ("user", "max_codes", "delay"), ALIASES)
UNNAMED = ("", "0", "x", "v1", "var1")  # what pandas, R and MATLAB call a column with no name
TOTALS = r"(grand |sub)?total|sum(me)?|gesamt|mean|average"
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
    profile = read_table(path, COLUMNS, lambda t: _named(t) if t.is_named else _listed(t))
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


def _listed(table: Table) -> Profile:
    rows, header = table.rows, table.header
    if header and not set(table.names) <= set(UNNAMED):
        label = next(cell for cell in header.cells if COLUMNS.name(cell) not in UNNAMED)
        raise ValueError(
            f"line {header.line}: expected numbers, or a header with a column power or power_db, "
            f"got {label!r}"
        )
    if len(rows) > 1 and (wide := [row for row in rows if len(row.cells) > 1]):
        raise ValueError(
            f"line {wide[0].line}: without a header, this could be several columns or a decimal "
            "comma; add a first line that names the columns, such as: power"
        )
    if len(rows) > 1 and not header and rows[0].cells == ["0"]:
        table.notices.append(
            f"the 0 on line {rows[0].line} is taken as a user without power. If it is the name "
            "that pandas gave the column, change it to: power"
        )
    _note_gaps(table)
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    reader = NumberReader([cell for _, cell in cells], table.separator)
    return Profile([_checked(reader.real(c, line, "power"), line, "power") for line, c in cells])


def _named(table: Table) -> Profile:
    line, names = table.header.line if table.header else 1, table.names
    (power, *rivals) = [name for name in names if name in COLUMNS.keys]
    if rivals:
        raise ValueError(f"line {line}: give only one of {power} and {rivals[0]}")
    if "chip_0" in names:
        raise ValueError(
            "this is a saved design, with a line for each stream, not a profile of users; "
            "give it as design.sequences, or open it with txrx.load_design"
        )
    table.note_unread(lambda name: name in (*COLUMNS.keys, *COLUMNS.others))
    if len(names) == 1:
        _note_gaps(table)
    for row in table.rows:
        if any(re.fullmatch(TOTALS, COLUMNS.name(cell).replace("_", " ")) for cell in row.cells):
            raise ValueError(f"line {row.line}: this looks like a total, not a user; remove it")
    values = {
        name: [_checked(x, row.line, name) for x, row in zip(own, table.rows, strict=True)]
        for name, own in table.reals(power, "max_codes", "delay").items()
    }
    if unit := (LINEAR | DECIBELS)[power]:
        table.notices.append(f"the powers are taken in {unit}; give the noise in {unit} too")
    powers = values[power] if power in LINEAR else [10 ** (level / 10) for level in values[power]]
    users = list(map(as_typed, table.cells("user"))) if "user" in names else None
    return Profile(powers, users, values.get("max_codes"), values.get("delay"))


def _note_gaps(table: Table) -> None:
    """In a lone column, an empty row may as well be a power that is missing."""
    for above, below in pairwise(table.rows):
        if below.line > above.line + 1:
            table.notices.append(
                f"line {above.line + 1} has no power and was skipped, leaving "
                f"{len(table.rows)} users"
            )
            return


def _checked(value: float, line: int, field: str) -> float:
    rule, holds = RULES[field]
    if not holds(value):  # type: ignore[no-untyped-call]
        raise ValueError(f"line {line}: {field} must be {rule}, got {value:g}")
    return value
