"""The turbo code of rate 1/3, with two recursive encoders that are not terminated."""

import numpy as np

from design.checks import Array
from txrx.coding.crc import Crc
from txrx.coding.trellis.decoders import extrinsic_llrs
from txrx.coding.trellis.groups import grouped, ungrouped
from txrx.coding.trellis.tables import outputs_along, tabulated
from txrx.coding.with_crc import CodecWithCrc
from txrx.modulation.constellations import import_commpy
from txrx.numerics.indexing import gather

# The usual (13, 15) recursive encoder, in CommPy's notation, where bit i is the coefficient of Dⁱ.
CONSTITUENT = {"constraint_length": 4, "feedback": 0o15, "feedforward": 0o13}
# The bits of a branch of either encoder.
INPUT, PARITY = 0, 1


class TurboCodec(CodecWithCrc):
    """Sends the word, the parity of the word, and the parity of the interleaved word.

    In an iteration, each encoder's BCJR decoder runs once, with the other's extrinsic LLRs of the
    word as its priors. Every block gets all of the iterations. To stop at the first word that
    passes the CRC would let more wrong words through, and leave the posteriors unfinished.

    Args:
        word_bits: The bits of the message and its CRC.
        iterations: The iterations of the decoder.
        crc: The CRC, which may be `NO_CRC`.
        interleaver: The bit of the word that the second encoder takes at each step. By default
            it is CommPy's pseudo-random one.
    """

    decodes_side_by_side = True

    def __init__(
        self, word_bits: int, iterations: int, crc: Crc, interleaver: Array | None = None
    ) -> None:
        definition = import_commpy().TurboCode(word_bits, interleaver=interleaver, **CONSTITUENT)
        super().__init__(definition.n, word_bits, crc)
        self._iterations = iterations
        self._trellis = tabulated(definition.trellis.next_state, definition.trellis.parity)
        self._interleaver = definition.interleaver.astype(np.uint32)
        self._deinterleaver = definition.deinterleaver

    def encode_words(self, words: Array) -> Array:
        first_parity = outputs_along(self._trellis, words)
        second_parity = outputs_along(self._trellis, gather(words, self._interleaver))
        return np.hstack([words, first_parity, second_parity])

    def decode_words(self, llrs: Array, soft: bool) -> tuple[Array, Array | None]:
        received = grouped(llrs)
        systematic, first_parity, second_parity = np.split(received, 3, axis=1)
        first_llrs = np.stack([systematic, first_parity], axis=2)
        second_llrs = np.stack([systematic, second_parity], axis=2)
        from_second = np.zeros_like(systematic)
        for _ in range(self._iterations):
            first_llrs[:, :, INPUT] = systematic + from_second
            first = extrinsic_llrs(self._trellis, first_llrs, is_terminated=False)
            from_first = first[:, :, INPUT]
            second_llrs[:, :, INPUT] = np.take(systematic + from_first, self._interleaver, axis=1)
            second = extrinsic_llrs(self._trellis, second_llrs, is_terminated=False)
            from_second = np.take(second[:, :, INPUT], self._deinterleaver, axis=1)

        word_extrinsics = from_first + from_second
        is_one = systematic + word_extrinsics < 0
        words = ungrouped(is_one.view(np.uint8), len(llrs))
        if not soft:
            return words, None
        extrinsics = np.hstack([word_extrinsics, first[:, :, PARITY], second[:, :, PARITY]])
        return words, ungrouped(received + extrinsics, len(llrs))
