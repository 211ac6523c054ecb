"""Random messages and symbols."""

import numpy as np
from numpy.typing import DTypeLike

from channel import white_noise
from design.checks import Array
from txrx.modulation.alphabet import NO_LABELS, Alphabet


def random_messages(blocks: int, k: int, rng: np.random.Generator) -> Array:
    octets = _random_bytes(blocks * -(-k // 8), rng).reshape(blocks, -1)
    return np.unpackbits(octets, axis=1, count=k)


def random_symbols(
    alphabet: Alphabet | None, shape: tuple[int, ...], dtype: DTypeLike, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Independent unit-power symbols, and their part labels (none for Gaussian symbols)."""
    if alphabet is None:
        return white_noise(shape, 1.0, rng, dtype), NO_LABELS
    size = int(np.prod(shape)) * alphabet.parts
    if alphabet.is_shaped:
        labels = rng.choice(len(alphabet.prior), size, p=alphabet.prior).astype(np.uint8)
    else:
        labels = _random_bytes(size, rng)
        labels &= len(alphabet.prior) - 1
    return alphabet.map(labels, np.finfo(dtype).dtype).reshape(shape), labels


def _random_bytes(size: int, rng: np.random.Generator) -> Array:
    return rng.integers(0, 2**64, -(-size // 8), np.uint64).view(np.uint8)[:size]
