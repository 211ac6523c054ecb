"""A user's transmitter."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

from channel import white_noise
from design.checks import Array
from txrx.modulation.modem import Modem
from txrx.numerics.products import transform


@dataclass(frozen=True, eq=False)
class Transmitter:
    """Spreads n streams: chips = Σ_m √P_m s_m x_m, for unit-power symbols x_m.

    `signatures` (..., N, n) are the √P_m s_m, and `modems` has None for a Gaussian stream.
    """

    user: int
    signatures: Array
    modems: tuple[Modem | None, ...]
    baseband: str

    def draw(self, intervals: int, rng: np.random.Generator) -> Array:
        """(T, n) random symbols."""
        dtype = complex if self.baseband == "complex" else float
        streams = [random_symbols(modem, (intervals,), dtype, rng)[0] for modem in self.modems]
        return np.array(streams, dtype).reshape(-1, intervals).T

    def spread(self, symbols: Array) -> Array:
        """(..., T, n) symbols to (..., T, N) chips."""
        if np.shape(symbols)[-1:] != (len(self.modems),):
            raise ValueError(f"symbols must be (T, {len(self.modems)}), got {np.shape(symbols)}")
        return transform(self.signatures, np.asarray(symbols) + np.float32(0))


def random_symbols(
    modem: Modem | None, shape: tuple[int, ...], dtype: DTypeLike, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Independent unit-power symbols, and their part labels (none for Gaussian symbols)."""
    if modem is None:
        return white_noise(shape, 1.0, rng, dtype), np.empty(0, np.uint8)
    size = int(np.prod(shape)) * modem._parts
    if modem._counts is None:
        labels = random_bytes(size, rng)
        labels &= len(modem._prior) - 1
    else:
        labels = rng.choice(len(modem._prior), size, p=modem._prior).astype(np.uint8)
    return modem._map(labels, np.finfo(dtype).dtype).reshape(shape), labels


def random_bytes(size: int, rng: np.random.Generator) -> Array:
    return rng.integers(0, 2**64, -(-size // 8), np.uint64).view(np.uint8)[:size]
