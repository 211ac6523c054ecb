"""One stream's path from message bits to labelled symbols, and back from LLRs."""

from copy import copy
from typing import Any

import numpy as np

from design.checks import Array
from txrx.coding.code import Code, Decoded
from txrx.coding.nr_ldpc import NrLdpc
from txrx.modulation.modem import Modem
from txrx.numerics.indexing import gather
from txrx.numerics.jit import kernel

# Interleavers, scrambling and padding are part of the link's definition, known at both ends.
PATTERN_SEED = 38_212


class StreamCoder:
    """A block of `k` message bits becomes a `word` for the code, and then `span` symbols.

    Coded bits lie in planes (part bits, span · parts), most reliable label bit first.
    `placement` gives the coded bit for each place in the planes; those from n on are padding.
    """

    def __init__(self, modem: Modem, code: Code, placement: Array) -> None:
        self.modem, self.k = modem, code.k
        self.span = placement.size // modem.bits
        self._shape = (modem._part_bits, self.span * modem._parts)
        self._padding = pattern().integers(0, 2, placement.size - code.n, np.uint8)
        self._placement: Array | None = placement.ravel().astype(np.uint32)
        self._inverse = np.argsort(placement.ravel())[: code.n].astype(np.uint32)
        self._flips = np.zeros(self._shape[1], np.uint8)
        self.code = code
        if isinstance(code, NrLdpc) and placement.size == code.n:
            # One pass through memory then does both rate matching and interleaving.
            self.code, self._placement = code._reordered(placement.ravel()), None

    def scrambled(self, stream: int) -> "StreamCoder":
        """A copy that flips first label bits in that stream's own pattern.

        Otherwise an interferer with the same code would send codewords as valid as the wanted one.
        """
        other = copy(self)
        other._flips = pattern(stream).integers(0, 2, self._shape[1], np.uint8)
        return other

    def to_words(self, messages: Array) -> Array:
        return messages

    def to_messages(self, words: Array) -> Array:
        return words

    def labels(self, words: Array) -> Array:
        """Encode words (F, code.k) to part labels (F, span · parts)."""
        coded = self.code._encode(words)
        if self._placement is not None:
            padding = np.broadcast_to(self._padding, (len(coded), len(self._padding)))
            coded = gather(np.hstack([coded, padding]), self._placement)
        labels = pack(coded.reshape(-1, *self._shape))
        labels ^= self._flips << (self._shape[0] - 1)
        return labels

    def decode(self, planes: Array, soft: bool = False) -> Decoded:
        """LLRs (part bits, F · span · parts) to words, and to posterior LLRs of the same shape."""
        bits, width = self._shape
        by_block = planes.reshape(bits, -1, width).swapaxes(0, 1)
        rows = np.empty((len(by_block), bits * width), np.float32)
        np.clip(by_block, -1e6, 1e6, out=rows.reshape(by_block.shape))
        signs = 1 - 2 * self._flips.astype(np.float32)
        rows[:, :width] *= signs
        llrs = rows if self._placement is None else gather(rows, self._inverse)
        words, ok, posterior = self.code._decode(llrs, soft)
        if posterior is None:
            return Decoded(words, ok)
        if self._placement is not None:
            posterior = gather(
                np.hstack([posterior, rows[:, : len(self._padding)]]), self._placement
            )
            padded = self._placement >= self.code.n
            posterior[:, padded] = rows[:, padded]
        posterior[:, :width] *= signs
        return Decoded(
            words, ok, posterior.reshape(-1, bits, width).swapaxes(0, 1).reshape(bits, -1)
        )


def pattern(*stream: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(PATTERN_SEED, spawn_key=stream))


def any_coder(modem: Modem, code: Code) -> StreamCoder:
    """Any code, through a pseudo-random bit interleaver."""
    return StreamCoder(modem, code, pattern().permutation(-(-code.n // modem.bits) * modem.bits))


def nr_coder(modem: Modem, k: int, n: int, scatter: bool = False, **decoder: Any) -> StreamCoder:
    """5G NR LDPC with the standard's bit interleaver; `scatter` adds one over time, for fading."""
    span = -(-n // modem.bits)
    places = np.arange(span * modem.bits)
    if n % modem.bits:
        code, planes = NrLdpc(k, n, **decoder), places.reshape(modem._part_bits, -1)
    else:
        code = NrLdpc(k, n, bits_per_symbol=modem.bits, **decoder)
        by_symbol = places.reshape(span, modem._part_bits, modem._parts)
        planes = by_symbol.swapaxes(0, 1).reshape(modem._part_bits, -1)
    return StreamCoder(modem, code, pattern().permutation(planes, axis=1) if scatter else planes)


def pack(planes: Array) -> Array:
    """Bits (F, bits, n) to labels (F, n), first plane most significant."""
    labels = np.zeros((len(planes), planes.shape[2]), np.uint8)
    _pack(np.ascontiguousarray(planes), labels)
    return labels


@kernel
def _pack(planes: Array, labels: Array) -> None:
    for frame in range(len(planes)):
        target = labels[frame]
        for level in range(planes.shape[1]):
            source = planes[frame, level]
            for at in range(len(target)):
                target[at] = 2 * target[at] + source[at]
