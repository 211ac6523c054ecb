"""Compiled demapping, on SIMD vectors whose lanes are consecutive samples (see docs/simd.md).

A sample y is one part of a symbol's estimate (see `Alphabet`). In Gaussian noise of variance σ² on
each axis, the *metric* of a point a is its log-posterior, up to a constant:

    metric(a) = ln p(a) − scale · |y − a|²,   scale = 1/(2σ²).

Its *weight* is exp(metric − best metric), which cannot overflow. The LLR of a bit is
ln(Σ₀ weight/Σ₁ weight), with sums over the points whose label has a 0 or a 1 there. The max-log LLR
keeps only the largest term of each sum.

The kernels share these arguments, in which n is a multiple of LANES. All floats have one dtype.

    y: (n,) the samples' real parts.
    y_imag: (n,) their imaginary parts, or empty for points on a line.
    scales: (n,) each sample's scale.
    table: (3, points) the rows REAL, IMAG and LOG_PRIOR, indexed by label.
    exact_below: An LLR whose max-log value is at least this large keeps that value.
    labels: (n,) the labels that were sent, as bytes. The first bit is the most significant.
    work: (2, points · LANES) room for a vector of metrics and one of weights for each point.
"""

from typing import Any

import numpy as np

from design.checks import Array
from txrx.numerics.jit import inline, kernel
from txrx.numerics.simd import FLOAT_LANES as LANES
from txrx.numerics.simd import (
    absolute,
    exp,
    filled,
    if_equal,
    if_less,
    lane_numbers,
    lane_sum,
    load,
    load_bytes,
    log,
    maximum,
    partners,
    store,
)

# The rows of `table`.
REAL = 0
IMAG = 1
LOG_PRIOR = 2

SCORE_SUMS = 6  # how many sums `score` adds up for each run
# Single precision adds up only so many terms well. After 256 in each lane, they go into a double.
SAMPLES_PER_SUBTOTAL = 256 * LANES
WHOLE_LABEL = 0xFF  # the mask that keeps every bit of a byte


@inline
def _store_metrics(
    y: Array, y_imag: Array, scale: Any, start: int, table: Array, metrics: Array
) -> Any:
    """Store every point's metric for the vector of samples at `start`, and return the largest."""
    sample = load(y, start)
    best = filled(sample, -np.inf)
    for label in range(table.shape[1]):
        error = sample - table[REAL, label]
        squared_distance = error * error
        if len(y_imag):
            error = load(y_imag, start) - table[IMAG, label]
            squared_distance += error * error
        metric = table[LOG_PRIOR, label] - squared_distance * scale
        store(metrics, label * LANES, metric)
        best = maximum(best, metric)
    return best


@inline
def _next_llr(metrics: Array, weights: Array, bit: int, zero: Any, exact_below: float) -> Any:
    """The LLR of a bit. It must be called for each bit in turn, from the last to bit 0.

    The last bit splits even from odd labels. Merging each such pair, in place, leaves the weights
    and best metrics of labels that are one bit shorter, whose last bit is the next to be asked for.
    So all the bits together take fewer merges than there are points.
    """
    sum0 = sum1 = zero
    max0 = max1 = zero - np.inf
    for pair in range(1 << bit):
        even = 2 * pair * LANES
        odd = (2 * pair + 1) * LANES
        weight0 = load(weights, even)
        weight1 = load(weights, odd)
        metric0 = load(metrics, even)
        metric1 = load(metrics, odd)
        sum0 += weight0
        sum1 += weight1
        max0 = maximum(max0, metric0)
        max1 = maximum(max1, metric1)
        store(weights, pair * LANES, weight0 + weight1)
        store(metrics, pair * LANES, maximum(metric0, metric1))
    max_log = max0 - max1
    return if_less(absolute(max_log), exact_below, log(sum0 / sum1), max_log)


