"""Estimates and their variances as the flat, padded arrays that kernels.py takes."""

from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.numerics.simd import FLOAT_LANES

# The size of LLR up to which the exact value is computed. The smaller of its two sums is about
# exp(−|LLR|), and must stay well above the least value that `simd.exp` can give.
EXACT_BELOW_IN_SINGLE = 60.0  # it stops at exp(−80)
EXACT_BELOW_IN_DOUBLE = 600.0  # it underflows from exp(−708)


class Samples(NamedTuple):
    """One sample for each part of each symbol, padded with zeros to whole vectors.

    Attributes:
        y: The real parts.
        y_imag: The imaginary parts, or an empty array if a part's levels lie on a line.
        length: How many of the samples are not padding.
    """

    y: Array
    y_imag: Array
    length: int


def flat_samples(estimates: Array, parts: int, is_complex: bool) -> Samples:
    """The samples of estimates of any shape. `parts` and `is_complex` are the alphabet's."""
    if parts == 2:
        y = estimates.ravel().view(estimates.real.dtype)  # real and imaginary parts in turn
        y_imag = y[:0]
    else:
        y = estimates.real.ravel()
        y_imag = estimates.imag.ravel() if is_complex else y[:0]
    return Samples(padded(y), padded(y_imag), len(y))


def scale_times_variance(estimates: Array) -> float:
    """The c in the Gaussian log-likelihood −c |y − a|²/variance: 1 if y is complex, and else ½."""
    return 1.0 if np.iscomplexobj(estimates) else 0.5


def flat_scales(estimates: Array, variance: Array, parts: int) -> Array:
    """The scale of each of the `flat_samples`, for a variance that broadcasts to the estimates."""
    scales = np.empty((*estimates.shape, parts), estimates.real.dtype)
    scale = scale_times_variance(estimates) / variance
    # Both branches give the same values. Each keeps NumPy's innermost loop from being very short.
    if scale.ndim and (scale.shape[-1] > 1 or estimates.shape[-1] < FLOAT_LANES):
        for part in range(parts):
            scales[..., part] = scale
    else:
        scales[:] = scale[..., None]
    return padded(scales.ravel())


def exact_limit(precision: np.dtype[np.floating], max_log: bool) -> float:
    """The kernels' `exact_below`. With `max_log` it is 0, so that no LLR is exact."""
    if max_log:
        return 0.0
    if precision.itemsize == np.dtype(np.float32).itemsize:
        return EXACT_BELOW_IN_SINGLE
    return EXACT_BELOW_IN_DOUBLE


def padded(samples: Array) -> Array:
    """`samples`, writable and contiguous, with zeros up to a whole vector on the last axis.

    To Numba a read-only array is another type, for which it would compile each kernel again.
    """
    missing = -samples.shape[-1] % FLOAT_LANES
    if not missing and samples.flags.writeable and samples.flags.c_contiguous:
        return samples
    zeros = np.zeros((*samples.shape[:-1], missing), samples.dtype)
    # Concatenation can keep Fortran order, which the copy turns into C order.
    return np.concatenate([samples, zeros], -1).copy()
