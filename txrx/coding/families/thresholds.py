"""When a code decodes, from the tables that the calibration scripts in benchmarks measure.

A segment of rate R decodes when logit(J) − logit(R) exceeds a normally distributed margin, where
J is the information per coded bit. A table holds that margin's mean and standard deviation, on a
grid of lengths and rates, for each value of its first columns.
"""

import csv
from bisect import bisect
from collections import defaultdict
from functools import cache
from importlib.resources import files
from math import log
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, ndtri

from design.checks import Array


class Waterfall(NamedTuple):
    """On the scale of logit(J): half the segments decode at `centre`; `caution` is added to it."""

    centre: float
    spread: float
    caution: float
    segments: int = 1

    def block_error_rates(self, logits: Array) -> Array:
        return np.asarray(
            1 - ndtr((logits - self.centre - self.caution) / self.spread) ** self.segments
        )

    def needed(self, target: float) -> float:
        """The steady J at which the BLER is the target."""
        sigmas = ndtri((1 - target) ** (1 / self.segments))
        return float(expit(self.centre + self.caution + self.spread * sigmas))


def margin(table: str, key: tuple[int, ...], length: float, rate: float) -> tuple[float, float]:
    """The mean of logit(J) at which a segment decodes, and its standard deviation."""
    lengths, rates, values = _table(table)[key]
    # The margin is close to linear in 1/√length.
    shorter, longer, along = _neighbours(lengths, -(length**-0.5))
    lower, higher, across = _neighbours(rates, _logit(rate))
    mean, spread = (
        (1 - along) * ((1 - across) * own[shorter][lower] + across * own[shorter][higher])
        + along * ((1 - across) * own[longer][lower] + across * own[longer][higher])
        for own in values
    )
    return _logit(rate) + mean, spread


def _logit(rate: float) -> float:
    return log(rate / (1 - rate))


def _neighbours(grid: list[float], x: float) -> tuple[int, int, float]:
    if len(grid) == 1:
        return 0, 0, 0
    above = min(max(bisect(grid, x), 1), len(grid) - 1)
    return above - 1, above, min(max((x - grid[above - 1]) / (grid[above] - grid[above - 1]), 0), 1)


@cache
def _table(
    name: str,
) -> dict[tuple[int, ...], tuple[list[float], list[float], list[list[list[float]]]]]:
    groups = defaultdict(list)
    for row in list(csv.reader(files(__package__).joinpath(name).read_text().splitlines()))[1:]:
        groups[tuple(map(int, row[:-4]))].append([float(x) for x in row[-4:]])
    tables = {}
    for key, rows in groups.items():
        grid = np.array(sorted(rows))
        lengths, rates = np.unique(grid[:, 0]), np.unique(grid[:, 1])
        values = grid[:, 2:].T.reshape(2, len(lengths), len(rates)).tolist()
        tables[key] = (-(lengths**-0.5)).tolist(), list(map(_logit, rates)), values
    return tables
