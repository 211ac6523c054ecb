"""Terminated feedforward convolutional codes, punctured or not."""

import numpy as np

from design.checks import Array
from txrx.coding.crc import Crc
from txrx.coding.trellis.decoders import extrinsic_llrs, likeliest_inputs
from txrx.coding.trellis.generators import constraint_length, trellis_of
from txrx.coding.trellis.groups import grouped, ungrouped
from txrx.coding.trellis.tables import outputs_along
from txrx.coding.with_crc import CodecWithCrc
from txrx.numerics.indexing import gather


class ConvolutionalCodec(CodecWithCrc):
    """A convolutional code, whose word is followed by the zeros that bring it back to state 0.

    Without soft output, the decoder finds the likeliest word, by the Viterbi algorithm. With it,
    it finds the likeliest value of each bit, by the BCJR algorithm.

    Args:
        generators: The taps of each output, as `checked_generators` returns them.
        is_sent: (steps, outputs) whether each output of each step is sent, in the tail too.
        crc: The CRC, which may be `NO_CRC`.
    """

    decodes_side_by_side = True

    def __init__(self, generators: tuple[int, ...], is_sent: Array, crc: Crc) -> None:
        self._steps, outputs = is_sent.shape
        self._tail_bits = constraint_length(generators) - 1
        self._word_bits = self._steps - self._tail_bits
        super().__init__(int(is_sent.sum()), self._word_bits, crc)
        self._trellis = trellis_of(generators)
        self._is_punctured = not is_sent.all()
        self._sent_outputs = np.flatnonzero(is_sent).astype(np.uint32)
        # The decoders count a step's input as its first bit, of which nothing is received.
        self._step_bits = 1 + outputs
        self._sent_bits = np.flatnonzero(np.pad(is_sent, ((0, 0), (1, 0))))

    def encode_words(self, words: Array) -> Array:
        tail = np.zeros((len(words), self._tail_bits), np.uint8)
        outputs = outputs_along(self._trellis, np.hstack([words, tail]))
        if self._is_punctured:
            return gather(outputs, self._sent_outputs)
        return outputs

    def decode_words(self, llrs: Array, soft: bool) -> tuple[Array, Array | None]:
        blocks = len(llrs)
        received = grouped(llrs)
        groups, _, lanes = received.shape
        by_bit = np.zeros((groups, self._steps * self._step_bits, lanes), np.float32)
        by_bit[:, self._sent_bits] = received
        by_step = by_bit.reshape(groups, self._steps, self._step_bits, lanes)
        if not soft:
            inputs = likeliest_inputs(self._trellis, by_step)
            return ungrouped(inputs[:, : self._word_bits], blocks), None
        extrinsics = extrinsic_llrs(self._trellis, by_step, is_terminated=True)
        is_one = extrinsics[:, : self._word_bits, 0] < 0
        sent_extrinsics = np.take(extrinsics.reshape(by_bit.shape), self._sent_bits, axis=1)
        posterior = received + sent_extrinsics
        return ungrouped(is_one.view(np.uint8), blocks), ungrouped(posterior, blocks)
