"""Measure txrx/coding/families/thresholds.csv, for choosing rates. Takes about five minutes.

For each constellation, segment length and rate, blocks are sent through Gaussian noise that is
scaled, by bisection, to the level at which each just decodes. Run it after changing the decoder.
With --missing, rows that the table already has are kept.
"""

import csv
import itertools
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.special import logit

from txrx.coding.ldpc.nr_ldpc import NrCodec
from txrx.coding.shaping.amplitudes import SHORTEST_SHAPED, ShapedCoder, maxwell_boltzmann
from txrx.coding.stream_coder import BitInterleavedCoder
from txrx.modulation import curves
from txrx.modulation.alphabet import Evidence
from txrx.modulation.constellations import named

TABLE = Path(__file__).parents[1] / "txrx" / "coding" / "families" / "thresholds.csv"
HEADER = ["fading", "uniform_bits", "levels", "base_graph", "length", "rate", "mean", "spread"]
# Each length is just above a lifting size, where fillers are the most and the code the weakest.
LENGTHS = {1: (316, 980, 2650, 7760), 2: (24, 56, 132, 392, 1210, 3530)}
RATES = {
    1: (0.25, 0.33, 0.42, 0.5, 0.58, 0.67, 0.75, 0.8, 0.85, 0.88, 0.9, 0.92, 0.94),
    2: (0.05, 0.12, 0.2, 0.25, 0.33, 0.42, 0.5, 0.58, 0.67, 0.75, 0.85, 0.94),
}
SHAPED_DEFICITS = {2: 0.2, 3: 0.35, 4: 0.4, 5: 0.4, 6: 0.5}


def cases():
    """`uniform_bits` is 0 without shaping. Only shaping made for fading is measured in it."""
    for levels, graph in itertools.product(range(1, 7), (1, 2)):
        for length, rate in itertools.product(LENGTHS[graph], RATES[graph]):
            yield 0, 0, levels, graph, length, rate
    yield from shaped_cases((SHORTEST_SHAPED, *LENGTHS[1][2:]))


def shaped_cases(lengths):
    for fading, uniform in ((0, 1), (0, 2), (0, 3), (1, 2), (1, 3)):
        for levels in range(uniform + 1, 7):
            # Below this rate there are more parity bits than uniform ones.
            lowest = max((levels - uniform) / levels / 0.892, 0.35)
            step = 0.025 if uniform == 1 else 0.07
            rates = np.linspace(lowest, 0.94, max(2, round((0.94 - lowest) / step) + 1))
            for length, rate in itertools.product(lengths, rates):
                yield fading, uniform, levels, 1, length, round(float(rate), 3)


def margins(coder, fading, blocks, bounds, steps, rng):
    """For each block, logit(information per coded bit) − logit(rate) at which it just decodes."""
    alphabet, messages = coder.alphabet, rng.integers(0, 2, (blocks, coder.k), np.uint8)
    symbols = alphabet.map(coder.encode(messages), np.float32)
    noise = rng.standard_normal(symbols.shape, np.float32)
    # Every block gets the same fades in another order, so that its information is the same.
    gains = -np.log((np.arange(coder.span) + 0.5) / coder.span) if fading else np.ones(1)
    curve = curves.bit_information(alphabet)
    information = [curve(10 ** (level / 10) * gains).mean() for level in curves.SNR_DB]
    known = logit(np.minimum(information, 1 - 1e-7))
    gains = rng.permuted(np.tile(gains, (blocks, 1)), axis=1)
    low, high = np.outer(bounds, np.ones(blocks))
    for _ in range(steps):
        margin = (low + high) / 2
        snr_db = np.interp(logit(coder.rate) + margin, known, curves.SNR_DB)
        # The curve is for complex noise, of which a real stream sees half.
        variance = 10 ** (-snr_db[:, None] / 10) / 2 / gains
        received = symbols + noise * np.sqrt(variance).astype(np.float32)
        decoded = coder.decode(Evidence(alphabet, received, variance))
        right = decoded.ok & np.all(decoded.messages == messages, axis=1)
        low, high = np.where(right, low, margin), np.where(right, margin, high)
    return (low + high) / 2


def measure(case):
    fading, uniform, levels, graph, length, rate = case
    rng = np.random.default_rng([uniform, levels, graph, length, round(100 * rate)])
    span = (math.floor if uniform else math.ceil)(length / rate / levels)
    effort = (
        (160 if graph == 2 or length < 5000 else 320, (-0.3, 1.7), 7)
        if length > 2000
        else (400, (-2, 6), 9)
    )
    found = margins(make_coder(uniform, levels, graph, length, span), fading, *effort, rng)
    return *case, round(found.mean(), 4), round(found.std(ddof=1), 4)


def make_coder(uniform, levels, graph, length, span):
    pam, k, n = named(f"{2**levels}pam"), length - (24 if length > 3840 else 16), span * levels
    if uniform:
        shaped = maxwell_boltzmann(pam, SHAPED_DEFICITS[levels - uniform + 1], span, uniform - 1)
        return ShapedCoder(shaped, NrCodec(k, n, base_graph=1), interleave_over_time=uniform > 1)
    codec = NrCodec(k, n, bits_per_symbol=levels, base_graph=graph)
    return BitInterleavedCoder(pam, codec, np.arange(n).reshape(span, levels).T)


def write_table(path, header, cases, measure):
    kept = list(csv.reader(path.read_text().splitlines()))[1:] if "--missing" in sys.argv else []
    known = {tuple(map(float, row[:-2])) for row in kept}
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(measure, [case for case in cases if case not in known]))
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *kept, *rows])
    print(f"measured {len(rows)} rows of {path}", file=sys.stderr)


if __name__ == "__main__":
    write_table(TABLE, HEADER, cases(), measure)
