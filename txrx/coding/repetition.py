"""The repetition code, with which a stream spreads by coding, as in IDMA."""

import numpy as np

from design.checks import Array
from txrx.coding.crc import Crc
from txrx.coding.with_crc import CodecWithCrc


class RepetitionCodec(CodecWithCrc):
    """Sends the whole word several times over. A bit's posterior LLR is the sum over its copies.

    Args:
        word_bits: The bits of the message and its CRC.
        copies: How many times they are sent.
        crc: The CRC, which may be `NO_CRC`.
    """

    def __init__(self, word_bits: int, copies: int, crc: Crc) -> None:
        super().__init__(word_bits * copies, word_bits, crc)
        self._word_bits = word_bits
        self._copies = copies

    def encode_words(self, words: Array) -> Array:
        return np.tile(words, self._copies)

    def decode_words(self, llrs: Array, soft: bool) -> tuple[Array, Array | None]:
        by_copy = llrs.reshape(len(llrs), self._copies, self._word_bits)
        # In single precision, two sure copies that cancel would round away those between them.
        sums = by_copy.sum(axis=1, dtype=np.float64).astype(np.float32)
        words = (sums < 0).astype(np.uint8)
        if not soft:
            return words, None
        return words, np.tile(sums, self._copies)
