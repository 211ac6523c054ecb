"""One stream's path from message bits to labelled symbols, and back."""

from abc import ABC, abstractmethod
from copy import copy
from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.coding.code import Codec
from txrx.coding.patterns import scrambling
from txrx.modulation.alphabet import Alphabet, Evidence
from txrx.numerics.jit import kernel


class Blocks(NamedTuple):
    """Decoded `messages` (blocks, k) and whether each is `ok`.

    On request, the `labels` that they would be sent as, and the label bits' posterior `llrs`.
    """

    messages: Array
    ok: Array
    labels: Array | None = None
    llrs: Array | None = None


class StreamCoder(ABC):
    """A block of `k` message bits becomes `span` symbols of an `alphabet`, at code `rate`."""

    coverage = 1.0  # the share of the intervals that carry blocks
    decodes_by_levels = False  # if so, it uses all that a symbol's estimate tells
    has_check = True  # which tells a failed block from a right one

    def __init__(self, alphabet: Alphabet, k: int, span: int, rate: float) -> None:
        self.alphabet, self.k, self.span, self.rate = alphabet, k, span, rate
        self.flips = np.zeros(span * alphabet.parts, np.uint8)

    def scrambled(self, stream: int) -> "StreamCoder":
        """A copy that flips one bit of each label in that stream's own pattern.

        Otherwise an interferer with the same code would send codewords as valid as the wanted one.
        """
        other = copy(self)
        other.flips = scrambling(stream, len(self.flips))
        return other

    def fits(self, intervals: int) -> bool:
        """Whether so many intervals can be decoded on their own."""
        return intervals % self.span == 0

    def starts(self, intervals: int) -> Array:
        """The interval in which each block starts."""
        return np.arange(0, intervals, self.span)

    def by_symbol(self, by_block: Array) -> Array:
        """(blocks,) values, each repeated for the intervals that its block is sent in."""
        return np.repeat(by_block, self.span)

    @abstractmethod
    def encode(self, messages: Array) -> Array:
        """(blocks, k) bits to part labels (blocks, span · parts)."""

    @abstractmethod
    def decode(self, evidence: Evidence, labels: bool = False, llrs: bool = False) -> Blocks:
        """From evidence on whole blocks, in time order."""


class BitInterleavedCoder(StreamCoder):
    """One code for all label bits, which lie in planes (part bits, span · parts).

    `placement` gives the coded bit for each place in the planes; those from n on are padding.
    """

    def __init__(self, alphabet: Alphabet, codec: Codec, placement: Array) -> None:
        super().__init__(alphabet, codec.k, placement.size // alphabet.bits, codec.rate)
        self.has_check = codec.has_check
        self._codec = codec.interleaved(placement.ravel())
        self.shape = (alphabet.part_bits, len(self.flips))
        self._flipped_plane = alphabet.uniform_bits[0]

    def encode(self, messages: Array) -> Array:
        return self._labels(self.to_words(messages))

    def decode(self, evidence: Evidence, labels: bool = False, llrs: bool = False) -> Blocks:
        planes = evidence.llrs.reshape(self.shape[0], -1, self.shape[1]).swapaxes(0, 1)
        by_block = np.clip(planes, -1e6, 1e6, out=np.empty(planes.shape, np.float32))
        signs = 1 - 2 * self.flips.astype(np.float32)
        by_block[:, self._flipped_plane] *= signs
        words, ok, posterior = self._codec.decode(by_block.reshape(len(planes), -1), llrs)
        if posterior is not None:
            posterior = posterior.reshape(planes.shape)
            posterior[:, self._flipped_plane] *= signs
            posterior = posterior.swapaxes(0, 1).reshape(self.shape[0], -1)
        relabelled = self._labels(words) if labels else None
        return Blocks(self.to_messages(words), ok, relabelled, posterior)

    def to_words(self, messages: Array) -> Array:
        """What enters the code."""
        return messages

    def to_messages(self, words: Array) -> Array:
        return words

    def _labels(self, words: Array) -> Array:
        labels = pack(self._codec.encode(words).reshape(-1, *self.shape))
        labels ^= self.flips << (self.shape[0] - 1 - self._flipped_plane)
        return labels


def pack(planes: Array) -> Array:
    """Bits (blocks, bits, n) to labels (blocks, n), first plane most significant."""
    labels = np.zeros((len(planes), planes.shape[2]), np.uint8)
    _pack(np.ascontiguousarray(planes), labels)
    return labels


@kernel
def _pack(planes: Array, labels: Array) -> None:
    for block in range(len(planes)):
        target = labels[block]
        for level in range(planes.shape[1]):
            source = planes[block, level]
            for at in range(len(target)):
                target[at] = 2 * target[at] + source[at]
