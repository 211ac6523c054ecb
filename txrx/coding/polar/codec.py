"""The polar code of a link."""

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.code import Codec, Decoded
from txrx.coding.crc import CRC16
from txrx.coding.polar.frozen_set import sound_frozen_set
from txrx.modulation.constellations import import_commpy

# LLRs are clipped to this magnitude, as CommPy's exponentials overflow on very sure bits.
MAX_COMMPY_LLR = 30
# About what a short polar code needs beyond the SNR at which its rate is the capacity, in dB.
POLAR_GAP_DB = 2.5


class PolarCodec(Codec):
    """A polar code, built for the SNR at which its rate works.

    CommPy adds the CRC itself, because its list decoder uses the CRC to pick among the paths.

    Args:
        n: The coded bits in a block.
        word_bits: The positions that are not frozen, which hold the message and its CRC.
        crc: Whether blocks carry a 16-bit CRC.
    """

    def __init__(self, n: int, word_bits: int, crc: bool) -> None:
        commpy = import_commpy()
        self.crc_bits = CRC16.length if crc else 0
        self.has_check = bool(self.crc_bits)
        self.k = word_bits - self.crc_bits
        self.n = n
        checks.require(self.k > 0, "rate × n", f"above {self.crc_bits}", word_bits)
        # A real Gaussian channel carries R = ½ log2(1 + 2 Es/N0), so Es/N0 = (2²ᴿ − 1)/2.
        snr_at_capacity = (4**self.rate - 1) / 2
        design_snr_db = 10 * np.log10(snr_at_capacity) + POLAR_GAP_DB
        commpy_crc = commpy.CRC.crc16_xmodem() if crc else None
        proposed = commpy.PolarCode(n, word_bits, design_snr_db=design_snr_db).frozen
        frozen = sound_frozen_set(proposed, design_snr_db)
        self._code = commpy.PolarCode(n, self.k, crc=commpy_crc, frozen=frozen)

    def encode(self, bits: Array) -> Array:
        return np.array([self._code.encode(block) for block in bits])

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        # A path is its message, its codeword and its rank in the list.
        bounded = np.clip(llrs.astype(float), -MAX_COMMPY_LLR, MAX_COMMPY_LLR)
        paths = [self._code.decode(block) for block in bounded]
        bits = np.array([path[0] for path in paths])
        codewords = np.array([path[1] for path in paths])
        # Encoding adds the CRC, so a path that passed is what its message encodes to.
        passed = np.all(self.encode(bits) == codewords, axis=1)
        return Decoded(bits, passed & llrs.any(axis=1))
