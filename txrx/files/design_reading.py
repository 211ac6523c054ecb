"""Saved designs and bare sequences."""

import re
from os import PathLike
from pathlib import Path

import numpy as np

from design import Design, checks, from_sequences
from design.checks import Array
from txrx.errors import notice, tell
from txrx.files.arrays import BINARY, Source, is_data_file
from txrx.files.design_writing import FORMAT
from txrx.files.header import Columns
from txrx.files.profiles import describe_powers
from txrx.files.table import Table, read_table

ALIASES = {"powers": "power", "users": "user", "max_code": "max_codes"}
ALIASES |= {"power_w": "power", "power_mw": "power"}
COLUMNS = Columns(("user", "power"), ("max_codes",), ALIASES)
VECTORS = {"power": "powers", "user": "users", "max_codes": "max_codes"}


def load_design(path: str | PathLike[str], *, chips: str | None = None) -> Design:
    """What `save_design` wrote, or a bare (N, M) matrix: a user of power 1 for each column.

    `path` may end in ":NAME" to pick a variable. `chips` is as in `design.from_sequences`.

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
    source = Source.of(name)
    if source.is_table:
        return read_table(source.path, COLUMNS, _from_table)
    variables = source.variables()
    is_ours = "format" in variables and "sequences" in variables
    if is_ours and np.max(variables.pop("format"), initial=0) > FORMAT:
        raise ValueError(f"{name}: it was saved by a newer txrx; this one reads format {FORMAT}")
    arrays = {}
    for key in [key for key in variables if COLUMNS.name(key) in VECTORS]:
        field, values = VECTORS[COLUMNS.name(key)], variables.pop(key).ravel()
        if field in arrays:
            raise ValueError(f"{name}: two variables could be the {field}; remove {key!r}")
        arrays[field] = values[0] if field == "max_codes" and len(values) == 1 else values
    sequences = source.pick(variables, "sequences")
    if sequences.ndim != 2:
        raise ValueError(f"{name}: sequences must be chips × streams, got shape {sequences.shape}")
    if unread := [key for key, each in variables.items() if each is not sequences]:
        notice(f"{name}: {', '.join(unread)} not read; powers, users and max_codes would be")
    if "users" in arrays and not is_ours and _counts_from_one(arrays):
        notice(f"{name}: its users count from 1; user 1 is user 0 in the results")
        arrays["users"] = arrays["users"] - 1
    return {"sequences": sequences} | arrays


def _counts_from_one(arrays: dict[str, Array]) -> bool:
    """Unless `max_codes` has an entry for a user 0 who sends nothing."""
    users = arrays["users"]
    return bool(
        users.size and users.min() == 1 and np.size(arrays.get("max_codes", 0)) <= users.max()
    )


def _from_table(table: Table) -> dict[str, Array]:
    if not table.is_named:
        return {"sequences": table.matrix()}
    numbered = {
        int(found[1]): place
        for place, name in enumerate(table.names)
        if (found := re.fullmatch(r"chip_?(\d+)", name))
    }
    if numbered:
        if len(numbered) != max(numbered) - min(numbered) + 1:
            raise ValueError(
                f"a column is missing between chip {min(numbered)} and {max(numbered)}"
            )
        places = [numbered[chip] for chip in sorted(numbered)]
    elif table.names[:3] == ["user", "power", "max_codes"] and len(table.names) > 3:
        places = list(range(3, len(table.names)))
    else:
        raise ValueError(
            "a table with a line for each stream needs the columns chip_0, chip_1, …; "
            "if it is a power profile, give it as the powers"
        )
    if unknown := [name for name in table.names if name.startswith("power_")]:
        raise ValueError(f"a design's powers are linear, in the column power; got {unknown[0]}")
    table.note_unread(lambda name: name in VECTORS or table.names.index(name) in places)
    arrays = {VECTORS[key]: np.array(each) for key, each in table.reals(*VECTORS).items()}
    users = arrays.setdefault("users", np.arange(len(table.rows)))
    if users.min() == 1:
        table.notices.append("its users count from 1; user 1 is user 0 in the results")
        users -= 1
    if "max_codes" in arrays:
        owners = np.clip(np.nan_to_num(users), 0, checks.MAX_STREAMS).astype(int)
        by_stream, arrays["max_codes"] = arrays["max_codes"], np.ones(owners.max() + 1)
        arrays["max_codes"][owners] = by_stream
    return {"sequences": table.matrix(places).T} | arrays
