"""When the 5G NR code decodes, from the table that benchmarks/calibrate_ldpc.py measures.

A segment of rate R decodes when logit(J) − logit(R) exceeds a normally distributed margin, where
J is the information per coded bit. The table holds that margin's mean and standard deviation.
"""

import csv
from collections import defaultdict
from functools import cache
from importlib.resources import files

import numpy as np
from scipy.special import logit, ndtr

from design.checks import Array
from txrx.coding.nr_ldpc import Segmentation
from txrx.modulation.alphabet import Alphabet

HIGHEST_RATE = 0.94
# Room for interpolation error, and for a tail that is longer than a normal one.
EXTRA_MARGIN, EXTRA_SPREAD = 0.012, 1.1


def block_error_rate(alphabet: Alphabet, cut: Segmentation, n: int, information: Array) -> float:
    """The predicted BLER, averaged over blocks that get `information` (D,) per coded bit."""
    rate = cut.total / n
    if rate > HIGHEST_RATE:
        return 1.0
    # The table's margins shrink with PAM's unequal bit levels; other constellations' are alike.
    levels = 1 if np.iscomplexobj(alphabet.levels) else min(alphabet.part_bits, 6)
    key = (alphabet.is_shaped and levels > 1, levels, cut.base_graph)
    lengths, rates, table = _tables()[key]
    # The margin is close to linear in 1/√length.
    at_length = _interpolate(-(cut.bits**-0.5), -(lengths**-0.5), table)
    mean, spread = _interpolate(logit(rate), logit(rates), at_length)
    margin = logit(np.minimum(information, 1 - 1e-9)) - logit(rate) - mean - EXTRA_MARGIN
    return float(np.mean(1 - ndtr(margin / (EXTRA_SPREAD * spread)) ** cut.segments))


def _interpolate(x: float, grid: Array, values: Array) -> Array:
    index, fraction = divmod(float(np.interp(x, grid, np.arange(len(grid)))), 1)
    below, above = values[int(index)], values[min(int(index) + 1, len(grid) - 1)]
    return np.asarray(below + fraction * (above - below))


@cache
def _tables() -> dict[tuple[bool, int, int], tuple[Array, Array, Array]]:
    lines = files(__package__).joinpath("thresholds.csv").read_text().splitlines()
    groups = defaultdict(list)
    for shaped, levels, base_graph, *numbers in list(csv.reader(lines))[1:]:
        groups[shaped == "1", int(levels), int(base_graph)].append([float(x) for x in numbers])
    tables = {}
    for key, rows in groups.items():
        grid = np.array(sorted(rows))
        lengths, rates = np.unique(grid[:, 0]), np.unique(grid[:, 1])
        tables[key] = lengths, rates, grid[:, 2:].reshape(len(lengths), len(rates), 2)
    return tables