@inline
def _bit_score(llr: Any, sent_bit: Any) -> tuple[Any, Any, Any]:
    """Score an LLR against the bit that was sent, which is 0 or any other number for a 1.

    The loss −ln P(sent bit) is term + ln(factor), where term is |LLR| for a wrong decision and else
    0, and factor = 1 + exp(−|LLR|). Callers multiply a label's factors, and take one logarithm.

    Returns:
        1 for a wrong decision and else 0, the term, and the factor. An LLR of 0 is decided as 0.
    """
    decided_one = if_less(llr, 0.0, 1.0, 0.0)
    decided_zero = if_less(llr, 0.0, 0.0, 1.0)
    is_wrong = if_equal(sent_bit, 0.0, decided_one, decided_zero)
    magnitude = absolute(llr)
    term = is_wrong * magnitude
    factor = exp(0.0 - magnitude) + 1.0
    return is_wrong, term, factor


@kernel
def demap(
    y: Array,
    y_imag: Array,
    scales: Array,
    table: Array,
    exact_below: float,
    llrs: Array,
    work: Array,
) -> None:
    """Fill `llrs` (bits, n). The module's docstring has the other arguments."""
    metrics = work[0]
    weights = work[1]
    for start in range(0, len(y), LANES):
        best = _store_metrics(y, y_imag, load(scales, start), start, table, metrics)
        for label in range(table.shape[1]):
            metric = load(metrics, label * LANES)
            store(weights, label * LANES, exp(metric - best))
        for bit in range(len(llrs) - 1, -1, -1):
            llr = _next_llr(metrics, weights, bit, filled(best, 0.0), exact_below)
            store(llrs, bit * len(y) + start, llr)


@kernel
def score(
    y: Array,
    y_imag: Array,
    scales: Array,
    table: Array,
    exact_below: float,
    labels: Array,
    parts: int,
    run_length: int,
    llrs: Array,
    sums: Array,
    work: Array,
) -> None:
    """Demap, and score runs of samples against the labels that were sent, in one pass.

    The module's docstring has the arguments that are not listed here.

    Args:
        scales: (n,), or (runs,) if that is shorter and the scale is constant within each run.
        parts: 2 if each two samples are one symbol, and else 1.
        run_length: The samples in a run. It need not be a multiple of LANES.
        llrs: (bits, n), which is filled, or (bits, 0) if the LLRs are not wanted.
        sums: (SCORE_SUMS, runs), to which each run's sums are added. The rows are −ln P(sent
            label), −ln P(sent bit), samples of wrong symbols, wrong bits, scale · |y − sent|², and
            the scale.
    """
    metrics = work[0]
    weights = work[1]
    bits = len(llrs)
    zero = filled(load(y, 0), 0.0)
    has_scale_per_run = len(scales) < len(y)
    lane = lane_numbers(zero)
    for run in range(sums.shape[1]):
        run_end = (run + 1) * run_length
        for subtotal_start in range(run * run_length, run_end, SAMPLES_PER_SUBTOTAL):
            subtotal_end = min(subtotal_start + SAMPLES_PER_SUBTOTAL, run_end)
            symbol_loss = bit_loss = symbol_errors = bit_errors = scaled_error = scale_sum = zero
            for first_sample in range(subtotal_start, subtotal_end, LANES):
                # A vector that would pass the end of y is read from further back. `in_run` is 1 in
                # the lanes from `first_sample` to the end of the run, and 0 in the others.
                start = min(first_sample, len(y) - LANES)
                before_end = if_less(lane, run_end - start, 1.0, 0.0)
                in_run = if_less(lane, first_sample - start, 0.0, before_end)
                scale = filled(zero, scales[run]) if has_scale_per_run else load(scales, start)
                best = _store_metrics(y, y_imag, scale, start, table, metrics)

                # Weigh the points, and pick out the one that was sent and the likeliest one.
                sent = load_bytes(labels, start, WHOLE_LABEL, zero)
                total_weight = sent_metric = sent_log_prior = decided = zero
                for label in range(table.shape[1]):
                    metric = load(metrics, label * LANES)
                    weight = exp(metric - best)
                    store(weights, label * LANES, weight)
                    total_weight += weight
                    sent_metric = if_equal(sent, label, metric, sent_metric)
                    sent_log_prior = if_equal(sent, label, table[LOG_PRIOR, label], sent_log_prior)
                    decided = if_equal(metric, best, label, decided)

                # Score the symbols. P(sent) = exp(sent_metric − best)/total_weight.
                symbol_loss += in_run * (log(total_weight) + (best - sent_metric))
                scaled_error += in_run * (sent_log_prior - sent_metric)
                scale_sum += in_run * scale
                is_wrong = if_equal(decided, sent, 0.0, in_run)
                if parts == 2:
                    # A symbol is wrong if either part is. Both of its lanes then count it.
                    is_wrong = maximum(is_wrong, partners(is_wrong))
                symbol_errors += is_wrong

                # Score the bits.
                terms = zero
                factors = zero + 1.0
                for bit in range(bits - 1, -1, -1):
                    llr = _next_llr(metrics, weights, bit, zero, exact_below)
                    if llrs.shape[1]:
                        # Lanes outside the run may have the wrong scale, so they keep their LLRs.
                        place = bit * len(y) + start
                        store(llrs, place, if_equal(in_run, 0.0, load(llrs, place), llr))
                    sent_bit = load_bytes(labels, start, 1 << (bits - 1 - bit), zero)
                    is_wrong_bit, term, factor = _bit_score(llr, sent_bit)
                    bit_errors += in_run * is_wrong_bit
                    terms += term
                    factors *= factor
                bit_loss += in_run * (terms + log(factors))

            subtotals = (symbol_loss, bit_loss, symbol_errors, bit_errors, scaled_error, scale_sum)
            for row, subtotal in enumerate(subtotals):
                sums[row, run] += lane_sum(subtotal)


