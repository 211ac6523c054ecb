"""Input checks. Every message names the field, the rule and the value.

Each check raises ValueError for a bad value, and returns a good one, converted to the type that
the code works with. `field` is the name by which the user knows the value.
"""

import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# The most characters of a value in a message, which keeps it to a line or two.
LONGEST_SHOWN = 120
# Counts stay below this, so that the sum of two still fits NumPy's 64-bit integers.
COUNT_LIMIT = 2**62


def shown(value: Any) -> str:
    """A short form of a value for a message: one line, and never a whole array."""
    if isinstance(value, np.ndarray) and value.size > 1:
        return f"an array of shape {value.shape}"
    one_line = " ".join(reprlib.repr(value).split())
    return one_line[:LONGEST_SHOWN]


def numbers(value: Any, field: str, kind: type = float) -> Array:
    """An array of any shape, of the type `kind`: int, float or complex."""
    # These are NumPy's `dtype.kind` codes.
    accepted = "iuf"  # signed and unsigned integers, and floats
    if kind is complex:
        accepted += "cU"  # and text such as "1+2j", as scenario files have no complex numbers
    try:
        array = np.asarray(value)
        if array.dtype.kind in accepted:
            return array.astype(kind)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{field} must be numbers, in rows of one length, got {shown(value)}")


def within(value: Any, field: str, low: float, high: float) -> float:
    """One number from `low` to `high`, both included."""
    if isinstance(value, np.ndarray):
        value = value[()]  # an array without axes becomes a scalar, and any other stays as it is
    if not (_is_number(value) and low <= value <= high):
        raise ValueError(f"{field} must be a number from {low:g} to {high:g}, got {shown(value)}")
    return float(value)


def count(value: Any, field: str) -> int:
    """A whole number from 1 up. It may be given as a float, such as 1e6."""
    if not (_is_number(value) and 1 <= value < COUNT_LIMIT and value == int(value)):
        raise ValueError(f"{field} must be a whole number from 1 up, got {shown(value)}")
    return int(value)


def per_user(value: Any, field: str, users: int) -> Array:
    """A number for each user, (K,), from that many or from one for everybody."""
    array = numbers(value, field)
    if array.shape not in ((), (users,)):
        raise ValueError(
            f"{field} must have one value for each of the {users} users, got {array.size} values"
        )
    return np.broadcast_to(array, users)


def generator(rng: Any) -> np.random.Generator:
    """The random generator given, or a new one from a seed."""
    is_seed = isinstance(rng, int | np.integer) and rng is not True and rng >= 0
    if is_seed:
        return np.random.default_rng(rng)
    if not isinstance(rng, np.random.Generator | np.random.RandomState):
        raise ValueError(f"rng must be a numpy.random.Generator or a seed, got {shown(rng)}")
    return rng  # type: ignore[return-value]


def array(value: Any, field: str, axes: int, shape: str) -> Array:
    """A NumPy array of numbers with that many `axes`, which the message describes as `shape`."""
    if not (isinstance(value, np.ndarray) and value.ndim == axes and value.dtype.kind in "biufc"):
        raise ValueError(f"{field} must be an array of shape {shape}, got {shown(value)}")
    return value


def _is_number(value: Any) -> bool:
    """Whether it is one real number. True is not, although Python counts it as an int."""
    return isinstance(value, int | float | np.integer | np.floating) and value is not True
