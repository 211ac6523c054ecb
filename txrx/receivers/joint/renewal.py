"""Steps 2 and 3 of iterative.py: the moments of each symbol over its points, and EP's new prior.

Arrays are (columns, lanes), with one frame in each lane, and whole vectors of lanes. The two parts
of a square QAM symbol are independent, so each is weighed on its own, and their variances add.
"""

from collections.abc import Sequence
from math import factorial
from typing import Any

import numpy as np

from design.checks import Array
from txrx.modulation.alphabet import LEAST_PROBABILITY, Alphabet
from txrx.numerics.complex_vectors import (
    from_parts,
    imaginary_part,
    load_numbers,
    real_part,
    scaled,
    store_numbers,
)
from txrx.numerics.jit import inline, kernel
from txrx.numerics.simd import FLOAT_LANES, filled, if_less, load, maximum, minimum, store
from txrx.receivers.joint.extrinsic import Estimates, Moments

# In nats below the likeliest point. Such a weight is lost in any sum of doubles, even at 80 dB.
LEAST_LOG_WEIGHT = -64.0
# `_exp` halves its argument so often, to at most ¼. The term after its series is then 6e-15.
HALVINGS = 8
EXP_SERIES = tuple(1 / factorial(power) for power in range(10, -1, -1))
# EP holds a Gaussian's precision between these. The first is as good as flat beside symbols of
# power 1, and keeps the linear step well enough conditioned. The second is as good as certain.
LEAST_PRECISION = 1e-4
MOST_PRECISION = 1e30


class Constellations:
    """The alphabets of a group's columns.

    Args:
        alphabets: That of each column.
        split: Whether each lane is one axis of a frame, and so has one of a symbol's two parts.
    """

    def __init__(self, alphabets: Sequence[Alphabet], split: bool) -> None:
        numbers = {alphabet: number for number, alphabet in enumerate(dict.fromkeys(alphabets))}
        most_levels = max(len(alphabet.prior) for alphabet in numbers)
        self._tables = np.zeros((len(numbers), most_levels, 3))
        for table, alphabet in zip(self._tables, numbers, strict=True):
            log_prior = np.log(np.maximum(alphabet.prior, LEAST_PROBABILITY))
            levels = alphabet.levels
            table[: len(levels)] = np.transpose([levels.real, levels.imag, log_prior])
        self._columns = np.array(
            [(numbers[each], 1 if split else each.parts, each.part_bits) for each in alphabets]
        )

    def weigh(self, estimates: Array, variances: Array, llrs: Array, out: Moments) -> None:
        """Fill `out` with each symbol's posterior mean and variance.

        Args:
            estimates: (m, lanes), real or complex.
            variances: (m, lanes) those of their errors. Infinite ones give the prior's moments.
            llrs: (bits, lanes) the priors of the bits, column after column, or no rows for none.
            out: Arrays like the first two.
        """
        # A complex Gaussian has the exponent −|n|²/w, and a real one −n²/2w.
        factor = 1.0 if np.iscomplexobj(estimates) else 0.5
        _weigh(self._tables, self._columns, factor, estimates, variances, llrs, *out)


@inline
def _exp(x: Any) -> Any:
    """eˣ to 13 digits, for doubles x ≤ 0. That of simd.py takes them one lane at a time."""
    halved = maximum(x, LEAST_LOG_WEIGHT) * 0.5**HALVINGS
    result = filled(x, 0.0)
    for coefficient in EXP_SERIES:
        result = result * halved + coefficient
    for _ in range(HALVINGS):
        result = result * result
    return result


