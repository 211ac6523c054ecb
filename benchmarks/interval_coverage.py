"""How often the 95% intervals hold the truth in fading. Takes about ten minutes on two cores.

The truth is a run as long as all the short ones together, on another seed.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import design
from channel import Channel
from txrx import Coding, Link, simulate

FIVE, TWO = design.optimal([30, 15, 10, 7, 3], 8, 2), design.optimal([4, 1], 1, 1)
FIELDS = (
    "goodput",
    "gap_db",
    "outage",
    "information_diff",
    "goodput_diff",
    "ber_diff",
    "bler_diff",
)
RECEIVERS = ["lmmse", "sic"]
# A design, its modulation and coding, the SNR, the coherence, and the fades in a run.
CASES = {
    "uncoded, 50 fades": (FIVE, "qpsk", None, 12, 100, 50),
    "fixed rate, 50 fades": (TWO, "qpsk", Coding(rate=0.5, block_symbols=128), 15, 128, 50),
    "chosen rates, 400 fades": (
        TWO,
        "auto",
        Coding(block_symbols=128, target_bler=0.05),
        20,
        128,
        400,
    ),
    "rates for each fade, 50 fades": (
        TWO,
        "auto",
        Coding(adapt_rates=True, target_bler=0.2),
        15,
        128,
        50,
    ),
}


def run(name, seed, times=1):
    built, modulation, coding, snr_db, coherence, fades = CASES[name]
    options = {
        "channel": Channel("rayleigh", coherence),
        "coding": coding,
        "measure_channel": False,
    }
    link = Link(built, modulation, snr_db=snr_db, outage_rate=3.5, **options)
    row = simulate(link, RECEIVERS, symbols=coherence * fades * times, seed=seed)[1]
    return {key: value for key, value in row.items() if key.startswith(FIELDS)}


def share(rows, field, truth):
    if truth is None:
        return "-"
    return f"{np.mean([row[f'{field}_low'] <= truth <= row[f'{field}_high'] for row in rows]):.1%}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=400)
    seeds = parser.parse_args().seeds
    print(f"| Case | {' | '.join(FIELDS)} |\n|{'---|' * (len(FIELDS) + 1)}")
    with ProcessPoolExecutor() as pool:
        for name in CASES:
            truth = pool.submit(run, name, seeds, seeds)
            rows, truth = list(pool.map(partial(run, name), range(seeds))), truth.result()
            shares = [share(rows, field, truth[field]) for field in FIELDS]
            print(f"| {name} | {' | '.join(shares)} |", flush=True)
