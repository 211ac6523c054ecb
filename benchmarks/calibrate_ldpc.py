"""Measure txrx/coding/thresholds.csv, from which rates are chosen. Takes a few minutes.

For each constellation, segment length and rate, blocks are sent through Gaussian noise that is
scaled, by bisection, to the level at which each just decodes. Run it after changing the decoder.
"""

import csv
import itertools
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.special import logit

from txrx.coding.nr_ldpc import NrLdpc
from txrx.coding.shaping import SHORTEST_SHAPED, ShapedCoder, maxwell_boltzmann
from txrx.coding.stream_coder import StreamCoder
from txrx.modulation import curves
from txrx.modulation.alphabet import Alphabet

TABLE = Path(__file__).parents[1] / "txrx" / "coding" / "thresholds.csv"
# Each length is just above a lifting size, where fillers are the most and the code the weakest.
LENGTHS = {1: (316, 980, 2650, 7760), 2: (24, 56, 132, 392, 1210, 3530)}
RATES = {
    1: (0.25, 0.33, 0.42, 0.5, 0.58, 0.67, 0.75, 0.8, 0.85, 0.88, 0.9, 0.92, 0.94),
    2: (0.05, 0.12, 0.2, 0.25, 0.33, 0.42, 0.5, 0.58, 0.67, 0.75, 0.85, 0.94),
}
SHAPED_DEFICITS = {2: 0.2, 3: 0.35, 4: 0.4, 5: 0.4, 6: 0.5}


def cases():
    for levels, graph in itertools.product(range(1, 7), (1, 2)):
        for length, rate in itertools.product(LENGTHS[graph], RATES[graph]):
            yield 0, levels, graph, length, rate
    for levels, length in itertools.product(SHAPED_DEFICITS, (SHORTEST_SHAPED, *LENGTHS[1][2:])):
        # Below this rate there are more parity bits than signs.
        lowest = (levels - 1) / levels / 0.892
        for rate in np.linspace(lowest, 0.94, max(2, round((0.94 - lowest) / 0.025) + 1)):
            yield 1, levels, 1, length, round(float(rate), 3)


def measure(case):
    shaped, levels, graph, length, rate = case
    rng = np.random.default_rng([shaped, levels, graph, length, round(100 * rate)])
    span = (math.floor if shaped else math.ceil)(length / rate / levels)
    coder = make_coder(shaped, levels, graph, length, span)
    alphabet, frames = coder.alphabet, 150 if length > 2000 else 400
    words = coder.to_words(rng.integers(0, 2, (frames, coder.k), np.uint8))
    symbols = alphabet.map(coder.labels(words), np.float32)
    noise = rng.standard_normal(symbols.shape, np.float32)
    known = logit(np.minimum(curves.bit_information(alphabet).values, 1 - 1e-7))
    base = logit(length / (span * levels))
    low, high = np.outer((-0.3, 1.7) if length > 2000 else (-2, 6), np.ones(frames))
    for _ in range(7 if length > 2000 else 9):
        margin = (low + high) / 2
        # The curve is for complex noise, of which a real stream sees half.
        variance = 10 ** (-np.interp(base + margin, known, curves.SNR_DB)[:, None] / 10) / 2
        received = symbols + noise * np.sqrt(variance).astype(np.float32)
        decoded = coder.decode(alphabet.demap(received, variance)[0])
        right = decoded.ok & np.all(decoded.bits == words, axis=1)
        low, high = np.where(right, low, margin), np.where(right, margin, high)
    margins = (low + high) / 2
    return *case, round(margins.mean(), 4), round(margins.std(ddof=1), 4)


def make_coder(shaped, levels, graph, length, span):
    name, k, n = f"{2**levels}pam", length - (24 if length > 3840 else 16), span * levels
    if shaped:
        return ShapedCoder(maxwell_boltzmann(name, SHAPED_DEFICITS[levels], span), k, span)
    code = NrLdpc(k, n, bits_per_symbol=levels, base_graph=graph)
    return StreamCoder(Alphabet(name), code, np.arange(n).reshape(span, levels).T)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        rows = list(pool.map(measure, cases()))
    with TABLE.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["shaped", "levels", "base_graph", "length", "rate", "mean", "spread"])
        writer.writerows(rows)
    print(f"wrote {len(rows)} rows to {TABLE}", file=sys.stderr)
