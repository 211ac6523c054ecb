"""When a code decodes, from the tables that the calibration scripts in benchmarks measure.

The model. Let J be the mutual information per coded bit that the demapper delivers, averaged over
a block. Whether the block decodes depends on the SNRs almost only through J, as in the
mutual-information link models of system simulators (Brueninghaus and others, 2005). An ideal code
of rate R needs J > R. A real one needs more, and how much more depends on the noise that the block
happened to meet. So a segment is taken to decode when

    logit(J) − logit(R) > X,  with logit(p) = ln(p/(1 − p)),

for a normally distributed margin X. The logit stretches the ends of (0, 1), so that X changes
slowly with the rate, and can be interpolated.

The measurement. The scripts scale the noise of each of many blocks, by bisection, until it just
decodes. That gives one sample of X for each block. A table holds their mean and standard deviation
(in the column `spread`) on a grid of lengths and rates, for each key in its first columns.

The forecast. With c = logit(R) + E[X] and σ² = Var X, a segment decodes with the probability
Φ((logit(J) − c)/σ). A block needs all of its S segments, whose noise is independent, so

    BLER = 1 − Φ((logit(J) − c)/σ)^S.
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
    """A code's block error rate (BLER) as a function of J, on the scale of logit(J).

    Attributes:
        centre: c, at which half the segments decode.
        deviation: σ, the standard deviation of the point at which a segment decodes.
        caution: What forecasts add to c, to allow for errors of the model.
        segments: S, the segments in a block.
    """

    centre: float
    deviation: float
    caution: float
    segments: int = 1

    def block_error_rates(self, logits: Array) -> Array:
        """The BLER at each value of logit(J)."""
        standard_scores = (logits - self.centre - self.caution) / self.deviation
        return np.asarray(1 - ndtr(standard_scores) ** self.segments)

    def required_information(self, target: float) -> float:
        """The steady J at which the BLER is the target: the inverse of `block_error_rates`."""
        segment_success = (1 - target) ** (1 / self.segments)
        standard_score = ndtri(segment_success)
        return float(expit(self.centre + self.caution + self.deviation * standard_score))


class _Grid(NamedTuple):
    """The measured margins for one key.

    Attributes:
        length_axis: −1/√length for each length, which rises with the length.
        rate_axis: logit(R) for each rate, rising.
        means: The mean of the margin, by length and then by rate.
        deviations: Its standard deviation, likewise.
    """

    length_axis: list[float]
    rate_axis: list[float]
    means: list[list[float]]
    deviations: list[list[float]]


class _Bracket(NamedTuple):
    """The indices of the grid points on either side of a value, and the weight of the upper one."""

    below: int
    above: int
    weight: float


def decoding_threshold(
    table: str, key: tuple[int, ...], length: float, rate: float
) -> tuple[float, float]:
    """Interpolate a table. Beyond its lengths or rates, the margin at the edge is used.

    The information that n noisy bits carry varies as 1/√n about its mean, so the margin is close
    to linear in 1/√length.

    Args:
        table: The name of the table's file.
        key: The values of its first columns: fading, uniform_bits, levels and base_graph.
        length: The bits in a segment before encoding, or in a block of the syndrome code.
        rate: The code rate R.

    Returns:
        c and σ: the mean of the logit(J) at which a segment decodes, and its standard deviation.
    """
    grid = _read_table(table)[key]
    lengths = _bracket(grid.length_axis, -(length**-0.5))
    rates = _bracket(grid.rate_axis, _logit(rate))
    mean_margin = _bilinear(grid.means, lengths, rates)
    deviation = _bilinear(grid.deviations, lengths, rates)
    return _logit(rate) + mean_margin, deviation


def _logit(rate: float) -> float:
    return log(rate / (1 - rate))


def _bracket(axis: list[float], value: float) -> _Bracket:
    if len(axis) == 1:
        return _Bracket(0, 0, 0)
    above = min(max(bisect(axis, value), 1), len(axis) - 1)
    below = above - 1
    weight = (value - axis[below]) / (axis[above] - axis[below])
    return _Bracket(below, above, min(max(weight, 0), 1))


def _bilinear(values: list[list[float]], lengths: _Bracket, rates: _Bracket) -> float:
    shorter = values[lengths.below]
    longer = values[lengths.above]
    at_shorter = (1 - rates.weight) * shorter[rates.below] + rates.weight * shorter[rates.above]
    at_longer = (1 - rates.weight) * longer[rates.below] + rates.weight * longer[rates.above]
    return (1 - lengths.weight) * at_shorter + lengths.weight * at_longer


@cache
def _read_table(name: str) -> dict[tuple[int, ...], _Grid]:
    """The grid of each key. Lists are used, as they are faster than arrays for single values."""
    _header, *lines = files(__package__).joinpath(name).read_text().splitlines()
    rows_by_key = defaultdict(list)
    for *key_cells, length, rate, mean, deviation in csv.reader(lines):
        key = tuple(int(cell) for cell in key_cells)
        rows_by_key[key].append([float(length), float(rate), float(mean), float(deviation)])
    return {key: _as_grid(rows) for key, rows in rows_by_key.items()}


def _as_grid(rows: list[list[float]]) -> _Grid:
    """From rows of length, rate, mean and deviation, which have every rate at every length."""
    row_lengths, row_rates, means, deviations = np.array(sorted(rows)).T
    lengths = np.unique(row_lengths)
    rates = np.unique(row_rates)
    shape = (len(lengths), len(rates))
    return _Grid(
        length_axis=(-(lengths**-0.5)).tolist(),
        rate_axis=[_logit(rate) for rate in rates],
        means=means.reshape(shape).tolist(),
        deviations=deviations.reshape(shape).tolist(),
    )
