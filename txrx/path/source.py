"""Random messages, and the symbols that carry them."""

from math import ceil

import numpy as np
from numpy.typing import DTypeLike

from channel import white_noise
from design.checks import Array
from txrx.model.mcs import Mcs
from txrx.model.transmission import Sent
from txrx.modulation.alphabet import NO_LABELS, Alphabet

BITS_PER_BYTE = 8
BYTES_PER_DRAW = 8  # the generator is fastest when asked for whole 64-bit words


def draw_sent(
    mcs: Mcs, snapshots: int, intervals: int, dtype: DTypeLike, rng: np.random.Generator
) -> Sent:
    """Random messages for all streams, encoded and mapped, for `intervals` in each snapshot."""
    messages = []
    for coder in mcs.coders:
        blocks = len(coder.starts(snapshots * intervals))
        messages.append(random_messages(blocks, coder.k, rng))

    symbols = np.empty((len(mcs.alphabets), snapshots, intervals), dtype)
    labels: dict[Alphabet | None, Array] = {}
    for alphabet, streams in mcs.by_alphabet.items():
        shape = (len(streams), snapshots, intervals)
        if alphabet and mcs.coders:
            encoded = [mcs.coders[stream].encode(messages[stream]).ravel() for stream in streams]
            labels[alphabet] = np.concatenate(encoded)
            mapped = alphabet.map(labels[alphabet], symbols.real.dtype).reshape(shape)
        else:
            mapped, labels[alphabet] = random_symbols(alphabet, shape, dtype, rng)
        if mapped.shape == symbols.shape and mapped.dtype == symbols.dtype:
            symbols = mapped  # all streams have one alphabet, so nothing needs copying
        else:
            symbols[streams] = mapped
    return Sent(symbols, labels, messages)


def random_messages(blocks: int, k: int, rng: np.random.Generator) -> Array:
    """(blocks, k) bits."""
    bytes_per_block = ceil(k / BITS_PER_BYTE)
    packed = _random_bytes(blocks * bytes_per_block, rng).reshape(blocks, -1)
    return np.unpackbits(packed, axis=1, count=k)


def random_symbols(
    alphabet: Alphabet | None, shape: tuple[int, ...], dtype: DTypeLike, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Independent unit-power symbols, and their part labels (none for Gaussian symbols)."""
    if alphabet is None:
        return white_noise(shape, 1.0, rng, dtype), NO_LABELS
    count = int(np.prod(shape)) * alphabet.parts
    levels = len(alphabet.prior)
    if alphabet.is_shaped:
        labels = rng.choice(levels, count, p=alphabet.prior).astype(np.uint8)
    else:
        labels = _random_bytes(count, rng)
        labels &= levels - 1  # which is a power of two
    symbols = alphabet.map(labels, np.finfo(dtype).dtype)
    return symbols.reshape(shape), labels


def _random_bytes(count: int, rng: np.random.Generator) -> Array:
    words = rng.integers(0, 2**64, ceil(count / BYTES_PER_DRAW), np.uint64)
    return words.view(np.uint8)[:count]
