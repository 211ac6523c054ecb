"""A labelled constellation, with the unchecked batch operations that a link needs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from design import checks
from design.checks import Array
from txrx.modulation import kernels
from txrx.numerics.simd import FLOAT_LANES

NO_LABELS = np.empty(0, np.uint8)


class Scored(NamedTuple):
    """Sums over runs of symbols, and on request the `llrs` (part bits, parts).

    The losses are −ln P(sent | estimate), of symbols and of their bits. With w = 1/variance,
    `weighted_error` is Σ w |estimate − sent|² and `weight` is Σ w.
    """

    symbol_loss: Array
    bit_loss: Array
    symbol_errors: Array
    bit_errors: Array
    weighted_error: Array
    weight: Array
    llrs: Array


@dataclass(frozen=True)
class Alphabet:
    """Points by label, with relative frequencies `weights`, used at unit mean power.

    A square QAM symbol is two `parts`: points on a line, each with a label of its own.
    """

    name: str
    unscaled: tuple[complex, ...]
    weights: tuple[float, ...]
    parts: int

    @classmethod
    def of(
        cls, name: str, levels: ArrayLike, parts: int = 1, weights: ArrayLike = 1.0
    ) -> "Alphabet":
        levels, weights = np.broadcast_arrays(levels, weights)
        return cls(name, tuple(levels.tolist()), tuple(weights.tolist()), parts)

    def __hash__(self) -> int:
        return hash((self.name, self.weights[0]))

    def weighted(self, weights: Array) -> "Alphabet":
        return replace(self, weights=tuple(weights.tolist()))

    @cached_property
    def prior(self) -> Array:
        """The probability of each label of a part."""
        return np.asarray(np.divide(self.weights, sum(self.weights)))

    @cached_property
    def levels(self) -> Array:
        """The value of each label of a part."""
        levels = np.array(self.unscaled)
        return np.asarray(levels / np.sqrt(self.parts * self.prior @ np.abs(levels) ** 2))

    @cached_property
    def is_complex(self) -> bool:
        return self.parts == 2 or np.iscomplexobj(self.levels)

    @cached_property
    def is_shaped(self) -> bool:
        return len(set(self.weights)) > 1

    @cached_property
    def part_bits(self) -> int:
        return len(self.weights).bit_length() - 1

    @cached_property
    def bits(self) -> int:
        return self.parts * self.part_bits

    @cached_property
    def uniform_bits(self) -> tuple[int, ...]:
        """The label bits, from the first, on which the probabilities do not depend."""
        by_bit = self.prior.reshape((2,) * self.part_bits)
        return tuple(
            bit
            for bit in range(self.part_bits)
            if np.allclose(by_bit, np.flip(by_bit, bit), rtol=1e-6, atol=0)
        )

    @property
    def points(self) -> Array:
        levels = self.levels
        return np.add.outer(levels, 1j * levels).ravel() if self.parts == 2 else levels.copy()

    @property
    def probabilities(self) -> Array:
        return np.outer(self.prior, self.prior).ravel() if self.parts == 2 else self.prior.copy()

    @cached_property
    def entropy(self) -> float:
        used = self.prior[self.prior > 0]
        return float(-self.parts * used @ np.log2(used))

    def map(self, labels: Array, precision: DTypeLike) -> Array:
        """Part labels (..., T · parts) to symbols (..., T) of that floating-point precision."""
        paired = np.result_type(precision, np.complex64)
        levels = self.levels.astype(paired if np.iscomplexobj(self.levels) else precision)
        parts = np.empty(labels.shape, levels.dtype)
        kernels.look_up(levels, labels.ravel(), parts.ravel())
        return parts.view(paired) if self.parts == 2 else parts

    def demap(self, estimates: Array, variance: Array, max_log: bool = False) -> Array:
        """LLRs (part bits, parts)."""
        y, y_imag, precision, size = self.samples(estimates, variance)
        llrs = np.empty((self.part_bits, len(y)), y.dtype)
        table, exact_below, work = self._for_kernel(y.dtype, max_log)
        kernels.demap(y, y_imag, precision, table, exact_below, llrs, work)
        return llrs[:, :size]

    def score(
        self,
        estimates: Array,
        variance: Array,
        labels: Array,
        runs: int,
        max_log: bool,
        keep_llrs: bool,
    ) -> Scored:
        """Against the sent `labels`, for `runs` equal stretches of estimates (streams, ·, ·)."""
        is_steady = variance.shape[1:] == (1, 1) and estimates.size >= max(FLOAT_LANES, 2 * runs)
        y, y_imag, precision, size = self.samples(estimates, None if is_steady else variance)
        per_axis = 1.0 if np.iscomplexobj(estimates) else 0.5
        if is_steady:
            precision = np.repeat(per_axis / variance.ravel(), runs // len(variance)).astype(
                y.dtype
            )
        llrs, sums = np.zeros((self.part_bits, len(y) * keep_llrs), y.dtype), np.zeros((6, runs))
        table, exact_below, work = self._for_kernel(y.dtype, max_log)
        sent, run = padded(labels.ravel()), size // runs
        kernels.score(
            y, y_imag, precision, table, exact_below, sent, self.parts, run, llrs, sums, work
        )
        losses, bit_loss, wrong_parts, bit_errors, misses, scales = sums
        misses *= 1 if self.is_complex else 2
        weights = scales / (per_axis * self.parts)
        return Scored(
            losses, bit_loss, wrong_parts / self.parts, bit_errors, misses, weights, llrs[:, :size]
        )

    def log_posteriors(self, estimates: Array, variance: Array) -> Array:
        """(..., points), up to a constant."""
        scale = (1 if np.iscomplexobj(estimates) else 0.5) / variance
        distances = np.abs(estimates[..., None] - self.points) ** 2
        return np.asarray(
            np.log(np.maximum(self.probabilities, 1e-300)) - distances * scale[..., None]
        )

    def moments(self, estimates: Array, variance: Array) -> tuple[Array, Array]:
        """The posterior's mean and variance, each shaped like `estimates`."""
        y, y_imag, precision, size = self.samples(estimates, variance)
        out = np.empty((3, len(y)), y.dtype)
        metrics = np.empty(len(self.prior) * FLOAT_LANES, y.dtype)
        kernels.moments(y, y_imag, precision, self._table.astype(y.dtype), out, metrics)
        mean, imag, spread = out[:, :size]
        if self.parts == 2:
            mean, spread = mean.view(estimates.dtype), spread[::2] + spread[1::2]
        elif self.is_complex:
            mean = mean + 1j * imag
        return mean.reshape(estimates.shape), spread.reshape(estimates.shape)

    def nearest(self, estimates: Array) -> Array:
        # A tiny variance makes the prior count for nothing.
        llrs = self.demap(estimates, np.asarray(1e-6), max_log=True)
        labels = (1 << np.arange(self.part_bits))[::-1] @ (llrs < 0)
        return self.map(labels, estimates.real.dtype).reshape(estimates.shape)

    def samples(self, estimates: Array, variance: Array | None) -> tuple[Array, Array, Array, int]:
        """The kernels' flat arrays, and how many of their samples are not padding."""
        real = estimates.real.dtype
        precision = np.empty(0 if variance is None else (*estimates.shape, self.parts), real)
        if variance is not None:
            scale = (1.0 if estimates.dtype.kind == "c" else 0.5) / variance
            if scale.ndim and (scale.shape[-1] > 1 or estimates.shape[-1] < FLOAT_LANES):
                for part in range(self.parts):
                    precision[..., part] = scale
            else:
                precision[:] = scale[..., None]
        y = estimates.ravel().view(real) if self.parts == 2 else estimates.real.ravel()
        y_imag = estimates.imag.ravel() if self.is_complex and self.parts == 1 else y[:0]
        return padded(y), padded(y_imag), padded(precision.ravel()), len(y)

    def checked(self, estimates: ArrayLike, variance: ArrayLike) -> Array:
        """A caller's estimates, in a type that the other methods take."""
        samples, spread = np.atleast_1d(estimates), checks.real_array(variance, "variance")
        if samples.dtype.kind not in "biufc":
            raise ValueError(f"estimates must be numbers, got {checks.shown(estimates)}")
        if not np.isfinite(samples).all():
            raise ValueError("estimates must be finite, got NaN or infinity")
        if not np.all(spread > 0):
            raise ValueError(f"variance must be positive, got {np.min(spread)}")
        least = np.complex64 if self.is_complex else np.float32
        return samples.astype(np.result_type(samples, least))

    def _for_kernel(self, real: np.dtype[np.floating], max_log: bool) -> tuple[Array, float, Array]:
        # Beyond these sizes the smaller sum underflows.
        exact_below = 0.0 if max_log else 60.0 if real.itemsize == 4 else 600.0
        return (
            self._table.astype(real),
            exact_below,
            np.empty((2, len(self.prior) * FLOAT_LANES), real),
        )

    @cached_property
    def _table(self) -> Array:
        # Relative to the likeliest point, so that a uniform prior rounds nothing away.
        log_prior = np.log(np.maximum(self.prior / self.prior.max(), 1e-300))
        return np.array([self.levels.real, self.levels.imag, log_prior])


@dataclass(eq=False)
class Evidence:
    """What a receiver found out about a stream's symbols: estimates, their LLRs, or both."""

    alphabet: Alphabet
    estimates: Array | None = None
    variances: Array | None = None
    max_log: bool = False
    given_llrs: Array | None = None

    @property
    def llrs(self) -> Array:
        """(part bits, parts)."""
        if self.given_llrs is not None:
            return self.given_llrs
        estimates, variances = np.asarray(self.estimates), np.asarray(self.variances)
        return self.alphabet.demap(estimates, variances, max_log=self.max_log)


def padded(samples: Array) -> Array:
    """`samples`, writable and contiguous, with zeros up to a whole vector on the last axis."""
    short = -samples.shape[-1] % FLOAT_LANES
    if short or not (samples.flags.writeable and samples.flags.c_contiguous):
        return np.concatenate(
            [samples, np.zeros((*samples.shape[:-1], short), samples.dtype)], -1
        ).copy()
    return samples
