"""A labelled constellation, with the unchecked batch operations that a link needs.

An estimate is a symbol plus Gaussian noise n. Its variance is E|n|², which for complex estimates
is half on each axis. An LLR is ln P(0)/P(1). LLRs are (part bits, samples), where the samples are
the estimates in C order, with the parts of each one after another.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from design import checks
from design.checks import Array
from txrx.modulation import kernels
from txrx.modulation.kernel_inputs import (
    exact_limit,
    flat_samples,
    flat_scales,
    padded,
    scale_times_variance,
)
from txrx.numerics.simd import FLOAT_LANES

NO_LABELS = np.empty(0, np.uint8)  # what Gaussian symbols have
LEAST_PROBABILITY = 1e-300  # stands in for 0, so that its logarithm is finite
SAME_PROBABILITY = 1e-6  # the relative difference up to which two probabilities count as equal
# Demapping with so small a variance lets the distances outweigh the prior.
NEAREST_POINT_VARIANCE = 1e-6


class Scored(NamedTuple):
    """How well estimates match what was sent. All but the LLRs are (runs,) sums over symbols.

    Attributes:
        symbol_loss: Σ −ln P(sent symbol | estimate), in nats.
        bit_loss: Σ −ln P(sent bit | estimate), in nats.
        symbol_errors: The symbols whose likeliest point is not the one sent.
        bit_errors: The bits whose LLR has the wrong sign.
        weighted_error: Σ |estimate − sent|²/variance. For points on a line, the error along the
            line stands for each axis of a complex estimate.
        weight: Σ 1/variance.
        llrs: (part bits, samples), with no samples unless the LLRs were asked for.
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
    """Points with labels and probabilities, used at unit mean power.

    A square QAM symbol is two independent *parts*, the real and then the imaginary one. Each is a
    *level* on a line with a label of its own, so demapping weighs 2√Q levels in place of Q points.
    Any other symbol is one part, whose levels are the points.

    Attributes:
        name: The name in results.
        unscaled: The level of each label of a part, at any scale.
        weights: The relative frequency of each label of a part.
        parts: 1 or 2.
    """

    name: str
    unscaled: tuple[complex, ...]
    weights: tuple[float, ...]
    parts: int

    @classmethod
    def of(
        cls, name: str, levels: ArrayLike, parts: int = 1, weights: ArrayLike = 1.0
    ) -> "Alphabet":
        """An alphabet from arrays. By default all levels are equally likely."""
        levels, weights = np.broadcast_arrays(levels, weights)
        return cls(name, tuple(levels.tolist()), tuple(weights.tolist()), parts)

    def __hash__(self) -> int:
        # Alphabets are often keys, and this tells most of them apart without reading every level.
        return hash((self.name, self.weights[0]))

    def weighted(self, weights: Array) -> "Alphabet":
        """The same levels, with other relative frequencies."""
        return replace(self, weights=tuple(weights.tolist()))

    @cached_property
    def prior(self) -> Array:
        """The probability of each label of a part."""
        return np.asarray(np.divide(self.weights, sum(self.weights)))

    @cached_property
    def levels(self) -> Array:
        """The value of each label of a part, scaled so that a whole symbol has mean power 1."""
        unscaled = np.array(self.unscaled)
        symbol_power = self.parts * self.prior @ np.abs(unscaled) ** 2
        return np.asarray(unscaled / np.sqrt(symbol_power))

    @cached_property
    def is_complex(self) -> bool:
        """Whether the points leave the real line."""
        return self.parts == 2 or np.iscomplexobj(self.levels)

    @cached_property
    def is_shaped(self) -> bool:
        """Whether some points are likelier than others."""
        return len(set(self.weights)) > 1

    @cached_property
    def part_bits(self) -> int:
        """The bits in the label of a part: log2 of the number of levels."""
        return len(self.weights).bit_length() - 1

    @cached_property
    def bits(self) -> int:
        """The bits in the label of a symbol."""
        return self.parts * self.part_bits

    @cached_property
    def uniform_bits(self) -> tuple[int, ...]:
        """The bits of a part's label, from the first, on which the probabilities do not depend."""
        by_bit = self.prior.reshape((2,) * self.part_bits)  # one axis for each bit
        return tuple(
            bit
            for bit in range(self.part_bits)
            if np.allclose(by_bit, np.flip(by_bit, bit), rtol=SAME_PROBABILITY, atol=0)
        )

    @property
    def points(self) -> Array:
        """(2^bits,) whole symbols by label. With two parts, the real part's bits come first."""
        if self.parts == 2:
            return np.add.outer(self.levels, 1j * self.levels).ravel()
        return self.levels.copy()

    @property
    def probabilities(self) -> Array:
        """(2^bits,) the probability of each of the `points`."""
        if self.parts == 2:
            return np.outer(self.prior, self.prior).ravel()
        return self.prior.copy()

    @cached_property
    def entropy(self) -> float:
        """−Σ p log2 p, in bits per symbol."""
        nonzero = self.prior[self.prior > 0]
        return float(-self.parts * nonzero @ np.log2(nonzero))

    def map(self, labels: Array, precision: DTypeLike) -> Array:
        """Part labels (..., T · parts) to symbols (..., T) of that floating-point precision."""
        complex_dtype = np.result_type(precision, np.complex64)
        level_dtype = complex_dtype if np.iscomplexobj(self.levels) else precision
        levels = self.levels.astype(level_dtype)
        sent_levels = np.empty(labels.shape, levels.dtype)
        kernels.look_up(levels, labels.ravel(), sent_levels.ravel())
        if self.parts == 2:
            return sent_levels.view(complex_dtype)
        return sent_levels

    def demap(self, estimates: Array, variance: Array, max_log: bool = False) -> Array:
        """The LLR of each bit: ln Σ₀ p(a) q(y|a) − ln Σ₁ p(a) q(y|a), for Gaussian noise q.

        Args:
            estimates: Of any shape, and complex if the alphabet is.
            variance: The variance of their noise, which broadcasts to them.
            max_log: Whether to keep only the largest term of each sum.

        Returns:
            (part bits, samples), in the estimates' precision.
        """
        y, y_imag, scales, length = self.samples(estimates, variance)
        llrs = np.empty((self.part_bits, len(y)), y.dtype)
        table, work = self._table_and_work(y.dtype)
        kernels.demap(y, y_imag, scales, table, exact_limit(y.dtype, max_log), llrs, work)
        return llrs[:, :length]

    def score(
        self,
        estimates: Array,
        variance: Array,
        labels: Array,
        runs: int,
        max_log: bool,
        keep_llrs: bool,
    ) -> Scored:
        """Demap estimates, and compare them with what was sent.

        Args:
            estimates: With three axes, such as (streams, snapshots, T).
            variance: With three axes that broadcast to them.
            labels: The part labels that were sent, in the order of the samples.
            runs: Into how many equal runs the samples are cut. Each is summed on its own.
            max_log: Whether the LLRs are max-log ones.
            keep_llrs: Whether to return the LLRs.
        """
        numerator = scale_times_variance(estimates)
        # One scale for each run saves an array as long as the samples. The kernel knows that case
        # by there being fewer scales than samples.
        is_constant_in_runs = variance.shape[1:] == (1, 1)
        if is_constant_in_runs and estimates.size >= max(FLOAT_LANES, 2 * runs):
            runs_per_variance = runs // len(variance)
            scales = np.repeat(numerator / variance.ravel(), runs_per_variance)
            scales = scales.astype(estimates.real.dtype)
        else:
            scales = flat_scales(estimates, variance, self.parts)
        y, y_imag, length = flat_samples(estimates, self.parts, self.is_complex)
        kept_samples = len(y) if keep_llrs else 0
        llrs = np.zeros((self.part_bits, kept_samples), y.dtype)
        sums = np.zeros((kernels.SCORE_SUMS, runs))
        table, work = self._table_and_work(y.dtype)
        limit = exact_limit(y.dtype, max_log)
        sent = padded(labels.ravel())
        run_length = length // runs
        kernels.score(
            y, y_imag, scales, table, limit, sent, self.parts, run_length, llrs, sums, work
        )

        symbol_loss, bit_loss, wrong_samples, bit_errors, scaled_error, scale_sum = sums
        if not self.is_complex:
            # The kernel's sum is half of `weighted_error`: a real estimate's scale has a factor ½,
            # and of a complex estimate it sees one axis of two.
            scaled_error *= 2
        return Scored(
            symbol_loss=symbol_loss,
            bit_loss=bit_loss,
            symbol_errors=wrong_samples / self.parts,
            bit_errors=bit_errors,
            weighted_error=scaled_error,
            weight=scale_sum / (numerator * self.parts),
            llrs=llrs[:, :length],
        )

    def log_posteriors(self, estimates: Array, variance: Array) -> Array:
        """(..., points) ln P(point | estimate), up to a constant for each estimate."""
        scale = scale_times_variance(estimates) / variance
        squared_distances = np.abs(estimates[..., None] - self.points) ** 2
        log_prior = np.log(np.maximum(self.probabilities, LEAST_PROBABILITY))
        return np.asarray(log_prior - squared_distances * scale[..., None])

    def moments(self, estimates: Array, variance: Array) -> tuple[Array, Array]:
        """Each symbol's posterior mean and variance, both shaped like `estimates`."""
        y, y_imag, scales, length = self.samples(estimates, variance)
        out = np.empty((3, len(y)), y.dtype)
        metrics = np.empty(len(self.prior) * FLOAT_LANES, y.dtype)
        kernels.moments(y, y_imag, scales, self._table.astype(y.dtype), out, metrics)
        means, imag_means, variances = out[:, :length]
        if self.parts == 2:
            # The samples are real and imaginary parts in turn, whose variances add up.
            means = means.view(estimates.dtype)
            variances = variances[::2] + variances[1::2]
        elif self.is_complex:
            means = means + 1j * imag_means
        return means.reshape(estimates.shape), variances.reshape(estimates.shape)

    def nearest(self, estimates: Array) -> Array:
        """The point nearest to each estimate, whose label is the signs of the max-log LLRs."""
        llrs = self.demap(estimates, np.asarray(NEAREST_POINT_VARIANCE), max_log=True)
        labels = place_values(self.part_bits) @ (llrs < 0)
        return self.map(labels, estimates.real.dtype).reshape(estimates.shape)

    def samples(self, estimates: Array, variance: Array) -> tuple[Array, Array, Array, int]:
        """The kernels' `y`, `y_imag` and `scales`, and how many of the samples are not padding."""
        scales = flat_scales(estimates, variance, self.parts)
        y, y_imag, length = flat_samples(estimates, self.parts, self.is_complex)
        return y, y_imag, scales, length

    def checked(self, estimates: ArrayLike, variance: ArrayLike) -> Array:
        """Check a caller's arguments, and give the estimates a type that the other methods take."""
        samples = np.atleast_1d(estimates)
        variances = checks.real_array(variance, "variance")
        if samples.dtype.kind not in "biufc":  # boolean, integer, unsigned, float or complex
            raise ValueError(f"estimates must be numbers, got {checks.shown(estimates)}")
        if not np.isfinite(samples).all():
            raise ValueError("estimates must be finite, got NaN or infinity")
        if not np.all(variances > 0):
            raise ValueError(f"variance must be positive, got {np.min(variances)}")
        narrowest_dtype = np.complex64 if self.is_complex else np.float32
        return samples.astype(np.result_type(samples, narrowest_dtype))

    def _table_and_work(self, precision: np.dtype[np.floating]) -> tuple[Array, Array]:
        """The kernels' arguments `table` and `work`."""
        work = np.empty((2, len(self.prior) * FLOAT_LANES), precision)
        return self._table.astype(precision), work

    @cached_property
    def _table(self) -> Array:
        # Relative to the likeliest point, so that a uniform prior rounds nothing away.
        log_prior = np.log(np.maximum(self.prior / self.prior.max(), LEAST_PROBABILITY))
        return np.array([self.levels.real, self.levels.imag, log_prior])


@dataclass(eq=False)
class Evidence:
    """What a receiver found out about a stream's symbols: estimates, their LLRs, or both.

    Attributes:
        alphabet: The stream's alphabet.
        estimates: Unbiased estimates of its symbols.
        variances: The variances of their noise, which broadcast to them.
        max_log: Whether to demap the estimates by max-log.
        given_llrs: (part bits, samples) LLRs, which are used in place of demapping.
    """

    alphabet: Alphabet
    estimates: Array | None = None
    variances: Array | None = None
    max_log: bool = False
    given_llrs: Array | None = None

    @property
    def llrs(self) -> Array:
        """(part bits, samples) the given LLRs, or else those of the estimates."""
        if self.given_llrs is not None:
            return self.given_llrs
        estimates = np.asarray(self.estimates)
        variances = np.asarray(self.variances)
        return self.alphabet.demap(estimates, variances, max_log=self.max_log)


def place_values(bits: int) -> Array:
    """…, 4, 2, 1: what each bit adds to a label, whose first bit is the most significant."""
    return (1 << np.arange(bits))[::-1]
