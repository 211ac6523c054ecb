"""The sum capacity of the channel that was simulated, with the same powers in every fade."""

import numpy as np

from channel import Realisation
from channel.realisation import by_branch
from design.algebra import hermitian
from design.checks import Array
from txrx.model.layout import Layout

MOST_SWEEPS, TOLERANCE, MOST_WORK = 60, 1e-5, 2**27


def capacities(layout: Layout, realisation: Realisation, noises: Array) -> Array:
    """(noises, states) in bit/chip. NaN for multipath that fades, or is too large to solve."""
    powers, taps = layout.design.allocation.powers, by_branch(realisation)
    if taps.shape[-1] == 1:
        # On a flat channel white signals are best, whatever the delays.
        arriving = taps[..., 0] * np.sqrt(powers)
        gram = arriving @ hermitian(arriving)
        modes = gram[..., 0].real if taps.shape[2] == 1 else np.linalg.eigvalsh(gram).clip(0)
        nats = np.log1p(modes / noises[:, None, None, None]).sum(axis=3).mean(axis=2)
    elif (
        layout.fades
        or len(noises) * len(powers) * layout.frame * layout.samples**2 / layout.chips > MOST_WORK
    ):
        nats = np.full((len(noises), len(taps)), np.nan)
    else:
        size = layout.frame * layout.chips
        turns = np.outer((np.arange(size) + 0.5) / size, np.arange(taps.shape[-1]))
        spectra = np.einsum("wl,rkl->kwr", np.exp(-2j * np.pi * turns), taps[0, 0])
        nats = _water_filled(spectra * np.sqrt(powers)[:, None, None], noises)[:, None]
    return np.asarray(nats * layout.axes / (2 * np.log(2)))


def _water_filled(spectra: Array, noises: Array) -> Array:
    """Iterative water-filling (Yu, Rhee, Boyd and Cioffi, 2004) on (K, frequencies, branches).

    What the sweeps could still gain is added, so the result is a bound however far they got.
    """
    users, size, branches = spectra.shape
    shares = np.ones((users, len(noises), size))
    outer = spectra[..., :, None] * spectra[..., None, :].conj()
    total = np.eye(branches) + outer.sum(axis=0) / noises[:, None, None, None]

    def slope(user: int, covariance: Array) -> Array:
        if branches == 1:
            return np.asarray((outer[user] / covariance)[..., 0, 0].real / noises[:, None])
        solved = np.linalg.solve(covariance, spectra[user, :, :, None])[..., 0]
        return np.asarray(np.vecdot(spectra[user], solved).real / noises[:, None])

    for _ in range(min(MOST_SWEEPS, max(2, MOST_WORK // (8 * total.size * users)))):
        for user in range(users):
            own = outer[user] / noises[:, None, None, None]
            others = total - shares[user, ..., None, None] * own
            shares[user] = _fill(1 / np.maximum(slope(user, others), 1e-200))
            total = others + shares[user, ..., None, None] * own
        slopes = np.array([slope(user, total) for user in range(users)])
        left = (slopes.max(axis=2) - (slopes * shares).mean(axis=2)).sum(axis=0)
        nats = np.linalg.slogdet(total)[1].mean(axis=1)
        if np.all(left <= TOLERANCE * nats):
            break
    return np.asarray(nats + np.maximum(left, 0))


def _fill(floors: Array) -> Array:
    """Shares of mean 1 that raise the lowest `floors` (·, frequencies) to one level."""
    floors = floors - floors.min(axis=1, keepdims=True)
    size = floors.shape[1]
    levels = (size + np.cumsum(np.sort(floors, axis=1), axis=1)) / np.arange(1, size + 1)
    return np.asarray(np.maximum(levels.min(axis=1, keepdims=True) - floors, 0))
