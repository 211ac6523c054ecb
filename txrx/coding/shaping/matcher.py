"""Constant-composition distribution matching (Schulte and Böcherer, 2016) by range coding.

A matcher turns uniform bits into a sequence in which each symbol occurs a given number of times.
The sequences of that composition tile [0, 1) in *cells* of almost equal width, none wider than
2⁻ᵏ. A message, read as a binary fraction, selects the cell it falls in. No cell can hold two
messages, so the sequence gives the message back.

The cell is found one symbol at a time. The current range is divided among the symbols in
proportion to how many of each are still to come, and the part that holds the message becomes the
new range. Fractions are numbers in base 2¹⁶, of which only a window of four digits is in use.
"""

from dataclasses import dataclass
from functools import cached_property
from math import lgamma, log

import numpy as np

from design.checks import Array
from txrx.numerics.jit import kernel

# The window moves on by one digit of this many bits at a time.
DIGIT_BITS = 16
DIGIT_MASK = 2**DIGIT_BITS - 1
# The digits in the window, which is one 64-bit integer.
WINDOW_DIGITS = 4
# Zeros before the binary point, which leave the window room for the number 1 and for carries.
HEADROOM_BITS = 2
# The width of [0, 1) at the start, in units of the window's last bit: 2⁶².
FULL_WIDTH = 2 ** (WINDOW_DIGITS * DIGIT_BITS - HEADROOM_BITS)
# The window moves when the range has shrunk to this width, 2⁴⁶, and has room for another digit.
MIN_WIDTH = FULL_WIDTH >> DIGIT_BITS
# Digits after the message's own, since the window ends up beyond the message's last bit.
SPARE_DIGITS = 8
# In bits, an allowance for the floating-point error in the logarithm of the number of sequences.
LOG_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Matcher:
    """Maps `k` bits to `n` symbols in which symbol a occurs counts[a] times."""

    counts: tuple[int, ...]

    @property
    def n(self) -> int:
        return sum(self.counts)

    @cached_property
    def k(self) -> int:
        """The most message bits for which no cell is wider than 2⁻ᵏ.

        With exact arithmetic that is log2 of the number of sequences, n!/∏ counts[a]!. But each
        division of the range leaves a remainder below n, which goes to the last symbol. If c of
        that symbol are still to come, its part grows by a fraction below n²/(c · MIN_WIDTH). The
        sum of 1/c over a symbol's occurrences is at most ln n + 1, and a growth by the fraction x
        costs less than 2x bits.
        """
        log_orderings = sum(lgamma(count + 1) for count in self.counts)
        sequence_bits = (lgamma(self.n + 1) - log_orderings) / log(2)
        rounding_bits = 2 * self.n**2 * (log(self.n) + 1) * len(self.counts) / MIN_WIDTH
        return max(0, int(sequence_bits - LOG_TOLERANCE - rounding_bits))

    def match(self, bits: Array) -> Array:
        """Map bits (blocks, k) to symbols (blocks, n)."""
        padded = np.zeros((len(bits), DIGIT_BITS * self._digit_count), np.uint8)
        padded[:, HEADROOM_BITS : HEADROOM_BITS + self.k] = bits
        digits = np.packbits(padded, axis=1).view(">u2").astype(np.uint64)
        symbols = np.empty((len(bits), self.n), np.uint8)
        for block_digits, block_symbols in zip(digits, symbols, strict=True):
            _match(block_digits, self._cumulative_counts(), block_symbols)
        return symbols

    def dematch(self, symbols: Array) -> Array:
        """Map symbols (blocks, n) back to bits (blocks, k). Wrong counts give meaningless bits."""
        digits = np.zeros((len(symbols), self._digit_count), np.uint64)
        # The kernel adds the start of the cell to this number, which is just under 2⁻ᵏ. Dropping
        # the bits after the k-th then rounds the start up to the message inside the cell.
        whole_digits, further_bits = divmod(HEADROOM_BITS + self.k, DIGIT_BITS)
        digits[:, whole_digits:] = DIGIT_MASK
        digits[:, whole_digits] = DIGIT_MASK >> further_bits
        for block_symbols, block_digits in zip(np.ascontiguousarray(symbols), digits, strict=True):
            _dematch(block_symbols, self._cumulative_counts(), block_digits)
        bits = np.unpackbits(digits.astype(">u2").view(np.uint8), axis=1)
        return bits[:, HEADROOM_BITS : HEADROOM_BITS + self.k]

    @property
    def _digit_count(self) -> int:
        return self.k // DIGIT_BITS + SPARE_DIGITS

    def _cumulative_counts(self) -> Array:
        """0 and the running totals of the counts, in a new array for a kernel to count down."""
        return np.cumsum([0, *self.counts]).astype(np.uint64)


@kernel
def _match(digits: Array, cumulative: Array, symbols: Array) -> None:
    """Fill `symbols` with the sequence whose cell holds the fraction with those `digits`.

    Think of the symbols still to come as sorted, and each given an equal `share` of the range.
    Symbol a then has the ranks from cumulative[a] up to cumulative[a + 1]. All numbers are
    unsigned, because Numba turns a mix of signed and unsigned 64-bit integers into floats.
    """
    one = np.uint64(1)
    digit_bits = np.uint64(DIGIT_BITS)
    width = np.uint64(FULL_WIDTH)
    offset = np.uint64(0)  # of the message, from the start of the range
    next_digit = WINDOW_DIGITS
    for digit in range(WINDOW_DIGITS):
        offset = (offset << digit_bits) | digits[digit]
    for position in range(len(symbols)):
        remaining = np.uint64(len(symbols) - position)
        share = width // remaining
        rank = min(offset // share, remaining - one)
        # Counting comparisons avoids branches, which the processor could not predict.
        symbol = 0
        for a in range(1, len(cumulative)):
            symbol += cumulative[a] <= rank
        low = cumulative[symbol]
        high = cumulative[symbol + 1]
        for a in range(1, len(cumulative)):
            cumulative[a] -= np.uint64(cumulative[a] > rank)
        symbols[position] = symbol
        offset -= share * low
        # The last symbol also takes what the division left over.
        end = width if high == remaining else share * high
        width = end - share * low
        while width <= MIN_WIDTH:
            offset = (offset << digit_bits) | digits[next_digit]
            width = width << digit_bits
            next_digit += 1


@kernel
def _dematch(symbols: Array, cumulative: Array, digits: Array) -> None:
    """Add the start of the cell of `symbols` to `digits`, narrowing the range as `_match` does."""
    digit_bits = np.uint64(DIGIT_BITS)
    digit_mask = np.uint64(DIGIT_MASK)
    width = np.uint64(FULL_WIDTH)
    last_digit = WINDOW_DIGITS - 1
    for position in range(len(symbols)):
        remaining = np.uint64(len(symbols) - position)
        symbol = symbols[position]
        low = cumulative[symbol]
        high = cumulative[symbol + 1]
        if low == high:
            # The symbol has come too often, so the block was decoded wrongly.
            break
        for a in range(1, len(cumulative)):
            cumulative[a] -= np.uint64(cumulative[a] > low)
        share = width // remaining
        digits[last_digit] += share * low
        end = width if high == remaining else share * high
        width = end - share * low
        while width <= MIN_WIDTH:
            width = width << digit_bits
            last_digit += 1
    # Digits were allowed to overflow into their 64 bits, so that all carries take one pass.
    for digit in range(len(digits) - 1, 0, -1):
        digits[digit - 1] += digits[digit] >> digit_bits
        digits[digit] &= digit_mask