@kernel
def _weigh(
    tables: Array,
    columns: Array,
    factor: float,
    estimates: Array,
    errors: Array,
    llrs: Array,
    means: Array,
    variances: Array,
) -> None:
    """`Constellations.weigh`.

    `tables` is (alphabets, levels, 3): a level's real part, imaginary part and log-prior.
    `columns` is (m, 3): a column's alphabet, its parts in a lane, and the bits of a part.
    """
    lanes = estimates.shape[1]
    metrics = np.empty((tables.shape[1], FLOAT_LANES), np.float64)
    weights = np.empty((tables.shape[1], FLOAT_LANES), np.float64)
    first_bit = 0
    for column in range(len(columns)):
        alphabet = columns[column, 0]
        parts = columns[column, 1]
        bits = columns[column, 2]
        prior_bits = bits if len(llrs) else 0
        for start in range(0, lanes, FLOAT_LANES):
            at = column * lanes + start
            estimate = load_numbers(estimates, at)
            scale = factor / load(errors, at)
            zero = filled(scale, 0.0)
            mean_x = mean_y = variance = zero
            for part in range(parts):
                x = imaginary_part(estimate) if part else real_part(estimate)
                y = imaginary_part(estimate) if parts == 1 else zero
                last_bit = first_bit + (part + 1) * bits - 1

                best = filled(scale, -np.inf)
                for label in range(1 << bits):
                    dx = x - tables[alphabet, label, 0]
                    dy = y - tables[alphabet, label, 1]
                    metric = tables[alphabet, label, 2] - (dx * dx + dy * dy) * scale
                    for bit in range(prior_bits):
                        if label >> bit & 1:
                            metric -= load(llrs, (last_bit - bit) * lanes + start)
                    store(metrics, label * FLOAT_LANES, metric)
                    best = maximum(metric, best)

                total = sum_x = sum_y = zero
                for label in range(1 << bits):
                    weight = _exp(load(metrics, label * FLOAT_LANES) - best)
                    store(weights, label * FLOAT_LANES, weight)
                    total += weight
                    sum_x += weight * tables[alphabet, label, 0]
                    sum_y += weight * tables[alphabet, label, 1]
                share = 1.0 / total
                centre_x = sum_x * share
                centre_y = sum_y * share

                # E|s|² − |E s|² would be all rounding for a symbol that is nearly certain.
                for label in range(1 << bits):
                    dx = centre_x - tables[alphabet, label, 0]
                    dy = centre_y - tables[alphabet, label, 1]
                    variance += (dx * dx + dy * dy) * load(weights, label * FLOAT_LANES) * share
                if part:
                    mean_y = centre_x
                else:
                    mean_x = centre_x
                    mean_y = centre_y
            store_numbers(means, at, from_parts(estimate, mean_x, mean_y))
            store(variances, at, variance)
        first_bit += parts * bits


def propagate(prior: Moments, estimate: Estimates, posterior: Moments, damping: float) -> None:
    """Move `prior`, in place, towards the posterior divided by the estimate. See `Ep`."""
    _propagate(*prior, estimate.means, estimate.variances, *posterior, float(damping))


@kernel
def _propagate(
    means: Array,
    variances: Array,
    estimates: Array,
    errors: Array,
    posterior_means: Array,
    posterior_variances: Array,
    damping: float,
) -> None:
    for at in range(0, means.size, FLOAT_LANES):
        old_precision = minimum(1.0 / load(variances, at), MOST_PRECISION)
        estimate_precision = 1.0 / load(errors, at)
        # With this limit, the mix below at most doubles a prior's precision in one iteration, so
        # that a wrong guess does not lock in early.
        most_precision = estimate_precision + old_precision * (1 + 1 / damping)
        posterior_precision = minimum(1.0 / load(posterior_variances, at), most_precision)

        precision = posterior_precision - estimate_precision
        weighted_mean = scaled(load_numbers(posterior_means, at), posterior_precision)
        weighted_mean -= scaled(load_numbers(estimates, at), estimate_precision)

        # Where the new Gaussian would have a negative variance, the old prior stays.
        new_share = if_less(0.0, precision, damping, 0.0)
        kept_precision = (1.0 - new_share) * old_precision
        mixed = scaled(load_numbers(means, at), kept_precision) + scaled(weighted_mean, new_share)
        variance = 1.0 / maximum(kept_precision + new_share * precision, LEAST_PRECISION)
        store_numbers(means, at, scaled(mixed, variance))
        store(variances, at, variance)
