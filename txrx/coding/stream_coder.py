"""One stream's path from message bits to labelled symbols, and back.

A symbol has one or two *parts* (the two axes of square QAM), and each part has a *label* of
`part_bits` bits. A *plane* holds the same bit of every label in a block. The first plane has the
most significant bits.
"""

from abc import ABC, abstractmethod
from copy import copy
from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.coding.code import LARGEST_SOFT_INPUT, MAX_LLR, Codec
from txrx.coding.patterns import scrambling
from txrx.modulation.alphabet import Alphabet, Evidence
from txrx.numerics.jit import kernel


class Blocks(NamedTuple):
    """A stream's decoded blocks.

    Attributes:
        messages: (blocks, k) bits.
        ok: (blocks,) whether each passed its check.
        labels: On request, the labels that the messages would be sent as, in time order.
        llrs: On request, (part bits, parts of all symbols) LLRs of the label bits.
    """

    messages: Array
    ok: Array
    labels: Array | None = None
    llrs: Array | None = None


class StreamCoder(ABC):
    """Turns a stream's messages into the labels of its symbols, and evidence back into messages.

    Attributes:
        alphabet: The constellation.
        k: The message bits in a block.
        span: The symbols in a block, which is also its length in intervals.
        rate: The code rate.
        scrambling_bits: (span · parts,) ones where a bit of the label is flipped.
        coverage: The share of the intervals that carry blocks.
        decodes_by_levels: Whether the label bits are decoded one after another, which uses all
            that a symbol's estimate tells. Bit-wise LLRs lose some of it.
        has_check: Whether it can tell a failed block from a right one.
        has_trusted_check: Whether a block that passes is all but sure to be right.
        has_soft_output: Whether its decoder gives LLRs.
        is_ldpc: Whether its code is an LDPC code.
        repeats_bits: Whether that reaches its rate by sending bits more than once.
        decodes_side_by_side: Whether it takes as long for one block as for a vector of them.
        largest_soft_input: The magnitude up to which a posterior LLR holds all of its input.
    """

    coverage = 1.0
    decodes_by_levels = False
    has_check = True
    has_trusted_check = True
    has_soft_output = False
    is_ldpc = False
    repeats_bits = False
    decodes_side_by_side = False
    largest_soft_input = LARGEST_SOFT_INPUT

    def __init__(self, alphabet: Alphabet, k: int, span: int, rate: float) -> None:
        self.alphabet = alphabet
        self.k = k
        self.span = span
        self.rate = rate
        self.scrambling_bits = np.zeros(span * alphabet.parts, np.uint8)
        self._original: StreamCoder | None = None

    def scrambled(self, stream: int) -> "StreamCoder":
        """A copy that flips one bit of each label in that stream's own pattern.

        Otherwise an interferer with the same code would send codewords as valid as the wanted one.
        """
        return self.with_scrambling(scrambling(stream, len(self.scrambling_bits)))

    def with_scrambling(self, bits: Array) -> "StreamCoder":
        """A copy with those `scrambling_bits`, which may have a row for each block of a call."""
        coder = copy(self)
        coder.scrambling_bits = bits
        coder._original = self.unscrambled
        return coder

    @property
    def unscrambled(self) -> "StreamCoder":
        """The coder that this one is a scrambled copy of, or else itself."""
        return self._original or self

    def fits(self, intervals: int) -> bool:
        """Whether so many intervals can be decoded on their own."""
        return intervals % self.span == 0

    def starts(self, intervals: int) -> Array:
        """(blocks,): the interval in which each block starts, in a run of so many intervals."""
        return np.arange(0, intervals, self.span)

    def by_interval(self, by_block: Array) -> Array:
        """Repeat each of the values (blocks,) for the intervals that its block is sent in."""
        return np.repeat(by_block, self.span)

    @abstractmethod
    def encode(self, messages: Array) -> Array:
        """Encode message bits (blocks, k) as the labels of parts (blocks, span · parts)."""

    @abstractmethod
    def decode(self, evidence: Evidence, labels: bool = False, llrs: bool = False) -> Blocks:
        """Decode whole blocks.

        Args:
            evidence: What the receiver knows of their symbols, in time order.
            labels: Whether to encode the result again, so that it can be cancelled.
            llrs: Whether to return posterior LLRs, if the decoder has them.
        """


