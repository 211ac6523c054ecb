"""White Gaussian noise."""

from contextlib import suppress
from math import prod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from channel import checks
from channel.checks import Array

# The greatest variance: about the largest finite double.
MAX_VARIANCE = 1e308
# The variances that single precision, which spans about 10⁻³⁸ to 3 · 10³⁸, can serve. The squared
# radius of a pair of samples is worked out in it, and is up to about 100 times the variance.
MIN_SINGLE_VARIANCE = 1e-36
MAX_SINGLE_VARIANCE = 1e36
# The pairs of samples that are made at once. They take 128 KiB, so that all steps work
# in the processor's cache. Changing it changes the noise that a seed gives.
PAIRS_AT_ONCE = 16_384
# The number of values of an int32 from 0 up. Dividing by it scales an int32 to [−1, 1).
INT32_SCALE = 2**31
# A uniform integer below this is drawn again, more finely. That is one in 2²⁰, so it costs little.
COARSE_BELOW = 2**11


def white_noise(
    shape: tuple[int, ...], variance: float, rng: np.random.Generator, dtype: DTypeLike = float
) -> Array:
    """Independent Gaussian samples of mean 0.

    Real samples are N(0, σ²). Complex ones are CN(0, σ²), with the variance σ²/2 on each axis.

    Args:
        shape: The shape of the result.
        variance: σ², the mean power of a sample. In single precision, 0 or from 1e-36 to 1e36.
        rng: The generator or seed to draw from.
        dtype: A float or complex type, of single or double precision.

    Returns:
        An array of that shape and type.

    >>> round(float(white_noise((100_000,), 2.0, rng=0).var()), 1)
    2.0
    """
    variance = checks.within(variance, "variance", 0, MAX_VARIANCE)
    rng = checks.generator(rng)
    lengths = checks.numbers(shape, "shape", int)
    shape = tuple(lengths.reshape(-1).tolist())
    sample_type = _float_or_complex(dtype)

    axes = 2 if sample_type.kind == "c" else 1
    real_count = prod(shape) * axes
    axis_variance = variance / axes
    is_single_precision = sample_type.char in "fF"
    if is_single_precision:
        _check_fits_single(variance)
        samples = _box_muller(real_count, axis_variance, rng)
    else:
        samples = rng.normal(0, np.sqrt(axis_variance), real_count)
    return samples.view(sample_type).reshape(shape)


def _float_or_complex(dtype: DTypeLike) -> np.dtype[Any]:
    with suppress(TypeError, ValueError, KeyError):
        # The codes are those of float32, float64, complex64 and complex128.
        if np.dtype(dtype).char in "fdFD":
            return np.dtype(dtype)
    raise ValueError(f"dtype must be a float or complex type, got {checks.shown(dtype)}")


def _check_fits_single(variance: float) -> None:
    if variance != 0 and not MIN_SINGLE_VARIANCE <= variance <= MAX_SINGLE_VARIANCE:
        raise ValueError(
            f"variance must be 0 or from {MIN_SINGLE_VARIANCE:g} to {MAX_SINGLE_VARIANCE:g} in "
            f"single precision, got {variance:g}; use a dtype of double precision"
        )


def _box_muller(count: int, variance: float, rng: np.random.Generator) -> Array:
    """Real Gaussian samples in single precision, by the method of Box and Muller (1958).

    For a uniform u and a uniform angle θ, the radius r = √(−2σ² ln u) gives two independent
    samples, r cos θ and r sin θ. On NumPy's vectorised log and sine, this is faster than NumPy's
    own ziggurat method.
    """
    samples = np.empty(count + count % 2, np.float32)  # whole pairs
    for start in range(0, len(samples), 2 * PAIRS_AT_ONCE):
        cosines, sines = samples[start : start + 2 * PAIRS_AT_ONCE].reshape(2, -1)
        # One 64-bit draw for each pair gives a 32-bit word for a radius and one for an angle.
        draws = rng.integers(0, 2**64, len(sines), np.uint64)
        radius_words, angle_words = draws.view(np.int32).reshape(2, -1)

        radius = tail_uniform(radius_words, rng)
        np.log(radius, out=radius)
        radius *= np.float32(-2 * variance)
        np.sqrt(radius, out=radius)

        angle = angle_words.astype(np.float32)
        angle *= np.float32(np.pi / INT32_SCALE)
        np.cos(angle, out=cosines)
        cosines *= radius
        np.sin(angle, out=sines)
        sines *= radius
    return samples[:count]


def tail_uniform(words: Array, rng: np.random.Generator) -> Array:
    """Uniform numbers on (0, 1] in single precision, from random int32 `words`.

    The smallest numbers make the tails of the Gaussian. In steps of 2⁻³¹ the tails would end at
    6.6σ, so numbers below 2⁻²⁰ are drawn again in double precision. Tails then reach beyond 9σ.
    """
    uniform = (words & (INT32_SCALE - 1)).astype(np.float32)  # without the sign bit
    if uniform.min() < COARSE_BELOW:
        is_coarse = uniform < COARSE_BELOW
        # 1 − random is never 0, which has no logarithm.
        uniform[is_coarse] = COARSE_BELOW * (1 - rng.random(is_coarse.sum()))
    uniform *= np.float32(1 / INT32_SCALE)
    return uniform
