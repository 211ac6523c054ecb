"""Settings as flat dicts of dotted keys, such as {"system.gain": 8}, and what they replace."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

# The three ways to set the noise level. A sweep may name them without "system.".
LEVEL_KEYS = ("system.noise", "system.snr_db", "system.ebn0_db")
POWER_KEYS = ("system.powers", "system.powers_db")

Flat = dict[str, Any]


def flattened(table: Any, what: str) -> Flat:
    """Nested tables as one dict of dotted keys. Errors call the table `what`."""
    if not isinstance(table, dict):
        raise ValueError(f"{what} must be a table, got {table!r}")
    flat: Flat = {}
    for key, value in table.items():
        if isinstance(value, dict):
            for inner_key, inner_value in flattened(value, key).items():
                flat[f"{key}.{inner_key}"] = inner_value
        else:
            flat[key] = value
    return flat


def full_key(key: str) -> str:
    """The key with its section, if it is the short name of a noise level."""
    with_section = f"system.{key}"
    return with_section if with_section in LEVEL_KEYS else key


def short_key(key: str) -> str:
    """The inverse of `full_key`: a key as sweeps and rows show it."""
    return key.removeprefix("system.") if key in LEVEL_KEYS else key


def alternatives(key: str) -> tuple[str, ...]:
    """A key, with the other ways to set the same thing. A point can have only one of them."""
    for group in (LEVEL_KEYS, POWER_KEYS):
        if key in group:
            return group
    return (key,)


def without(flat: Flat, key: str) -> Flat:
    """A copy of the settings that lacks the key and its alternatives."""
    return {name: value for name, value in flat.items() if name not in alternatives(key)}


def as_toml_values(value: Any) -> Any:
    """Python's and NumPy's containers as the lists and dicts that TOML would give."""
    if isinstance(value, Mapping):
        return {key: as_toml_values(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, PathLike):
        return str(value)
    if isinstance(value, list | tuple | range):
        return [as_toml_values(item) for item in value]
    return value


def without_infinity(value: Any) -> Any:
    """JSON has no infinity; "inf" reads back as one."""
    if isinstance(value, dict):
        return {key: without_infinity(item) for key, item in value.items()}
    if isinstance(value, list):
        return [without_infinity(item) for item in value]
    if value == float("inf"):
        return "inf"
    return value
