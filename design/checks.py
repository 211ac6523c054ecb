"""Input checks. Every message names the field, the rule and the value."""

import reprlib
from collections.abc import Collection
from contextlib import suppress
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

MAX_GAIN = 16_384
MAX_STREAMS = 65_536
MAX_ENTRIES = 2**28
MAX_POWER = 1e100

_SHORT = reprlib.Repr()
_SHORT.maxstring, _SHORT.maxlevel = 120, 2


def require(ok: ArrayLike, field: str, rule: str, values: ArrayLike) -> None:
    """Raise ValueError with the first of `values` at which `ok` is false."""
    if not np.all(ok):
        mask, given = np.broadcast_arrays(ok, values)
        raise ValueError(f"{field} must be {rule}, got {given.flat[np.argmin(mask)]:g}")


def shown(value: Any) -> str:
    """A short form, never a whole array."""
    if isinstance(value, np.ndarray) and value.size > 1:
        return f"an array of shape {value.shape}"
    is_plain = isinstance(
        value, str | int | float | complex | list | tuple | dict | np.generic | None
    )
    return " ".join(_SHORT.repr(value).split())[:130] if is_plain else f"a {type(value).__name__}"


def complex_numbers(values: Any, field: str) -> Array:
    """Real if they all are."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufc":
            return array.astype(complex) if np.any(array.imag) else array.real.astype(float)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{field} must be numbers, got {shown(values)}")


def numbers(values: ArrayLike, field: str) -> Array:
    try:
        if values is not None and not np.iscomplexobj(values):
            return np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{field} must be real numbers, got {shown(values)}")


def real_array(values: Any, field: str) -> Array:
    """Like `numbers`, but an array keeps its type."""
    is_real = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
    return np.asarray(values) if is_real else numbers(values, field)


def number(value: Any, field: str) -> float:
    if isinstance(value, bool | str | None) or (array := numbers(value, field)).ndim:
        raise ValueError(f"{field} must be one number, got {shown(value)}")
    return float(array)


def positive(value: float, field: str) -> float:
    found = number(value, field)
    require(0 < found < np.inf, field, "positive and finite", found)
    return found


def fraction(value: Any, field: str) -> float:
    """A number, or text such as "1/2"."""
    with suppress(ValueError, ZeroDivisionError):
        value = Fraction(value) if isinstance(value, str) else value
    return number(value, field)


def generator(rng: Any, purpose: str) -> np.random.Generator:
    if isinstance(rng, int | np.integer) and rng is not True and rng >= 0:
        return np.random.default_rng(rng)
    if not isinstance(rng, np.random.Generator | np.random.RandomState):
        raise ValueError(
            f"rng must be a numpy.random.Generator or a seed for {purpose}, got {shown(rng)}"
        )
    return rng  # type: ignore[return-value]


def instance(value: Any, field: str, kind: Any, name: str) -> None:
    if not isinstance(value, kind):
        raise ValueError(f"{field} must be {name}, got {shown(value)}")


def flag(value: Any, field: str) -> bool:
    if not (isinstance(value, int | np.bool_ | np.integer | None) and value in (0, 1, None)):
        raise ValueError(f"{field} must be True or False, got {shown(value)}")
    return bool(value)


def path(value: Any, field: str) -> Path:
    if not isinstance(value, str | PathLike):
        raise ValueError(f"{field} must be a path, got {shown(value)}")
    return Path(value)


def count(value: float, field: str) -> int:
    found = positive(value, field)
    require(found == int(found), field, "a whole number", found)
    return int(found)


def one_of(value: str, field: str, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{field} must be one of {', '.join(options)}, got {shown(value)}")
    return value


def axes(baseband: str) -> int:
    """Real dimensions per chip."""
    return 1 if one_of(baseband, "baseband", ("real", "complex")) == "real" else 2


def power_profile(powers: ArrayLike) -> Array:
    profile = numbers(powers, "powers")
    if profile.ndim == 0 or profile.size == 0:
        raise ValueError(f"powers must be a list with one value per user, got {shown(powers)}")
    strongest = profile.max(axis=-1)
    if not (profile.min() >= 0 and strongest.max() <= MAX_POWER):
        in_range = (profile >= 0) & (profile <= MAX_POWER)
        require(in_range, "powers", f"finite, from 0 to {MAX_POWER:g}", profile)
    require(strongest > 0, "powers", "above 0 for at least one user", strongest)
    return profile


def per_user(values: ArrayLike, field: str, users: int) -> Array:
    """One number for everybody, or one for each user."""
    array = numbers(values, field)
    if array.ndim and array.shape[-1] != users:
        raise ValueError(
            f"{field} must be one number or one for each of the {users} users in powers, "
            f"got {array.shape[-1]} values"
        )
    return array


def per_stream(values: ArrayLike, field: str, streams: int) -> Array:
    array = numbers(values, field)
    if array.shape != (streams,):
        raise ValueError(
            f"{field} must have one value for each of the {streams} streams, got {shown(values)}"
        )
    return array


def chip_delays(delays: ArrayLike, users: int, gain: int) -> Array:
    array = np.broadcast_to(per_user(delays, "delays", users), users)
    valid = (array >= 0) & (array < gain) & (array == np.floor(array))
    require(valid, "delays", f"whole chips from 0 to gain - 1 = {gain - 1}", array)
    return array.astype(int)


def matrix_size(gain: int, streams: float) -> None:
    require(gain <= MAX_GAIN, "gain", f"at most {MAX_GAIN}", gain)
    field = "the number of streams (see max_codes and split)"
    require(streams <= MAX_STREAMS, field, f"at most {MAX_STREAMS}", streams)
    entries = gain * streams
    require(entries <= MAX_ENTRIES, "gain × streams", f"at most {MAX_ENTRIES}", entries)