class WrappedCoder(StreamCoder):
    """Sends the symbols of an `inner` coder at other times than that would."""

    def __init__(self, inner: StreamCoder) -> None:
        super().__init__(inner.alphabet, inner.k, inner.span, inner.rate)
        self.inner = inner
        self.decodes_by_levels = inner.decodes_by_levels
        self.has_check = inner.has_check
        self.has_trusted_check = inner.has_trusted_check
        self.has_soft_output = inner.has_soft_output
        self.is_ldpc = inner.is_ldpc
        self.repeats_bits = inner.repeats_bits

    @abstractmethod
    def to_inner(self, evidence: Evidence) -> Evidence:
        """The evidence on the inner coder's symbols, in its order."""

    @abstractmethod
    def from_inner(self, decoded: Blocks) -> Blocks:
        """Its blocks, with their labels and LLRs at the times at which they were sent."""

    def decode(self, evidence: Evidence, labels: bool = False, llrs: bool = False) -> Blocks:
        return self.from_inner(self.inner.decode(self.to_inner(evidence), labels, llrs))


class BitInterleavedCoder(StreamCoder):
    """Bit-interleaved coded modulation: one binary code protects all the label bits.

    Args:
        alphabet: The constellation.
        codec: The binary code.
        placement: The interleaver, as the index of the coded bit for each position in the planes
            (part bits, span · parts). Indices from the codec's n on stand for padding.
    """

    def __init__(self, alphabet: Alphabet, codec: Codec, placement: Array) -> None:
        span = placement.size // alphabet.bits
        super().__init__(alphabet, codec.k, span, codec.rate)
        self.has_check = codec.has_check
        self.has_trusted_check = codec.has_trusted_check
        self.has_soft_output = codec.has_soft_output
        self.is_ldpc = codec.is_ldpc
        self.repeats_bits = codec.repeats_bits
        self.decodes_side_by_side = codec.decodes_side_by_side
        self.largest_soft_input = codec.largest_soft_input
        self.plane_length = span * alphabet.parts
        self._codec = codec.interleaved(placement.ravel())
        # Flipping a uniform bit leaves the probabilities of the points as they are.
        self._scrambled_plane = alphabet.uniform_bits[0]

    def encode(self, messages: Array) -> Array:
        return self._labels(self.to_words(messages))

    def decode(self, evidence: Evidence, labels: bool = False, llrs: bool = False) -> Blocks:
        part_bits = self.alphabet.part_bits
        by_plane = evidence.llrs.reshape(part_bits, -1, self.plane_length)
        by_block = by_plane.swapaxes(0, 1)  # (blocks, part bits, plane length)
        # One pass clips the LLRs, makes them single precision, and lays them out by block.
        channel_llrs = np.empty(by_block.shape, np.float32)
        np.clip(by_block, -MAX_LLR, MAX_LLR, out=channel_llrs)
        scrambling_signs = 1 - 2 * self.scrambling_bits.astype(np.float32)
        channel_llrs[:, self._scrambled_plane] *= scrambling_signs
        words, ok, posterior = self._codec.decode(channel_llrs.reshape(len(by_block), -1), llrs)
        if posterior is not None:
            posterior = posterior.reshape(by_block.shape)
            posterior[:, self._scrambled_plane] *= scrambling_signs
            posterior = posterior.swapaxes(0, 1).reshape(part_bits, -1)  # as the evidence has them
        decided_labels = self._labels(words) if labels else None
        return Blocks(self.to_messages(words), ok, decided_labels, posterior)

    def to_words(self, messages: Array) -> Array:
        """The words (blocks, the codec's k) that enter the code. Shaping overrides this."""
        return messages

    def to_messages(self, words: Array) -> Array:
        """The inverse of `to_words`."""
        return words

    def _labels(self, words: Array) -> Array:
        """(blocks, span · parts): the scrambled labels of the words' codewords."""
        part_bits = self.alphabet.part_bits
        labels = pack(self._codec.encode(words).reshape(-1, part_bits, self.plane_length))
        bits_below = part_bits - 1 - self._scrambled_plane
        labels ^= self.scrambling_bits << bits_below
        return labels


def pack(planes: Array) -> Array:
    """Join bits (blocks, planes, n) into labels (blocks, n), the first plane most significant."""
    labels = np.zeros((len(planes), planes.shape[2]), np.uint8)
    _pack(np.ascontiguousarray(planes), labels)
    return labels


@kernel
def _pack(planes: Array, labels: Array) -> None:
    for block in range(len(planes)):
        block_labels = labels[block]
        for plane in range(planes.shape[1]):
            bits = planes[block, plane]
            for part in range(len(block_labels)):
                block_labels[part] = 2 * block_labels[part] + bits[part]
