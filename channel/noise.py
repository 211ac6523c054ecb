"""White Gaussian noise."""

from contextlib import suppress
from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from channel import checks
from channel.checks import Array

PAIRS_PER_PASS = 16_384


def white_noise(
    shape: tuple[int, ...], variance: float, rng: np.random.Generator, dtype: DTypeLike = float
) -> Array:
    """N(0, σ²) samples or, for a complex `dtype`, CN(0, σ²): σ²/2 on each axis.

    `variance` is σ². The array has that `shape`, and is drawn from the generator or seed `rng`.

    >>> round(float(white_noise((100_000,), 2.0, rng=0).var()), 1)
    2.0
    """
    variance, rng = checks.within(variance, "variance", 0, 1e308), checks.generator(rng)
    shape = tuple(checks.numbers(shape, "shape", int).reshape(-1).tolist())
    kind = _inexact(dtype)
    axes = 2 if kind.kind == "c" else 1
    size = prod(shape) * axes
    if kind.itemsize == 4 * axes:
        samples = _box_muller(size, variance / axes, rng)
    else:
        samples = rng.normal(0, np.sqrt(variance / axes), size)
    return samples.view(kind).reshape(shape)


def _inexact(dtype: DTypeLike) -> np.dtype[Any]:
    with suppress(TypeError, ValueError, KeyError):
        if np.dtype(dtype).char in "fdFD":
            return np.dtype(dtype)
    raise ValueError(f"dtype must be a float or complex type, got {checks.shown(dtype)}")


def _box_muller(size: int, variance: float, rng: np.random.Generator) -> Array:
    """Single precision, on NumPy's vectorised log and sine: faster than its ziggurat."""
    samples = np.empty(size + size % 2, np.float32)
    for start in range(0, len(samples), 2 * PAIRS_PER_PASS):
        cosines, sines = samples[start : start + 2 * PAIRS_PER_PASS].reshape(2, -1)
        words = rng.integers(0, 2**64, len(sines), np.uint64).view(np.int32).reshape(2, -1)
        radius = tail_uniform(words[0], rng)
        np.log(radius, out=radius)
        radius *= np.float32(-2 * variance)
        np.sqrt(radius, out=radius)
        angle = words[1].astype(np.float32)
        angle *= np.float32(np.pi / 2**31)
        np.multiply(np.cos(angle, out=cosines), radius, out=cosines)
        np.multiply(np.sin(angle, out=sines), radius, out=sines)
    return samples[:size]


def tail_uniform(words: Array, rng: np.random.Generator) -> Array:
    """Uniform on (0, 1] from random int32s, drawn again below 2⁻²⁰ so tails reach beyond 9σ."""
    uniform = (words & 0x7FFFFFFF).astype(np.float32)
    if uniform.min() < 2**11:
        rare = uniform < 2**11
        uniform[rare] = 2**11 * (1 - rng.random(rare.sum()))
    uniform *= np.float32(2.0**-31)
    return uniform
