"""Constant-composition distribution matching (Schulte and Böcherer, 2016) by range coding.

The sequences of a composition tile [0, 1) in intervals of almost equal width, none wider than
2⁻ᵏ. A message, read as a binary fraction, selects the interval it falls in; no interval can hold
two messages, so the sequence gives the message back.
"""

from dataclasses import dataclass
from functools import cached_property
from math import lgamma, log

import numpy as np

from design.checks import Array
from txrx.numerics.jit import kernel

WINDOW = 2**62  # the range stays within 2⁴⁶ … 2⁶², and moves 16 bits at a time
REFILL = 2**46


@dataclass(frozen=True)
class Matcher:
    """Maps `k` bits to `n` symbols in which symbol a occurs counts[a] times."""

    counts: tuple[int, ...]

    @property
    def n(self) -> int:
        return sum(self.counts)

    @cached_property
    def k(self) -> int:
        sequences = (lgamma(self.n + 1) - sum(lgamma(count + 1) for count in self.counts)) / log(2)
        # Rounding widens an interval by at most n²/2⁴⁶ a symbol, spread over the counts.
        return max(
            0, int(sequences - 1e-6 - 2 * self.n**2 * (log(self.n) + 1) * len(self.counts) / REFILL)
        )

    def match(self, bits: Array) -> Array:
        """(blocks, k) bits to (blocks, n) symbols."""
        padded = np.zeros((len(bits), 16 * self._digits), np.uint8)
        padded[:, 2 : 2 + self.k] = bits
        digits = np.packbits(padded, axis=1).view(">u2").astype(np.uint64)
        symbols = np.empty((len(bits), self.n), np.uint8)
        for row, out in zip(digits, symbols, strict=True):
            _match(row, self._bounds(), out)
        return symbols

    def dematch(self, symbols: Array) -> Array:
        """(blocks, n) symbols to (blocks, k) bits; meaningless if the composition is wrong."""
        digits = np.zeros((len(symbols), self._digits), np.uint64)
        # Adding just under 2⁻ᵏ rounds the interval's start up to the message inside it.
        whole, rest = divmod(2 + self.k, 16)
        digits[:, whole:] = 0xFFFF
        digits[:, whole] = 0xFFFF >> rest
        for row, out in zip(np.ascontiguousarray(symbols), digits, strict=True):
            _dematch(row, self._bounds(), out)
        return np.unpackbits(digits.astype(">u2").view(np.uint8), axis=1)[:, 2 : 2 + self.k]

    @property
    def _digits(self) -> int:
        return self.k // 16 + 8

    def _bounds(self) -> Array:
        """0 and the running totals of the counts."""
        return np.cumsum([0, *self.counts]).astype(np.uint64)


@kernel
def _match(digits: Array, bounds: Array, symbols: Array) -> None:
    one, sixteen = np.uint64(1), np.uint64(16)
    width, value, read = np.uint64(WINDOW), np.uint64(0), 4
    for at in range(4):
        value = (value << sixteen) | digits[at]
    for at in range(len(symbols)):
        left = np.uint64(len(symbols) - at)
        step = width // left
        slot = min(value // step, left - one)
        symbol = 0
        for a in range(1, len(bounds)):
            symbol += bounds[a] <= slot
        low, high = bounds[symbol], bounds[symbol + 1]
        for a in range(1, len(bounds)):
            bounds[a] -= np.uint64(bounds[a] > slot)
        symbols[at] = symbol
        value -= step * low
        width = (width if high == left else step * high) - step * low
        while width <= REFILL:
            value, width, read = (value << sixteen) | digits[read], width << sixteen, read + 1


@kernel
def _dematch(symbols: Array, bounds: Array, digits: Array) -> None:
    sixteen, mask = np.uint64(16), np.uint64(0xFFFF)
    width, last = np.uint64(WINDOW), 3
    for at in range(len(symbols)):
        left, symbol = np.uint64(len(symbols) - at), symbols[at]
        low, high = bounds[symbol], bounds[symbol + 1]
        if low == high:
            break
        for a in range(1, len(bounds)):
            bounds[a] -= np.uint64(bounds[a] > low)
        step = width // left
        digits[last] += step * low
        width = (width if high == left else step * high) - step * low
        while width <= REFILL:
            width, last = width << sixteen, last + 1
    for at in range(len(digits) - 1, 0, -1):
        digits[at - 1] += digits[at] >> sixteen
        digits[at] &= mask
