"""The cyclic redundancy checks (CRCs) of 3GPP TS 38.212, section 5.1, on batches of blocks.

Read a block's bits as a polynomial a(D) over GF(2), with the first bit as the highest power. For a
generator g(D) of degree L, the parity is a(D) Dᴸ mod g(D). A block with its parity appended is a
multiple of g(D), so the same division checks it.

The division takes 32 bits at a time. It is linear, so the remainder of a 32-bit word is the XOR
of the remainders of its four bytes, which are looked up in tables.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from design.checks import Array
from txrx.numerics.jit import kernel

BYTE_BITS = 8
# The bytes that one step of the division takes. They hold the longest CRC.
WORD_BYTES = 4
WORD_BITS = BYTE_BITS * WORD_BYTES


@dataclass(frozen=True)
class Crc:
    """A cyclic redundancy check.

    Attributes:
        length: L, the number of parity bits. With 0, nothing is added and every block passes.
        polynomial: The generator without its leading term Dᴸ. Bit i is the coefficient of Dⁱ.
    """

    length: int
    polynomial: int

    def attach(self, bits: Array) -> Array:
        """Append the parity to bits (blocks, k), which gives (blocks, k + length)."""
        if not self.length:
            return bits
        powers = np.arange(self.length - 1, -1, -1)
        parity = (self._remainders(bits)[:, None] >> powers) & 1
        return np.hstack([bits, parity.astype(np.uint8)])

    def passes(self, bits: Array) -> Array:
        """(blocks,): whether each row of bits (blocks, k + length) ends in its right parity."""
        if not self.length:
            return np.ones(len(bits), bool)
        return np.asarray(self._remainders(bits) == 0)

    def _remainders(self, bits: Array) -> Array:
        """(blocks,): a(D) Dᴸ mod g(D) of each row, as an integer."""
        whole_words, head_bits = divmod(bits.shape[1], WORD_BITS)
        # The odd bits at the front get a word of their own. Zeros before them change nothing.
        octets = np.zeros((len(bits), WORD_BYTES * (1 + whole_words)), np.uint8)
        octets[:, WORD_BYTES:] = np.packbits(bits[:, head_bits:], axis=1)
        words = octets.view(">u4").astype(np.uint32)
        head_weights = 1 << np.arange(head_bits - 1, -1, -1)
        words[:, 0] = bits[:, :head_bits] @ head_weights
        registers = np.empty(len(bits), np.int64)
        _divide(words, _byte_tables(self), registers)
        return registers >> (WORD_BITS - self.length)


NO_CRC = Crc(0, 0)
# The generators have the standard's names.
CRC16 = Crc(16, 0x1021)
CRC24A = Crc(24, 0x864CFB)
CRC24B = Crc(24, 0x800063)


@cache
def _byte_tables(crc: Crc) -> Array:
    """(4, 256): the remainder of each value of each byte of a word, from the lowest byte up.

    A remainder lies in the top L bits of a 32-bit register, so that every CRC is divided alike.
    """
    generator = crc.polynomial | (1 << crc.length)
    divisor = generator << (WORD_BITS - crc.length)
    byte_shifts = BYTE_BITS * np.arange(WORD_BYTES)[:, None]
    registers = np.arange(2**BYTE_BITS, dtype=np.int64) << byte_shifts
    for _ in range(WORD_BITS):
        top_bits = registers >> (WORD_BITS - 1)
        registers = (registers << 1) ^ (top_bits * divisor)
    return registers


@kernel
def _divide(words: Array, tables: Array, registers: Array) -> None:
    """Fill registers (blocks,) with the remainders of the rows of words (blocks, words)."""
    for block in range(words.shape[0]):
        register = 0
        for index in range(words.shape[1]):
            word = register ^ words[block, index]
            register = 0
            for byte in range(WORD_BYTES):
                register ^= tables[byte, np.uint8(word >> (BYTE_BITS * byte))]
        registers[block] = register
