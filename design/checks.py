"""Input checks. Every message names the field, the rule and the value.

Each check raises ValueError for a bad value. Most return a good one, converted to the type that
the code works with. `field` is the name by which the user knows the value.
"""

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

# The most entries of one array: 2 GiB of doubles. Larger requests are refused before they are
# allocated.
MAX_ENTRIES = 2**28
# The most chips in an interval, at which an N × N basis has MAX_ENTRIES.
MAX_GAIN = 16_384
# The most streams of a design: four for each chip at MAX_GAIN. It stops a mistyped code limit or
# user number from filling the memory.
MAX_STREAMS = 65_536
# The greatest linear power, of which even the cube does not overflow a double.
MAX_POWER = 1e100

# The most characters of a value in a message, which keeps it to a line or two.
LONGEST_SHOWN = 130

_SHORT = reprlib.Repr()
_SHORT.maxstring = 120  # characters: enough for most paths, and within LONGEST_SHOWN
_SHORT.maxlevel = 2  # levels of nested lists: enough for a matrix

# NumPy's `dtype.kind` codes: boolean, signed and unsigned integer, float, and complex.
_REAL_KINDS = "biuf"
_NUMBER_KINDS = "biufc"


def require(ok: ArrayLike, field: str, rule: str, values: ArrayLike) -> None:
    """Raise "`field` must be `rule`", with the first of `values` at which `ok` is false."""
    if not np.all(ok):
        ok, values = np.broadcast_arrays(ok, values)
        first_bad = values.flat[np.argmin(ok)]
        raise ValueError(f"{field} must be {rule}, got {first_bad:g}")


def shown(value: Any) -> str:
    """A short form of a value for a message: one line, and never a whole array."""
    if isinstance(value, np.ndarray) and value.size > 1:
        return f"an array of shape {value.shape}"
    plain_types = (str, int, float, complex, list, tuple, dict, np.generic, type(None))
    if not isinstance(value, plain_types):
        return f"a {type(value).__name__}"
    one_line = " ".join(_SHORT.repr(value).split())
    return one_line[:LONGEST_SHOWN]


def complex_numbers(values: Any, field: str) -> Array:
    """An array of complex numbers, or of floats if no value has an imaginary part."""
    with suppress(TypeError, ValueError):
        array = np.asarray(values)
        if array.dtype.kind in _NUMBER_KINDS:
            if np.any(array.imag):
                return array.astype(complex)
            return array.real.astype(float)
    raise ValueError(f"{field} must be numbers, got {shown(values)}")


def numbers(values: ArrayLike, field: str) -> Array:
    """An array of floats, of any shape."""
    try:
        if values is not None and not np.iscomplexobj(values):
            return np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(f"{field} must be real numbers, got {shown(values)}")


def real_array(values: Any, field: str) -> Array:
    """Like `numbers`, but an array keeps its type."""
    if isinstance(values, np.ndarray) and values.dtype.kind in _REAL_KINDS:
        return np.asarray(values)
    return numbers(values, field)


def number(value: Any, field: str) -> float:
    """One real number. Truth values and text are refused, although NumPy would convert them."""
    if not isinstance(value, bool | str | None):
        array = numbers(value, field)
        if array.ndim == 0:
            return float(array)
    raise ValueError(f"{field} must be one number, got {shown(value)}")


def positive(value: float, field: str) -> float:
    """One finite number above 0."""
    value = number(value, field)
    require(0 < value < np.inf, field, "positive and finite", value)
    return value


def fraction(value: Any, field: str) -> float:
    """A number, or text such as "1/2"."""
    if isinstance(value, str):
        # Text that is no fraction stays text, which `number` refuses.
        with suppress(ValueError, ZeroDivisionError):
            value = Fraction(value)
    return number(value, field)


def generator(rng: Any, purpose: str) -> np.random.Generator:
    """The random generator given, or a new one from a seed. `purpose` says what needs it."""
    is_seed = isinstance(rng, int | np.integer) and rng is not True and rng >= 0
    if is_seed:
        return np.random.default_rng(rng)
    if not isinstance(rng, np.random.Generator | np.random.RandomState):
        raise ValueError(
            f"rng must be a numpy.random.Generator or a seed for {purpose}, got {shown(rng)}"
        )
    return rng  # type: ignore[return-value]


