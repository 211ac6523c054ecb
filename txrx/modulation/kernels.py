"""Compiled demapping. Samples come in flat arrays whose length is a multiple of the lane count.

A sample's metric for point a is ln p(a) − precision · |y − a|². `y_imag` is empty for points on
a line. `table` has the rows Re a, Im a and ln p(a), indexed by label.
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
    load,
    load_bytes,
    log,
    maximum,
    store,
)


@inline
def _metrics(y: Array, y_imag: Array, precision: Array, at: int, table: Array, out: Array) -> Any:
    """Store every point's metric in `out`, and return the largest."""
    sample, scale = load(y, at), load(precision, at)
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


@kernel
def demap(
    y: Array,
    y_imag: Array,
    precision: Array,
    table: Array,
    exact_below: float,
    labels: Array,
    llrs: Array,
    scores: Array,
    metrics: Array,
    weights: Array,
) -> None:
    """Fill llrs (bits, n) and, if `labels` is not empty, scores (2, n).

    The scores are −ln P(label | y) and the most likely label. An LLR whose max-log value exceeds
    `exact_below` keeps that value.
    """
    size, bits = table.shape[1], llrs.shape[0]
    for at in range(0, len(y), LANES):
        best = _metrics(y, y_imag, precision, at, table, metrics)
        zero = filled(best, 0.0)
        total = zero
        for label in range(size):
            weight = exp(load(metrics, label * LANES) - best)
            store(weights, label * LANES, weight)
            total += weight
        if len(labels):
            sent, true, decided = load_bytes(labels, at, 255, best), zero, zero
            for label in range(size):
                metric = load(metrics, label * LANES)
                true = if_equal(sent, label, metric, true)
                decided = if_equal(metric, best, label, decided)
            store(scores, at, log(total) + (best - true))
            store(scores, len(y) + at, decided)
        # The last bit splits even from odd labels. Merging each pair then exposes the next bit.
        for bit in range(bits - 1, -1, -1):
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
            llr = if_less(absolute(max_log), exact_below, log(sum0 / sum1), max_log)
            store(llrs, bit * len(y) + at, llr)


@kernel
def moments(
    y: Array, y_imag: Array, precision: Array, table: Array, out: Array, metrics: Array
) -> None:
    """Fill out (3, n) with the posterior's mean (real, imaginary) and variance."""
    for at in range(0, len(y), LANES):
        best = _metrics(y, y_imag, precision, at, table, metrics)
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
            llr = load(llrs, bit * samples + at)
            sent = load_bytes(labels, at, 1 << (bits - 1 - bit), llr)
            # A tie is decided as 0.
            wrong = if_equal(sent, 0.0, if_less(llr, 0.0, 1.0, 0.0), if_less(llr, 0.0, 0.0, 1.0))
            size = absolute(llr)
            errors, linear = errors + wrong, linear + wrong * size
            product *= exp(zero - size) + 1.0
        store(out, at, errors)
        store(out, samples + at, linear + log(product))


@kernel
def look_up(table: Array, labels: Array, out: Array) -> None:
    """table[labels], without NumPy's conversion of byte labels to 64-bit indices."""
    for at in range(len(out)):
        out[at] = table[labels[at]]
