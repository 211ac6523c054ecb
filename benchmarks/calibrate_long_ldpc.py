"""Measure txrx/coding/families/long_thresholds.csv, as calibrate_ldpc.py does for the 5G code.

Takes about five minutes. Run it after changing the decoder or the long codes.
"""

import itertools

import numpy as np
from calibrate_ldpc import HEADER, SHAPED_DEFICITS, TABLE, margins, shaped_cases, write_table
from scipy.special import logit

from txrx.coding.families.long_family import MEASURED_BITS, MEASURED_SYNDROME_LENGTH, SYNDROME_KEY
from txrx.coding.ldpc.long_ldpc import LONG_ITERATIONS, LongCodec
from txrx.coding.ldpc.syndrome import COLUMN_WEIGHTS, ROWS, SyndromeCode
from txrx.coding.shaping.amplitudes import ShapedCoder, maxwell_boltzmann
from txrx.coding.stream_coder import BitInterleavedCoder
from txrx.modulation.constellations import named

RATES = {
    1: (0.33, 0.37, 0.42, 0.46, 0.5, 0.58, 0.67, 0.75, 0.8, 0.85, 0.88, 0.91, 0.94),
    2: (0.05, 0.12, 0.16, 0.2, 0.25, 0.33),
}
SYNDROME_RATES = (0.75, 0.82, 0.88, 0.92, 0.95, 0.97, 0.98, 0.99, 0.996)


def cases():
    for rate in SYNDROME_RATES:
        yield *SYNDROME_KEY, MEASURED_SYNDROME_LENGTH, rate
    for levels, graph in itertools.product(range(1, 7), (1, 2)):
        for rate in RATES[graph]:
            yield 0, 0, levels, graph, MEASURED_BITS, rate
    yield from shaped_cases([MEASURED_BITS])


def measure(case):
    fading, uniform, levels, graph, length, rate = case
    rng = np.random.default_rng([uniform, levels, graph, round(1000 * rate)])
    if not levels:
        found = syndrome_margins(length, rate, COLUMN_WEIGHTS, 64, rng)
    else:
        coder = make_coder(uniform, levels, graph, length, int(length / rate / levels))
        bounds = (0, 0.32) if 0.15 < rate < 0.9 else (0, 0.64)
        found = margins(coder, fading, 96 if levels == 1 else 32, bounds, 6, rng)
    return *case, round(found.mean(), 4), round(found.std(ddof=1), 4)


def make_coder(uniform, levels, graph, length, span):
    pam, n = named(f"{2**levels}pam"), span * levels
    options = {"base_graph": graph, "iterations": LONG_ITERATIONS}
    if uniform:
        shaped = maxwell_boltzmann(pam, SHAPED_DEFICITS[levels - uniform + 1], span, uniform - 1)
        return ShapedCoder(
            shaped, LongCodec(length - 24, n, **options), interleave_over_time=uniform > 1
        )
    codec = LongCodec(length - 24, n, levels, **options)
    return BitInterleavedCoder(pam, codec, np.arange(n).reshape(span, levels).T)


def level_llrs(values, deviation):
    """Of the bit that tells even from odd, for the point 0 on an endless line of whole numbers."""
    folded = np.abs((values + 1) % 2 - 1)
    scale = 1 / (2 * deviation**2)
    even, odd = np.exp(-scale * (4 - 4 * folded)), np.exp(-scale * 4 * folded)
    return scale * (1 - 2 * folded) + np.log((1 + even) / (1 + odd))


def syndrome_margins(n, rate, weights, blocks, rng):
    code = SyndromeCode(n, ROWS * round(n * (1 - rate) / ROWS), "min-sum", LONG_ITERATIONS, weights)
    deviations, nodes = np.linspace(0.1, 0.5, 81)[:, None], np.linspace(-8, 8, 801)
    losses = np.logaddexp(0, -level_llrs(deviations * nodes, deviations)) / np.log(2)
    known = logit(1 - losses @ np.exp(-(nodes**2) / 2) / np.exp(-(nodes**2) / 2).sum())
    bits, noise = (
        rng.integers(0, 2, (blocks, n), np.uint8),
        rng.standard_normal((blocks, n), np.float32),
    )
    syndromes, (low, high) = code.syndromes(bits), np.outer((0, 0.8), np.ones(blocks))
    for _ in range(7):
        margin = (low + high) / 2
        own = np.interp(logit(1 - code.size / n) + margin, known[::-1], deviations[::-1, 0])
        own = own[:, None].astype(np.float32)
        decoded = code.decode(level_llrs(own * noise, own) * (1 - 2.0 * bits), syndromes)[0]
        right = np.all(decoded == bits, axis=1)
        low, high = np.where(right, low, margin), np.where(right, margin, high)
    return (low + high) / 2


if __name__ == "__main__":
    write_table(TABLE.with_name("long_thresholds.csv"), HEADER, cases(), measure)
