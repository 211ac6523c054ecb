"""Bits to symbols, and noisy symbols to LLRs."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from design.checks import Array
from txrx.modulation import constellations, kernels
from txrx.numerics.simd import FLOAT_LANES

NO_LABELS = np.empty(0, np.uint8)


@dataclass(frozen=True)
class Modem:
    """A Gray-labelled constellation of unit mean power: "bpsk", "qpsk", "8psk", "4pam", "16qam"…

    Estimates are x + n. For complex ones the variance is E|n|², half on each axis; for real
    ones it is E n². An LLR is ln P(0)/P(1).

    >>> Modem("qpsk").llrs([0.5 + 0.5j], variance=0.5).round(3)
    array([-2.828, -2.828])

    Inside, a square QAM symbol is two `parts`, each a point on a line with a label of its own.
    `_counts`, for shaped streams, says how often each amplitude label occurs.
    """

    name: str
    _counts: tuple[int, ...] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", constellations.canonical(self.name))

    @property
    def is_complex(self) -> bool:
        """Whether the points leave the real line."""
        return constellations.is_complex(self.name)

    @cached_property
    def bits(self) -> int:
        """Bits per symbol."""
        return self._parts * self._part_bits

    @property
    def points(self) -> Array:
        """(2^bits,) points, indexed by label, first bit most significant."""
        levels = self._levels
        return np.add.outer(levels, 1j * levels).ravel() if self._parts == 2 else levels.copy()

    @property
    def probabilities(self) -> Array:
        """(2^bits,) probabilities of the points: equal, unless the stream is shaped."""
        prior = self._prior
        return np.outer(prior, prior).ravel() if self._parts == 2 else prior.copy()

    @cached_property
    def entropy(self) -> float:
        """−Σ p log2 p, in bits per symbol."""
        used = self._prior[self._prior > 0]
        return float(-self._parts * used @ np.log2(used))

    def modulate(self, bits: ArrayLike) -> Array:
        """(..., T · bits) zeros and ones to (..., T) symbols."""
        array = np.asarray(bits)
        if array.ndim == 0 or array.shape[-1] % self.bits or not np.isin(array, (0, 1)).all():
            raise ValueError(
                f"bits must be zeros and ones, a multiple of {self.bits} long for {self.name}, "
                f"got shape {array.shape}"
            )
        groups = array.astype(int).reshape(*array.shape[:-1], -1, self.bits)
        return np.asarray(self.points[groups @ (1 << np.arange(self.bits))[::-1]])

    def llrs(self, estimates: ArrayLike, variance: ArrayLike, *, max_log: bool = False) -> Array:
        """(..., T) estimates to (..., T · bits) LLRs: ln Σ₀ p(a) q(y|a) − ln Σ₁ p(a) q(y|a).

        With `max_log`, each sum is replaced by its largest term.
        """
        samples = self._checked(estimates, variance)
        planes = self._demap(samples, np.asarray(variance), max_log=max_log)[0]
        return planes.T.reshape(*samples.shape[:-1], -1)

    def moments(self, estimates: ArrayLike, variance: ArrayLike) -> tuple[Array, Array]:
        """E[x | estimate] and E[|x − that|² | estimate], each shaped like `estimates`."""
        return self._moments(self._checked(estimates, variance), np.asarray(variance))

    def nearest(self, estimates: ArrayLike) -> Array:
        """The points nearest to `estimates`."""
        samples = self._checked(estimates, 1.0)
        # A tiny variance makes the prior count for nothing.
        planes = self._demap(samples, np.asarray(1e-6), max_log=True)[0]
        labels = (1 << np.arange(self._part_bits))[::-1] @ (planes < 0)
        return self._map(labels, samples.real.dtype).reshape(samples.shape)

    @cached_property
    def _parts(self) -> int:
        return 2 if self.name == "qpsk" or self.name.endswith("qam") else 1

    @cached_property
    def _part_bits(self) -> int:
        return len(self._prior).bit_length() - 1

    @cached_property
    def _prior(self) -> Array:
        size = len(constellations.levels(self.name))
        # The first bit of a Gray label is the sign, and the others give the amplitude.
        weights = np.ones(size) if self._counts is None else np.tile(self._counts, 2)
        return np.asarray(weights / weights.sum())

    @cached_property
    def _levels(self) -> Array:
        levels = constellations.levels(self.name)
        return np.asarray(levels / np.sqrt(self._parts * self._prior @ np.abs(levels) ** 2))

    @cached_property
    def _table(self) -> Array:
        log_prior = np.log(np.maximum(self._prior, 1e-300))
        return np.array([self._levels.real, self._levels.imag, log_prior])

    def _map(self, labels: Array, precision: DTypeLike) -> Array:
        """Part labels (..., T · parts) to symbols (..., T) of that floating-point precision."""
        paired = np.result_type(precision, np.complex64)
        levels = self._levels.astype(paired if np.iscomplexobj(self._levels) else precision)
        parts = np.empty(labels.shape, levels.dtype)
        kernels.look_up(levels, labels.ravel(), parts.ravel())
        return parts.view(paired) if self._parts == 2 else parts

    def _demap(
        self, estimates: Array, variance: Array, labels: Array = NO_LABELS, max_log: bool = False
    ) -> tuple[Array, Array]:
        """LLRs (part bits, parts in all) and, given their labels, each part's −ln P(label | y)."""
        y, y_imag, precision, size = self._samples(estimates, variance)
        llrs, surprise = np.empty((self._part_bits, len(y)), y.dtype), np.empty_like(y)
        # Beyond these sizes the smaller sum underflows.
        exact_below = 0.0 if max_log else 60.0 if y.itemsize == 4 else 600.0
        metrics, weights = np.empty((2, len(self._prior) * FLOAT_LANES), y.dtype)
        table, labels = self._table.astype(y.dtype), padded(labels.ravel())
        kernels.demap(
            y, y_imag, precision, table, exact_below, labels, llrs, surprise, metrics, weights
        )
        return llrs[:, :size], surprise[:size]

    def _moments(self, estimates: Array, variance: Array) -> tuple[Array, Array]:
        y, y_imag, precision, size = self._samples(estimates, variance)
        out = np.empty((3, len(y)), y.dtype)
        metrics = np.empty(len(self._prior) * FLOAT_LANES, y.dtype)
        kernels.moments(y, y_imag, precision, self._table.astype(y.dtype), out, metrics)
        mean, imag, spread = out[:, :size]
        if self._parts == 2:
            mean, spread = mean.view(estimates.dtype), spread[::2] + spread[1::2]
        elif self.is_complex:
            mean = mean + 1j * imag
        return mean.reshape(estimates.shape), spread.reshape(estimates.shape)

    def _samples(self, estimates: Array, variance: Array) -> tuple[Array, Array, Array, int]:
        """The kernels' flat arrays, and how many of their samples are real."""
        real = estimates.real.dtype
        precision = np.empty((*estimates.shape, self._parts), real)
        scale = (1.0 if estimates.dtype.kind == "c" else 0.5) / variance
        if scale.ndim and scale.shape[-1] > 1:
            for part in range(self._parts):
                precision[..., part] = scale
        else:
            precision[:] = scale[..., None]
        y = estimates.ravel().view(real) if self._parts == 2 else estimates.real.ravel()
        y_imag = estimates.imag.ravel() if self.is_complex and self._parts == 1 else y[:0]
        return padded(y), padded(y_imag), padded(precision.ravel()), len(y)

    def _checked(self, estimates: ArrayLike, variance: ArrayLike) -> Array:
        samples, spread = np.atleast_1d(estimates), np.asarray(variance)
        if not np.isfinite(samples).all():
            raise ValueError("estimates must be finite, got NaN or infinity")
        if np.iscomplexobj(spread) or not np.all(spread > 0):
            raise ValueError(f"variance must be real and positive, got {np.min(spread)}")
        least = np.complex64 if self.is_complex else np.float32
        return samples.astype(np.result_type(samples, least))


def padded(samples: Array) -> Array:
    """`samples`, writable and contiguous, with zeros up to a whole vector on the last axis."""
    short = -samples.shape[-1] % FLOAT_LANES
    if short or not (samples.flags.writeable and samples.flags.c_contiguous):
        return np.concatenate(
            [samples, np.zeros((*samples.shape[:-1], short), samples.dtype)], -1
        ).copy()
    return samples
