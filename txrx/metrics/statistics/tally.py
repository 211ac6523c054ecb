"""Additive sums over independent units, from which a ratio and its standard error follow.

A unit is a run of intervals that shares no slot and no code block with any other. Unit i gives an
amount x_i out of a size n_i, such as bit errors out of bits. The estimate is r = Σx/Σn. To first
order its error is Σ(x_i − r·n_i)/Σn, a sum of independent terms, so over U units

    standard error² = U/(U − 1) · Σ(x_i − r·n_i)² / (Σn)².

This is the ratio estimator of survey sampling (Cochran, Sampling Techniques, 1977). Written out,
it needs only six sums, which add up over passes, batches and workers.
"""

import io
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from design.checks import Array

_declared_keys: set[str] = set()


def declare(keys: Iterable[str]) -> None:
    """Let tallies take these keys. Each metric declares its own."""
    _declared_keys.update(keys)


class Sum(IntEnum):
    """The six sums: U, Σn, Σn², Σx, Σx² and Σxn."""

    UNITS, N, NN, X, XX, XN = range(6)


@dataclass(eq=False)
class Ratio:
    """`sums` has a row for each `Sum`, and may have a further axis for several ratios."""

    sums: Array

    @classmethod
    def of(cls, amounts: Array, sizes: ArrayLike) -> "Ratio":
        """From (..., units) amounts, and sizes that broadcast to them."""
        x = np.asarray(amounts, float)
        n = np.asarray(sizes, float)
        units = x.shape[-1]
        sums = np.empty((len(Sum), *x.shape[:-1]))
        sums[Sum.UNITS] = units
        sums[Sum.X] = x @ np.ones(units)
        sums[Sum.XX] = np.vecdot(x, x)
        if n.shape[-1:] in ((), (1,)):
            size = n[..., 0] if n.ndim else n  # the same for every unit
            sums[Sum.N] = units * size
            sums[Sum.NN] = units * size * size
            sums[Sum.XN] = sums[Sum.X] * size
        else:
            sums[Sum.N] = n.sum(axis=-1)
            sums[Sum.NN] = np.vecdot(n, n)
            sums[Sum.XN] = np.vecdot(x, n)
        return cls(sums)

    @property
    def units(self) -> Array:
        return np.asarray(self.sums[Sum.UNITS])

    @property
    def size(self) -> Array:
        """Σn."""
        return np.asarray(self.sums[Sum.N])

    @property
    def amount(self) -> Array:
        """Σx."""
        return np.asarray(self.sums[Sum.X])

    @property
    def amount_error(self) -> Array:
        """The standard error of Σx itself, or more if units differ in length; NaN from one unit."""
        residual_squares = np.maximum(self.sums[Sum.XX] - self.amount**2 / self.units, 0)
        degrees_of_freedom = np.where(self.units > 1, self.units - 1, np.nan)
        return np.asarray(np.sqrt(residual_squares * self.units / degrees_of_freedom))

    @cached_property
    def mean(self) -> Array:
        """NaN where nothing was measured."""
        return np.asarray(self.amount / np.where(self.size > 0, self.size, np.nan))

    @cached_property
    def standard_error(self) -> Array:
        """NaN from a single unit."""
        units, size, size_squares, _, squares, products = self.sums
        residual_squares = squares - 2 * self.mean * products + self.mean**2 * size_squares
        residual_squares = np.maximum(residual_squares, 0)  # rounding can take it below
        degrees_of_freedom = np.where(units > 1, units - 1, np.nan)
        amount_error = np.sqrt(residual_squares * units / degrees_of_freedom)
        return np.asarray(amount_error / np.where(size > 0, size, np.nan))

    def __getitem__(self, index: int | slice) -> "Ratio":
        return Ratio(self.sums[:, index])


# One for all, so that its mean and error are worked out once, and not for each of many streams.
NOT_MEASURED = Ratio(np.full(len(Sum), np.nan))


class Scopes:
    """What a measurement can be of: each of the M streams, then each of the K users, then all."""

    TOTAL = -1

    def __init__(self, users: Array, user_count: int) -> None:
        self._streams = len(users)
        self._count = self._streams + user_count + 1
        # Only users that have streams get a sum. Their streams are consecutive.
        self._first_streams = np.flatnonzero(np.diff(users, prepend=-1))
        self._user_scopes = self._streams + users[self._first_streams]

    def user(self, user: int) -> int:
        """The number of that user's scope. A stream's is its own number."""
        return self._streams + user

    def summed(self, by_stream: Array) -> Array:
        """(M, ·) values as (scopes, ·): followed by their sums for each user and for all."""
        streams = len(by_stream)
        by_scope = np.zeros((self._count, by_stream.shape[1]))
        by_scope[:streams] = by_stream
        if len(self._first_streams) == streams:
            by_scope[self._user_scopes] = by_stream
        else:
            by_scope[self._user_scopes] = np.add.reduceat(by_scope[:streams], self._first_streams)
        by_scope[self.TOTAL] = np.ones(streams) @ by_scope[:streams]
        return by_scope


@dataclass(eq=False)
class Tally:
    """Sums by key: a receiver's or, with `receiver` None, those that all receivers share.

    Added in one order, tallies give the same result to the last bit. A key that no metric has
    declared is refused, as a slip in it would otherwise read as "not measured".
    """

    sums: dict[str, Array] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.sums)

    def add(self, key: str, sums: Array, receiver: int | None = None) -> None:
        self._add(_stored_key(key, receiver), sums)

    def raw(self, key: str, receiver: int | None = None) -> Array | None:
        """The sums as they were added; None if none were."""
        return self.sums.get(_stored_key(key, receiver))

    def whole(self, key: str, receiver: int | None = None) -> Ratio:
        """All its ratios. If it was not measured there is one, and all its values are NaN."""
        sums = self.raw(key, receiver)
        return NOT_MEASURED if sums is None else Ratio(sums)

    def get(self, key: str, receiver: int | None = None, index: int = Scopes.TOTAL) -> Ratio:
        """One of its ratios, by default the last, which is the total's."""
        ratio = self.whole(key, receiver)
        return ratio[index] if ratio.sums.ndim > 1 else ratio

    def absorb(self, other: "Tally") -> None:
        for stored_key, sums in other.sums.items():
            self._add(stored_key, sums)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, **self.sums)  # type: ignore[arg-type]
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Tally":
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return cls(dict(arrays))

    def _add(self, stored_key: str, sums: Array) -> None:
        if stored_key in self.sums:
            sums = self.sums[stored_key] + sums
        self.sums[stored_key] = sums


def _stored_key(key: str, receiver: int | None) -> str:
    if key not in _declared_keys:
        raise KeyError(
            f"no metric lists {key!r} in its keys; there are {', '.join(sorted(_declared_keys))}"
        )
    return key if receiver is None else f"{receiver}.{key}"
