"""Compiled demapping. UnitSums come in flat arrays, of at least one vector's length.

A sample's metric for point a is ln p(a) − precision · |y − a|². `y_imag` is empty for points on
a line. `table` has the rows Re a, Im a and ln p(a), indexed by label. `work` is (2, points ·
lanes). An LLR whose max-log value exceeds `exact_below` keeps that value.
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


@inline
def _metrics(y: Array, y_imag: Array, scale: Any, at: int, table: Array, out: Array) -> Any:
    """Store every point's metric in `out`, and return the largest."""
    sample = load(y, at)
    best = filled(sample, -np.inf)
    for label in range(table.shape[1]):
        miss = sample - table[0, label]
        distance = miss * miss
        if len(y_imag):
            miss = load(y_imag, at) - table[1, label]
            distance += miss * miss
        metric = table[2, label] - distance * scale
        store(out, label * LANES, metric)
        best = maximum(best, metric)
    return best


@inline
def _next_llr(metrics: Array, weights: Array, bit: int, zero: Any, exact_below: float) -> Any:
    """The last bit splits even from odd labels. Merging each pair then exposes the next bit."""
    sum0, sum1, max0, max1 = zero, zero, zero - np.inf, zero - np.inf
    for pair in range(1 << bit):
        even, odd = 2 * pair * LANES, (2 * pair + 1) * LANES
        weight0, weight1 = load(weights, even), load(weights, odd)
        metric0, metric1 = load(metrics, even), load(metrics, odd)
        sum0, sum1 = sum0 + weight0, sum1 + weight1
        max0, max1 = maximum(max0, metric0), maximum(max1, metric1)
        store(weights, pair * LANES, weight0 + weight1)
        store(metrics, pair * LANES, maximum(metric0, metric1))
    max_log = max0 - max1
    return if_less(absolute(max_log), exact_below, log(sum0 / sum1), max_log)


@inline
def _bit_score(llr: Any, sent: Any) -> tuple[Any, Any, Any]:
    """Whether it is wrong, and −ln P(sent bit) as a sum's term and a product's factor."""
    # A tie is decided as 0.
    wrong = if_equal(sent, 0.0, if_less(llr, 0.0, 1.0, 0.0), if_less(llr, 0.0, 0.0, 1.0))
    size = absolute(llr)
    return wrong, wrong * size, exp(0.0 - size) + 1.0


@kernel
def demap(
    y: Array,
    y_imag: Array,
    precision: Array,
    table: Array,
    exact_below: float,
    llrs: Array,
    work: Array,
) -> None:
    """Fill llrs (bits, n), for n a multiple of the lane count."""
    metrics, weights = work[0], work[1]
    for at in range(0, len(y), LANES):
        best = _metrics(y, y_imag, load(precision, at), at, table, metrics)
        for label in range(table.shape[1]):
            store(weights, label * LANES, exp(load(metrics, label * LANES) - best))
        for bit in range(len(llrs) - 1, -1, -1):
            llr = _next_llr(metrics, weights, bit, filled(best, 0.0), exact_below)
            store(llrs, bit * len(y) + at, llr)


