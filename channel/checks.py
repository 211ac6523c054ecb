"""Input checks. Every message names the field, the rule and the value."""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def shown(value: Any) -> str:
    """A short form, never a whole array."""
    is_array = isinstance(value, np.ndarray) and value.size > 1
    return (
        f"an array of shape {value.shape}"
        if is_array
        else " ".join(reprlib.repr(value).split())[:120]
    )


def numbers(value: Any, field: str, kind: type = float) -> Array:
    try:
        array = np.asarray(value)
        if array.dtype.kind in ("iufcU" if kind is complex else "iuf"):
            return array.astype(kind)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{field} must be numbers, in rows of one length, got {shown(value)}")


def within(value: Any, field: str, low: float, high: float) -> float:
    value = value[()] if isinstance(value, np.ndarray) else value
    is_number = isinstance(value, int | float | np.integer | np.floating) and value is not True
    if not (is_number and low <= value <= high):
        raise ValueError(f"{field} must be a number from {low:g} to {high:g}, got {shown(value)}")
    return float(value)


def count(value: Any, field: str) -> int:
    is_number = isinstance(value, int | float | np.integer | np.floating) and value is not True
    if not (is_number and 1 <= value < 2**62 and value == int(value)):
        raise ValueError(f"{field} must be a whole number from 1 up, got {shown(value)}")
    return int(value)


def per_user(value: Any, field: str, users: int) -> Array:
    array = numbers(value, field)
    if array.shape not in ((), (users,)):
        raise ValueError(
            f"{field} must have one value for each of the {users} users, got {array.size} values"
        )
    return np.broadcast_to(array, users)


def generator(rng: Any) -> np.random.Generator:
    if isinstance(rng, int | np.integer) and rng is not True and rng >= 0:
        return np.random.default_rng(rng)
    if not isinstance(rng, np.random.Generator | np.random.RandomState):
        raise ValueError(f"rng must be a numpy.random.Generator or a seed, got {shown(rng)}")
    return rng  # type: ignore[return-value]


def array(value: Any, field: str, axes: int, shape: str) -> Array:
    if not (isinstance(value, np.ndarray) and value.ndim == axes and value.dtype.kind in "biufc"):
        raise ValueError(f"{field} must be an array of shape {shape}, got {shown(value)}")
    return value
