"""The sum capacity of the channel that was simulated, with the same powers in every fade."""

import numpy as np

from channel import Realisation
from channel.realisation import by_branch
from design.checks import Array
from txrx.model.layout import Layout

MOST_SWEEPS, TOLERANCE, MOST_WORK = 60, 1e-5, 2**27


def flat_modes(layout: Layout, realisation: Realisation) -> Array | None:
    """On a flat channel white signals are best, whatever the delays: Σ ln(1 + modes (·, fades))."""
    taps = by_branch(realisation)
    if taps.shape[-1] > 1:
        return None
    snrs = layout.design.allocation.powers / layout.noise
    if taps.shape[2] == 1:
        return np.asarray(realisation.power_gains @ snrs).reshape(1, -1)
    arriving = taps[..., 0].reshape(-1, *taps.shape[2:4]) * np.sqrt(snrs)
    return np.asarray(np.linalg.svd(arriving, compute_uv=False).T ** 2)


def selective_capacities(layout: Layout, realisation: Realisation, noises: Array) -> Array:
    """(noises, snapshots) in nats per complex chip. NaN if the channel fades, or is too large."""
    powers, taps, size = (
        layout.design.allocation.powers,
        by_branch(realisation),
        layout.frame * layout.chips,
    )
    if layout.fades or len(noises) * len(powers) * size * taps.shape[2] ** 2 > MOST_WORK / 8:
        return np.full((len(noises), len(taps)), np.nan)
    turns = np.outer((np.arange(size) + 0.5) / size, np.arange(taps.shape[-1]))
    spectra = np.einsum("wl,rkl->kwr", np.exp(-2j * np.pi * turns), taps[0, 0])
    return _water_filled(spectra * np.sqrt(powers)[:, None, None], noises)[:, None]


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
