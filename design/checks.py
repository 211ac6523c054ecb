"""Input checks. Every message names the field, the rule and the value."""

from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

MAX_GAIN = 16_384
MAX_STREAMS = 65_536
MAX_ENTRIES = 2**28
MAX_POWER = 1e100


def require(ok: ArrayLike, field: str, rule: str, values: ArrayLike) -> None:
    """Raise ValueError with the first of `values` at which `ok` is false."""
    if not np.all(ok):
        mask, shown = np.broadcast_arrays(ok, values)
        raise ValueError(f"{field} must be {rule}, got {shown.flat[np.argmin(mask)]:g}")


def numbers(values: ArrayLike, field: str) -> Array:
    try:
        if not np.iscomplexobj(values):
            return np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{field} must be real numbers, got {values!r}")


def positive(value: float, field: str) -> float:
    number = numbers(value, field)
    if number.ndim:
        raise ValueError(f"{field} must be one number, got {value!r}")
    require((number > 0) & np.isfinite(number), field, "positive and finite", number)
    return float(number)


def count(value: float, field: str) -> int:
    number = positive(value, field)
    require(number == int(number), field, "a whole number", number)
    return int(number)


def one_of(value: str, field: str, options: Collection[str]) -> str:
    if value not in options:
        raise ValueError(f"{field} must be one of {', '.join(options)}, got {value!r}")
    return value


def axes(baseband: str) -> int:
    """Real dimensions per chip."""
    return 1 if one_of(baseband, "baseband", ("real", "complex")) == "real" else 2


def power_profile(powers: ArrayLike) -> Array:
    profile = numbers(powers, "powers")
    if profile.ndim == 0 or profile.size == 0:
        raise ValueError(f"powers must be a list with one value per user, got {powers!r}")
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
