"""The part that the convolutional, turbo and repetition codes share: an optional CRC."""

from abc import abstractmethod

from design.checks import Array
from txrx.coding.code import Codec, Decoded
from txrx.coding.crc import Crc


class CodecWithCrc(Codec):
    """A code that has no check of its own. It encodes *words*: messages followed by their CRC.

    Args:
        n: The coded bits in a block.
        word_bits: The bits in a word.
        crc: The CRC, which may be `NO_CRC`.
    """

    has_soft_output = True

    def __init__(self, n: int, word_bits: int, crc: Crc) -> None:
        self.n = n
        self.k = word_bits - crc.length
        self.crc_bits = crc.length
        self.has_check = crc.length > 0
        self._crc = crc

    @abstractmethod
    def encode_words(self, words: Array) -> Array:
        """Encode uint8 words (blocks, word_bits) as coded bits (blocks, n)."""

    @abstractmethod
    def decode_words(self, llrs: Array, soft: bool) -> tuple[Array, Array | None]:
        """The uint8 words (blocks, word_bits), and if `soft` the posterior LLRs (blocks, n)."""

    def encode(self, bits: Array) -> Array:
        return self.encode_words(self._crc.attach(bits))

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        words, posterior = self.decode_words(llrs, soft)
        # With nothing received, a decoder may answer with zeros, which pass any CRC.
        ok = self._crc.passes(words) & llrs.any(axis=1)
        return Decoded(words[:, : self.k], ok, posterior)