def instance(value: Any, field: str, kind: Any, name: str) -> None:
    """Refuse a value that is not of the type `kind`, which the message calls `name`."""
    if not isinstance(value, kind):
        raise ValueError(f"{field} must be {name}, got {shown(value)}")


def flag(value: Any, field: str) -> bool:
    """True or False. 1 counts as True, and 0 and None as False."""
    has_flag_type = isinstance(value, int | np.bool_ | np.integer | None)
    if not (has_flag_type and value in (0, 1, None)):
        raise ValueError(f"{field} must be True or False, got {shown(value)}")
    return bool(value)


def path(value: Any, field: str) -> Path:
    """A path, which need not exist."""
    if not isinstance(value, str | PathLike):
        raise ValueError(f"{field} must be a path, got {shown(value)}")
    return Path(value)


def count(value: float, field: str) -> int:
    """A whole number from 1 up. It may be given as a float, such as 1e6."""
    value = positive(value, field)
    require(value == int(value), field, "a whole number", value)
    return int(value)


def one_of(value: str, field: str, options: Collection[str]) -> str:
    """One of the names in `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{field} must be one of {', '.join(options)}, got {shown(value)}")
    return value


def axes(baseband: str) -> int:
    """The real dimensions in a chip: 1 in "real" baseband and 2 in "complex"."""
    if one_of(baseband, "baseband", ("real", "complex")) == "real":
        return 1
    return 2


def power_profile(powers: ArrayLike) -> Array:
    """Linear powers, (..., K), with at least one above 0 in each profile."""
    profile = numbers(powers, "powers")
    if profile.ndim == 0 or profile.size == 0:
        raise ValueError(f"powers must be a list with one value per user, got {shown(powers)}")
    strongest = profile.max(axis=-1)
    # The extremes are tested first, so that many good profiles need no mask. NaN fails too.
    if not (profile.min() >= 0 and strongest.max() <= MAX_POWER):
        in_range = (profile >= 0) & (profile <= MAX_POWER)
        require(in_range, "powers", f"finite, from 0 to {MAX_POWER:g}", profile)
    require(strongest > 0, "powers", "above 0 for at least one user", strongest)
    return profile


def per_user(values: ArrayLike, field: str, users: int) -> Array:
    """One number for everybody, of shape (), or one for each user, (..., K)."""
    array = numbers(values, field)
    if array.ndim and array.shape[-1] != users:
        raise ValueError(
            f"{field} must be one number or one for each of the {users} users in powers, "
            f"got {array.shape[-1]} values"
        )
    return array


def per_stream(values: ArrayLike, field: str, streams: int) -> Array:
    """One number for each stream, (M,)."""
    array = numbers(values, field)
    if array.shape != (streams,):
        raise ValueError(
            f"{field} must have one value for each of the {streams} streams, got {shown(values)}"
        )
    return array


def chip_delays(delays: ArrayLike | None, users: int, gain: int) -> Array:
    """Each user's delay, (K,), in whole chips from 0 to N − 1. None stands for no delays."""
    if delays is None:
        delays = 0
    array = np.broadcast_to(per_user(delays, "delays", users), users)
    is_valid = (array >= 0) & (array < gain) & (array == np.floor(array))
    require(is_valid, "delays", f"whole chips from 0 to gain - 1 = {gain - 1}", array)
    return array.astype(int)


def matrix_size(gain: int, streams: float) -> None:
    """Refuse a matrix of sequences, (gain, streams), that would be too large to build."""
    require(gain <= MAX_GAIN, "gain", f"at most {MAX_GAIN}", gain)
    field = "the number of streams (see max_codes and split)"
    require(streams <= MAX_STREAMS, field, f"at most {MAX_STREAMS}", streams)
    entries = gain * streams
    require(entries <= MAX_ENTRIES, "gain × streams", f"at most {MAX_ENTRIES}", entries)
