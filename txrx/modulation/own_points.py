"""A user's points, labels and probabilities as an Alphabet."""

import re
from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.modulation.alphabet import Alphabet

MOST_LEVELS = 256  # labels are bytes


def from_points(points: Any, labels: Any, probabilities: Any, name: str | None) -> Alphabet:
    what = f"modulation {name!r}" if name else "modulation"
    values = _points(points, what)
    size = len(values)
    order = np.arange(size) if labels is None else np.argsort(_labels(labels, size, what))
    weights = np.ones(size) if probabilities is None else _weights(probabilities, size, what)
    values, weights, name = values[order], weights[order], name or f"{size} points"
    checks.require(weights @ np.abs(values) > 0, f"{what}: the mean power", "above 0", 0)
    if np.abs(values.imag).max() <= 1e-12 * np.abs(values).max():
        alphabet = Alphabet.of(name, values.real, 1, weights)
    else:
        alphabet = _by_axis(name, values, weights) or Alphabet.of(name, values, 1, weights)
    rule = f"at most {MOST_LEVELS}, unless it is a square grid labelled axis by axis"
    checks.require(len(alphabet.weights) <= MOST_LEVELS, f"{what}: the points", rule, size)
    return alphabet


def _points(given: Any, what: str) -> Array:
    values = checks.complex_numbers(given, f"{what}: the points")
    if values.ndim == 2 and values.shape[1] == 2 < values.size and not np.iscomplexobj(values):
        values = values[:, 0] + 1j * values[:, 1]
    if (
        values.size != max(values.shape, default=0)
        or values.size.bit_count() > 1
        or values.size < 2
    ):
        raise ValueError(
            f"{what} must be a name such as '16qam', or 2, 4, 8, … points, as a list or as "
            f"columns real and imag; got {checks.shown(given)}"
        )
    checks.require(np.isfinite(values), f"{what}: the points", "finite", np.abs(values))
    if len(np.unique(values)) < values.size:
        raise ValueError(f"{what}: the points must differ from each other")
    return values.ravel().astype(complex)


def _labels(given: Any, size: int, what: str) -> Array:
    """Numbers from 0 or from 1, strings of bits, or a row of bits for each point."""
    array = np.asarray(given)
    if array.shape == (size, size.bit_length() - 1) and array.dtype.kind in "biuf":
        array = np.array(["".join(f"{bit:g}" for bit in row) for row in array + 0])
    texts = [re.sub(r"^0b|\.0$", "", str(each)) for each in array.ravel()]
    for base, digits, first in ((10, "[0-9]+", 0), (2, "[01]+", 0), (10, "[0-9]+", 1)):
        if all(re.fullmatch(digits, text) for text in texts):
            labels = [int(text, base) - first for text in texts]
            if sorted(labels) == list(range(size)):
                return np.array(labels)
    raise ValueError(
        f"{what}: labels must give each of 0 to {size - 1} once, as numbers or as bits, "
        f"got {checks.shown(given)}"
    )


def _weights(given: Any, size: int, what: str) -> Array:
    field = f"{what}: probabilities"
    weights = checks.numbers(given, field).ravel()
    checks.require(len(weights) == size, field, f"{size} values", len(weights))
    checks.require(weights >= 0, field, "from 0 up", weights)
    checks.require(abs(weights.sum() - 1) < 0.01, field, "1 in sum", weights.sum())
    return np.ones(size) if np.allclose(weights, weights[0], rtol=1e-9, atol=0) else weights


def _by_axis(name: str, values: Array, weights: Array) -> Alphabet | None:
    """A square grid whose label is that of the real part, then that of the imaginary part."""
    side = round(len(values) ** 0.5)
    if side**2 != len(values):
        return None
    marginal = weights.reshape(side, side).sum(axis=1)
    split = Alphabet.of(name, values.real[::side], 2, marginal)
    unscaled = np.add.outer(values.real[::side], 1j * values.real[::side]).ravel()
    same_points = np.allclose(unscaled, values, rtol=0, atol=1e-9 * np.abs(values).max())
    same_weights = np.allclose(split.probabilities, weights / weights.sum(), rtol=1e-9, atol=0)
    return split if same_points and same_weights else None
