"""A user's points, labels and probabilities as an Alphabet.

`what` is the name by which messages call the constellation.
"""

import re
from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.modulation.alphabet import Alphabet

MOST_LEVELS = 256  # labels are bytes
PROBABILITY_SUM_TOLERANCE = 0.01  # lets probabilities be written with few digits

# These allow for rounding in the program that made the constellation.
ON_THE_LINE = 1e-12  # of the largest point: imaginary parts up to this are dropped
ON_THE_GRID = 1e-9  # of the largest point: how far a point may be from its place in a square grid
EQUAL_PROBABILITY = 1e-9  # the relative difference up to which two probabilities count as equal

# The ways to read labels, in the order in which they are tried: (base, pattern, lowest label).
LABEL_NOTATIONS = (
    (10, "[0-9]+", 0),
    (2, "[01]+", 0),
    (10, "[0-9]+", 1),
)


def from_points(points: Any, labels: Any, probabilities: Any, name: str | None) -> Alphabet:
    """Check a user's constellation, and find the form of it that is cheapest to demap.

    Args:
        points: 2^m numbers, or rows of their real and imaginary parts.
        labels: Each point's label, or None for its place in the list.
        probabilities: Each point's probability, or None for equal ones.
        name: The name in results and messages, or None to name it by its number of points.

    Returns:
        An alphabet that is real if the points are, and has two parts if they are a square grid.
    """
    what = f"modulation {name!r}" if name else "modulation"
    values = _checked_points(points, what)
    count = len(values)
    by_label = np.arange(count)
    if labels is not None:
        by_label = np.argsort(_checked_labels(labels, count, what))
    weights = np.ones(count)
    if probabilities is not None:
        weights = _checked_weights(probabilities, count, what)
    values = values[by_label]
    weights = weights[by_label]
    name = name or f"{count} points"
    checks.require(weights @ np.abs(values) > 0, f"{what}: the mean power", "above 0", 0)

    if np.abs(values.imag).max() <= ON_THE_LINE * np.abs(values).max():
        alphabet = Alphabet.of(name, values.real, parts=1, weights=weights)
    else:
        square = _as_two_parts(name, values, weights)
        alphabet = square or Alphabet.of(name, values, parts=1, weights=weights)
    rule = f"at most {MOST_LEVELS}, unless it is a square grid labelled axis by axis"
    checks.require(len(alphabet.weights) <= MOST_LEVELS, f"{what}: the points", rule, count)
    return alphabet


def _checked_points(points: Any, what: str) -> Array:
    """The points as a flat complex array."""
    values = checks.complex_numbers(points, f"{what}: the points")
    # A single row of two numbers is two real points.
    has_two_columns = values.ndim == 2 and values.shape[1] == 2 and len(values) > 1
    if has_two_columns and not np.iscomplexobj(values):
        values = values[:, 0] + 1j * values[:, 1]
    is_one_list = values.size == max(values.shape, default=0)
    is_power_of_two = values.size >= 2 and values.size.bit_count() == 1
    if not (is_one_list and is_power_of_two):
        raise ValueError(
            f"{what} must be a name such as '16qam', or 2, 4, 8, … points, as a list or as "
            f"columns real and imag; got {checks.shown(points)}"
        )
    checks.require(np.isfinite(values), f"{what}: the points", "finite", np.abs(values))
    if len(np.unique(values)) < values.size:
        raise ValueError(f"{what}: the points must differ from each other")
    return values.ravel().astype(complex)


def _checked_labels(labels: Any, count: int, what: str) -> Array:
    """Read labels that are numbers from 0 or from 1, strings of bits, or rows of bits."""
    array = np.asarray(labels)
    bits = count.bit_length() - 1
    is_numeric = array.dtype.kind in "biuf"  # boolean, integer, unsigned or float
    if array.shape == (count, bits) and is_numeric:
        rows = array + 0  # turns booleans into numbers
        array = np.array(["".join(f"{bit:g}" for bit in row) for row in rows])
    # "0b101" is read as "101", and "5.0" as "5".
    texts = [re.sub(r"^0b|\.0$", "", str(label)) for label in array.ravel()]
    for base, pattern, lowest in LABEL_NOTATIONS:
        if all(re.fullmatch(pattern, text) for text in texts):
            numbers = [int(text, base) - lowest for text in texts]
            if sorted(numbers) == list(range(count)):
                return np.array(numbers)
    raise ValueError(
        f"{what}: labels must give each of 0 to {count - 1} once, as numbers or as bits, "
        f"got {checks.shown(labels)}"
    )


def _checked_weights(probabilities: Any, count: int, what: str) -> Array:
    """The probabilities, or all 1 if they are nearly equal, so that they do not count as shaped."""
    field = f"{what}: probabilities"
    weights = checks.numbers(probabilities, field).ravel()
    checks.require(len(weights) == count, field, f"{count} values", len(weights))
    checks.require(weights >= 0, field, "from 0 up", weights)
    total = weights.sum()
    checks.require(abs(total - 1) < PROBABILITY_SUM_TOLERANCE, field, "1 in sum", total)
    if np.allclose(weights, weights[0], rtol=EQUAL_PROBABILITY, atol=0):
        return np.ones(count)
    return weights


def _as_two_parts(name: str, points: Array, weights: Array) -> Alphabet | None:
    """The points, in the order of their labels, as two parts, or None if they are not.

    They must be a square grid whose label is that of the real part and then that of the imaginary
    part. The two parts must be independent, with the same levels and probabilities.
    """
    side = round(len(points) ** 0.5)
    if side**2 != len(points):
        return None
    levels = points.real[::side]
    level_weights = weights.reshape(side, side).sum(axis=1)
    alphabet = Alphabet.of(name, levels, parts=2, weights=level_weights)
    grid = np.add.outer(levels, 1j * levels).ravel()
    same_points = np.allclose(grid, points, rtol=0, atol=ON_THE_GRID * np.abs(points).max())
    probabilities = weights / weights.sum()
    same_weights = np.allclose(
        alphabet.probabilities, probabilities, rtol=EQUAL_PROBABILITY, atol=0
    )
    if same_points and same_weights:
        return alphabet
    return None