@kernel
def moments(
    y: Array, y_imag: Array, scales: Array, table: Array, out: Array, metrics: Array
) -> None:
    """Find the posterior's mean E[a | y] and its variance E[|a|² | y] − |E[a | y]|².

    The module's docstring has the arguments that are not listed here.

    Args:
        out: (3, n), which is filled with the mean's real and imaginary parts, and the variance.
        metrics: (points · LANES,) room for the metrics.
    """
    for start in range(0, len(y), LANES):
        best = _store_metrics(y, y_imag, load(scales, start), start, table, metrics)
        total_weight = real_sum = imag_sum = power_sum = filled(best, 0.0)
        for label in range(table.shape[1]):
            weight = exp(load(metrics, label * LANES) - best)
            real = table[REAL, label]
            imag = table[IMAG, label]
            total_weight += weight
            power_sum += weight * (real * real + imag * imag)
            real_sum += weight * real
            imag_sum += weight * imag
        normaliser = 1.0 / total_weight
        mean_real = real_sum * normaliser
        mean_imag = imag_sum * normaliser
        store(out, start, mean_real)
        store(out, len(y) + start, mean_imag)
        variance = power_sum * normaliser - mean_real * mean_real - mean_imag * mean_imag
        # Rounding can leave the difference just below 0.
        store(out, 2 * len(y) + start, maximum(variance, 0.0))


@kernel
def score_bits(llrs: Array, labels: Array, out: Array) -> None:
    """Score LLRs against the labels that were sent.

    Args:
        llrs: (bits, n), where n is a multiple of LANES.
        labels: (n,) bytes.
        out: (2, n), which is filled with each sample's bit errors and Σ −ln P(sent bit), in nats.
    """
    bits, samples = llrs.shape
    for start in range(0, samples, LANES):
        zero = filled(load(llrs, start), 0.0)
        errors = terms = zero
        factors = zero + 1.0
        for bit in range(bits):
            sent_bit = load_bytes(labels, start, 1 << (bits - 1 - bit), zero)
            llr = load(llrs, bit * samples + start)
            is_wrong, term, factor = _bit_score(llr, sent_bit)
            errors += is_wrong
            terms += term
            factors *= factor
        store(out, start, errors)
        store(out, samples + start, terms + log(factors))


@kernel
def look_up(levels: Array, labels: Array, out: Array) -> None:
    """Fill `out` with levels[labels], without NumPy's conversion of bytes to 64-bit indices."""
    for index in range(len(out)):
        out[index] = levels[labels[index]]