@kernel
def score(
    y: Array,
    y_imag: Array,
    precision: Array,
    table: Array,
    exact_below: float,
    labels: Array,
    parts: int,
    run: int,
    llrs: Array,
    sums: Array,
    work: Array,
) -> None:
    """Demap, and add up sums (6, runs) over each `run` of samples, as in `Alphabet.score`.

    `precision` has a value for each run or each sample. llrs (bits, n or 0) are kept if there is
    room for them.
    """
    metrics, weights, bits = work[0], work[1], len(llrs)
    zero = filled(load(y, 0), 0.0)
    is_steady, numbers = len(precision) < len(y), lane_numbers(zero)
    for own in range(sums.shape[1]):
        end = (own + 1) * run
        # Single precision adds up only so many terms well.
        for start in range(own * run, end, 256 * LANES):
            symbol_loss = bit_loss = symbol_errors = bit_errors = misses = scales = zero
            for first in range(start, min(start + 256 * LANES, end), LANES):
                # The last vector is read from further back, and only the run's own lanes count.
                at = min(first, len(y) - LANES)
                counts = if_less(numbers, first - at, 0.0, if_less(numbers, end - at, 1.0, 0.0))
                scale = filled(zero, precision[own]) if is_steady else load(precision, at)
                best = _metrics(y, y_imag, scale, at, table, metrics)
                sent, total = load_bytes(labels, at, 255, zero), zero
                true = decided = log_prior = zero
                for label in range(table.shape[1]):
                    metric = load(metrics, label * LANES)
                    weight = exp(metric - best)
                    store(weights, label * LANES, weight)
                    total += weight
                    true = if_equal(sent, label, metric, true)
                    log_prior = if_equal(sent, label, table[2, label], log_prior)
                    decided = if_equal(metric, best, label, decided)
                symbol_loss += counts * (log(total) + (best - true))
                misses, scales = misses + counts * (log_prior - true), scales + counts * scale
                wrong = if_equal(decided, sent, 0.0, counts)
                symbol_errors += maximum(wrong, partners(wrong)) if parts == 2 else wrong
                linear, product = zero, zero + 1.0
                for bit in range(bits - 1, -1, -1):
                    llr = _next_llr(metrics, weights, bit, zero, exact_below)
                    if llrs.shape[1]:
                        place = bit * len(y) + at
                        store(llrs, place, if_equal(counts, 0.0, load(llrs, place), llr))
                    wrong, term, factor = _bit_score(
                        llr, load_bytes(labels, at, 1 << (bits - 1 - bit), zero)
                    )
                    bit_errors, linear, product = (
                        bit_errors + counts * wrong,
                        linear + term,
                        product * factor,
                    )
                bit_loss += counts * (linear + log(product))
            for row, lanes in enumerate(
                (symbol_loss, bit_loss, symbol_errors, bit_errors, misses, scales)
            ):
                sums[row, own] += lane_sum(lanes)


@kernel
def moments(
    y: Array, y_imag: Array, precision: Array, table: Array, out: Array, metrics: Array
) -> None:
    """Fill out (3, n) with the posterior's mean (real, imaginary) and variance."""
    for at in range(0, len(y), LANES):
        best = _metrics(y, y_imag, load(precision, at), at, table, metrics)
        total = real = imag = power = filled(best, 0.0)
        for label in range(table.shape[1]):
            weight = exp(load(metrics, label * LANES) - best)
            a, b = table[0, label], table[1, label]
            total, power = total + weight, power + weight * (a * a + b * b)
            real, imag = real + weight * a, imag + weight * b
        share = 1.0 / total
        real, imag = real * share, imag * share
        store(out, at, real)
        store(out, len(y) + at, imag)
        store(out, 2 * len(y) + at, maximum(power * share - real * real - imag * imag, 0.0))


@kernel
def score_bits(llrs: Array, labels: Array, out: Array) -> None:
    """Fill out (2, n) with each sample's bit errors and Σ −ln P(sent bit), from llrs (bits, n)."""
    bits, samples = llrs.shape
    for at in range(0, samples, LANES):
        zero = filled(load(llrs, at), 0.0)
        errors, linear, product = zero, zero, zero + 1.0
        for bit in range(bits):
            sent = load_bytes(labels, at, 1 << (bits - 1 - bit), zero)
            wrong, term, factor = _bit_score(load(llrs, bit * samples + at), sent)
            errors, linear, product = errors + wrong, linear + term, product * factor
        store(out, at, errors)
        store(out, samples + at, linear + log(product))


@kernel
def look_up(table: Array, labels: Array, out: Array) -> None:
    """table[labels], without NumPy's conversion of byte labels to 64-bit indices."""
    for at in range(len(out)):
        out[at] = table[labels[at]]
