"""Additive sums over independent units, from which a ratio and its standard error follow.

A unit is a run of symbol intervals that shares no fade and no code block with any other. Each
gives an amount x out of n, and the estimate is Σx/Σn.
"""

import io
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from design.checks import Array


class Sum(IntEnum):
    UNITS, N, NN, X, XX, XN = range(6)


@dataclass(eq=False)
class Ratio:
    """`sums` has the rows of Sum, and a column for each thing measured."""

    sums: Array

    @classmethod
    def of(cls, amounts: Array, sizes: ArrayLike) -> "Ratio":
        """From (..., units) amounts and sizes that broadcast to them."""
        x, n = np.asarray(amounts, float), np.asarray(sizes, float)
        sums = np.empty((len(Sum), *x.shape[:-1]))
        units = x.shape[-1]
        sums[Sum.UNITS], sums[Sum.X], sums[Sum.XX] = units, x @ np.ones(units), np.vecdot(x, x)
        if n.shape[-1:] in ((), (1,)):
            n = n[..., 0] if n.ndim else n
            of_sizes = units * n, units * n * n, sums[Sum.X] * n
        else:
            of_sizes = n.sum(axis=-1), np.vecdot(n, n), np.vecdot(x, n)
        sums[Sum.N], sums[Sum.NN], sums[Sum.XN] = of_sizes
        return cls(sums)

    @property
    def units(self) -> Array:
        return np.asarray(self.sums[Sum.UNITS])

    @property
    def size(self) -> Array:
        return np.asarray(self.sums[Sum.N])

    @property
    def amount(self) -> Array:
        return np.asarray(self.sums[Sum.X])

    @cached_property
    def mean(self) -> Array:
        """NaN where nothing was measured."""
        return np.asarray(self.amount / np.where(self.size > 0, self.size, np.nan))

    @cached_property
    def standard_error(self) -> Array:
        """NaN from a single unit."""
        units, size, size_squares, _, squares, products = self.sums
        scatter = np.maximum(squares - 2 * self.mean * products + self.mean**2 * size_squares, 0)
        return np.asarray(
            np.sqrt(scatter * units / np.where(units > 1, units - 1, np.nan))
            / np.where(size > 0, size, np.nan)
        )

    def __getitem__(self, index: int | slice) -> "Ratio":
        return Ratio(self.sums[:, index])


@dataclass(eq=False)
class Tally:
    """Sums by name, a receiver's or the point's. Added in one order, they give the same bits."""

    sums: dict[str, Array] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.sums)

    def add(self, name: str, sums: Array, receiver: int | None = None) -> None:
        key = _key(name, receiver)
        self.sums[key] = self.sums[key] + sums if key in self.sums else sums

    def raw(self, name: str, receiver: int | None = None) -> Array | None:
        return self.sums.get(_key(name, receiver))

    def whole(self, name: str, receiver: int | None = None) -> Ratio:
        """All columns. If it was not measured there are none, and all values are NaN."""
        sums = self.raw(name, receiver)
        return Ratio(np.full(len(Sum), np.nan) if sums is None else sums)

    def get(self, name: str, receiver: int | None = None, column: int = -1) -> Ratio:
        """One column, by default the total's."""
        ratio = self.whole(name, receiver)
        return ratio[column] if ratio.sums.ndim > 1 else ratio

    def absorb(self, other: "Tally") -> None:
        for name, sums in other.sums.items():
            self.add(name, sums)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez(buffer, **self.sums)  # type: ignore[arg-type]
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, data: bytes) -> "Tally":
        with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
            return cls(dict(arrays))


def _key(name: str, receiver: int | None) -> str:
    return name if receiver is None else f"{receiver}.{name}"


class Scopes:
    """A tally's columns: each of the M streams, then each of the K users, then the total."""

    TOTAL = -1

    def __init__(self, users: Array, user_count: int) -> None:
        self._streams = len(users)
        self._starts = np.flatnonzero(np.diff(users, prepend=-1))
        self._user_rows = len(users) + users[self._starts]
        self._rows = len(users) + user_count + 1

    def user(self, user: int) -> int:
        return self._streams + user

    def summed(self, per_stream: Array) -> Array:
        """(M, ·) values, followed by their sums."""
        streams = len(per_stream)
        out = np.zeros((self._rows, per_stream.shape[1]))
        out[:streams] = per_stream
        alone = len(self._starts) == streams
        out[self._user_rows] = per_stream if alone else np.add.reduceat(out[:streams], self._starts)
        out[-1] = np.ones(streams) @ out[:streams]
        return out
