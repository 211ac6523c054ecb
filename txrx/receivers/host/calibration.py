"""The gain and variance of bare estimates, fitted on samples that are never scored.

The samples go through the channel as the receiver believes it to be, so calibration tells it
nothing that it did not know.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from channel import white_noise
from design.algebra import energy, hermitian, inner
from design.checks import Array
from txrx.numerics.products import transform
from txrx.numerics.solvers import NO_SIGNAL
from txrx.path.source import random_symbols
from txrx.receivers.interface import State, alphabets_of
from txrx.receivers.linear import in_phase_excess, off_diagonal

MOST_REGRESSORS = 2048
SIGNIFICANT = 4.0  # standard errors


class Calibration(NamedTuple):
    """Estimates times `scale` are unbiased, with these `variances`; both are (..., 1, M)."""

    scale: Array
    variances: Array


def probe(
    state: State, rows: int, dtype: DTypeLike, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Fresh symbols (..., rows, M) and unit noise (..., rows, N), and the chips they make."""
    *lead, width, columns = state.matrix.shape
    symbols = np.empty((columns, *lead, rows), dtype)
    alphabets = alphabets_of(state)
    for alphabet in dict.fromkeys(alphabets):
        own = [column for column, each in enumerate(alphabets) if each == alphabet]
        symbols[own] = random_symbols(alphabet, (len(own), *lead, rows), dtype, rng)[0]
    symbols, noise = np.moveaxis(symbols, 0, -1), white_noise((*lead, rows, width), 1.0, rng, dtype)
    return symbols, noise, transform(state.matrix, symbols) + float(state.noise) ** 0.5 * noise


def calibrate(
    estimate: Callable[[Array, Array], Array],
    state: State,
    samples: int,
    dtype: DTypeLike,
    rng: np.random.Generator,
) -> Calibration:
    """Regress estimate(chips, symbols) on all symbols and noise, which is exact if it is linear."""
    *lead, width, columns = state.matrix.shape
    regress = width + columns <= MOST_REGRESSORS
    samples = max(samples, 4 * (width + columns) if regress else 4096)
    passes = -(-samples * int(np.prod(lead)) * (width + columns) // 2**21)
    rows = -(-samples // passes)
    sums = [np.zeros(())] * 3
    for _ in range(passes):
        symbols, noise, chips = probe(state, rows, dtype, rng)
        outputs = estimate(chips, symbols).astype(np.result_type(dtype, float))
        if regress:
            inputs = np.concatenate([symbols, noise], axis=-1, dtype=outputs.dtype)
            terms = [hermitian(inputs) @ inputs, hermitian(inputs) @ outputs]
        else:
            terms = [energy(symbols, -2), inner(symbols, outputs, -2)]
        sums = [
            total + term for total, term in zip(sums, [*terms, energy(outputs, -2)], strict=True)
        ]
    gram, cross, power = (np.asarray(total) / (rows * passes) for total in sums)
    if regress:
        fit = np.linalg.solve(gram, cross)
        gain = np.einsum("...mm->...m", fit[..., :columns, :])
        explained = inner(fit, cross, -2).real
        leaks = off_diagonal(np.swapaxes(fit[..., :columns, :], -1, -2))
        leaked = energy(leaks, -1) + energy(fit[..., columns:, :], -2)
        leaked += in_phase_excess(leaks * np.exp(-1j * np.angle(gain))[..., None], state)
    else:
        gain, explained, leaked = cross / gram, np.abs(cross) ** 2 / gram, np.zeros(())
    unexplained = np.maximum(power - explained, 0)
    heard = np.abs(gain) ** 2 > SIGNIFICANT**2 * unexplained / (rows * passes)
    scale = np.where(heard, 1 / np.where(heard, gain, 1), 0)
    variances = np.where(heard, (leaked + unexplained) * np.abs(scale) ** 2, np.inf)
    # Hard decisions may show no error in a short sample; none is surer than a lone matched filter.
    bound = state.noise / np.maximum(energy(state.matrix, -2), NO_SIGNAL * state.noise)
    variances = np.minimum(np.maximum(variances, bound), 1 / NO_SIGNAL)
    return Calibration(scale[..., None, :], variances[..., None, :])
