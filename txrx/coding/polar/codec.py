"""The polar code of a link. It is CommPy's code, with kernels that take a batch of blocks."""

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.code import Codec, Decoded
from txrx.coding.crc import BYTE_BITS, CRC16, NO_CRC
from txrx.coding.polar.frozen_set import sound_frozen_set
from txrx.coding.polar.list_decoder import list_decode
from txrx.coding.polar.list_kernel import PATHS
from txrx.coding.polar.transform import transform
from txrx.modulation.constellations import import_commpy
from txrx.numerics.indexing import gather, scatter_add

# About what a short polar code needs beyond the SNR at which its rate is the capacity, in dB.
POLAR_GAP_DB = 2.5


class PolarCodec(Codec):
    """A polar code, built for the SNR at which its rate works.

    The decoder returns the likeliest of its paths that passes the CRC, or else the likeliest.

    Args:
        n: The coded bits in a block.
        word_bits: The positions that are not frozen, which hold the message and its CRC.
        crc: Whether blocks carry a 16-bit CRC.

    Attributes:
        frozen: (n,) true at the frozen positions.
    """

    def __init__(self, n: int, word_bits: int, crc: bool) -> None:
        self._crc = CRC16 if crc else NO_CRC
        self.crc_bits = self._crc.length
        self.has_check = bool(self.crc_bits)
        self.k = word_bits - self.crc_bits
        self.n = n
        checks.require(self.k > 0, "rate × n", f"above {self.crc_bits}", word_bits)
        # A real Gaussian channel carries R = ½ log2(1 + 2 Es/N0), so Es/N0 = (2²ᴿ − 1)/2.
        snr_at_capacity = (4**self.rate - 1) / 2
        design_snr_db = 10 * np.log10(snr_at_capacity) + POLAR_GAP_DB
        proposed = import_commpy().PolarCode(n, word_bits, design_snr_db=design_snr_db).frozen
        self.frozen = sound_frozen_set(proposed, design_snr_db)
        self._free_positions = np.flatnonzero(~self.frozen).astype(np.uint32)

    def encode(self, bits: Array) -> Array:
        words = np.hstack([bits, self._parity(bits)])
        codewords = scatter_add(words, self._free_positions, self.n)
        transform(codewords)
        return codewords

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        paths = list_decode(llrs, self.frozen)
        transform(paths)
        # Bit i of these bytes is the message and CRC of the path of rank i.
        ranked_words = gather(paths, self._free_positions)
        bits = ranked_words[:, : self.k] & 1
        ok = np.zeros(len(llrs), bool)
        for rank in range(PATHS):
            undecided = np.flatnonzero(~ok)
            if not len(undecided):
                break
            words = (ranked_words[undecided] >> rank) & 1
            messages = words[:, : self.k]
            passed = np.all(words[:, self.k :] == self._parity(messages), axis=1)
            bits[undecided[passed]] = messages[passed]
            ok[undecided] = passed
        return Decoded(bits, ok & llrs.any(axis=1))

    def _parity(self, messages: Array) -> Array:
        """(blocks, crc_bits). CommPy's CRC takes whole bytes, so zeros fill up the last one."""
        filling = np.zeros((len(messages), -self.k % BYTE_BITS), np.uint8)
        filled = np.hstack([messages, filling])
        return self._crc.attach(filled)[:, filled.shape[1] :]
