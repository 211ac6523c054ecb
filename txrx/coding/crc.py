"""The cyclic redundancy checks of 3GPP TS 38.212, section 5.1, on batches of bit rows."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from design.checks import Array
from txrx.numerics.jit import kernel


@dataclass(frozen=True)
class Crc:
    """`polynomial` leaves out the leading term, of degree `length`."""

    length: int
    polynomial: int

    def attach(self, bits: Array) -> Array:
        """(blocks, k) to (blocks, k + length)."""
        if not self.length:
            return bits
        shifts = np.arange(self.length - 1, -1, -1)
        parity = (self._remainders(bits)[:, None] >> shifts) & 1
        return np.hstack([bits, parity.astype(np.uint8)])

    def passes(self, bits: Array) -> Array:
        return np.asarray(self._remainders(bits) == 0) if self.length else np.ones(len(bits), bool)

    def _remainders(self, bits: Array) -> Array:
        whole = bits.shape[1] // 32 * 32
        head = bits.shape[1] - whole
        # Zeros in front do not change a remainder.
        octets = np.zeros((len(bits), 4 + whole // 8), np.uint8)
        octets[:, 4:] = np.packbits(bits[:, head:], axis=1)
        words = octets.view(">u4").astype(np.uint32)
        words[:, 0] = bits[:, :head] @ (1 << np.arange(head - 1, -1, -1))
        remainders = np.empty(len(bits), np.int64)
        _divide(words, _tables(self), remainders)
        return remainders >> (32 - self.length)


NO_CRC = Crc(0, 0)
CRC16 = Crc(16, 0x1021)
CRC24A = Crc(24, 0x864CFB)
CRC24B = Crc(24, 0x800063)


@cache
def _tables(crc: Crc) -> Array:
    """(4, 256): what each byte of a 32-bit word leaves, with the register at the top of a word."""
    divisor = (crc.polynomial | 1 << crc.length) << (32 - crc.length)
    state = np.arange(256, dtype=np.int64) << 8 * np.arange(4)[:, None]
    for _ in range(32):
        state = (state << 1) ^ ((state >> 31) * divisor)
    return state


@kernel
def _divide(words: Array, tables: Array, remainders: Array) -> None:
    for row in range(words.shape[0]):
        state = 0
        for at in range(words.shape[1]):
            word, state = state ^ words[row, at], 0
            for byte in range(4):
                state ^= tables[byte, np.uint8(word >> 8 * byte)]
        remainders[row] = state
