"""The cyclic redundancy checks of 3GPP TS 38.212, section 5.1, on batches of bit rows."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from design.checks import Array
from txrx.native.jit import kernel


@dataclass(frozen=True)
class Crc:
    """`polynomial` leaves out the leading term, of degree `length`."""

    length: int
    polynomial: int

    def attach(self, bits: Array) -> Array:
        """(F, k) to (F, k + length)."""
        if not self.length:
            return bits
        shifts = np.arange(self.length - 1, -1, -1)
        parity = (self._remainders(bits)[:, None] >> shifts) & 1
        return np.hstack([bits, parity.astype(np.uint8)])

    def passes(self, bits: Array) -> Array:
        return np.asarray(self._remainders(bits) == 0) if self.length else np.ones(len(bits), bool)

    def _remainders(self, bits: Array) -> Array:
        # Zeros in front do not change a remainder.
        front = np.zeros((len(bits), -bits.shape[1] % 8), np.uint8)
        octets = np.packbits(np.hstack([front, bits]), axis=1)
        remainders = np.empty(len(bits), np.int64)
        _divide(octets, _table(self), self.length, remainders)
        return remainders


NO_CRC = Crc(0, 0)
CRC16 = Crc(16, 0x1021)
CRC24A = Crc(24, 0x864CFB)
CRC24B = Crc(24, 0x800063)


@cache
def _table(crc: Crc) -> Array:
    state = np.arange(256, dtype=np.int64) << (crc.length - 8)
    for _ in range(8):
        state = (state << 1) ^ ((state >> (crc.length - 1)) * (crc.polynomial | 1 << crc.length))
    return state


@kernel
def _divide(octets: Array, table: Array, length: int, remainders: Array) -> None:
    mask = (1 << length) - 1
    for row in range(octets.shape[0]):
        state = 0
        for at in range(octets.shape[1]):
            state = ((state << 8) & mask) ^ table[
                np.uint8((state >> (length - 8)) ^ octets[row, at])
            ]
        remainders[row] = state
