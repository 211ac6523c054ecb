"""The SNRs that one stream's code blocks will meet."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from design.checks import Array

SAMPLED_BLOCKS, MANY_SLOTS, NODES = 16_000, 16, 96
RAYLEIGH_SPREAD_DB = 5.57
LOWEST_DB = -200.0


class Spread(NamedTuple):
    """A distribution: rising `values`, and their probabilities."""

    values: Array
    weights: Array

    @property
    def mean(self) -> float:
        return float(self.values @ self.weights)

    def quantile(self, share: float) -> float:
        return float(np.interp(share, np.cumsum(self.weights) - self.weights / 2, self.values))


class BlockSnrs:
    """From linear `snrs` (sampled slots, frame), for blocks that last `slots_per_block`.

    `on` (sampled slots,) is false where the design leaves the stream out.
    """

    def __init__(self, snrs: Array, slots_per_block: float = 1.0, on: Array | None = None) -> None:
        decibels = 10 * np.log10(np.maximum(snrs, 10 ** (LOWEST_DB / 10)))
        self._slots = 1.0 if len(snrs) == 1 else slots_per_block
        # A block that meets only one state is not sent if its stream is off there.
        if on is not None and self._slots <= 1 and on.any():
            decibels = decibels[on]
        # Rounding lets equal streams share one search, and many slots one value of a curve.
        step = 0.001 if len(snrs) == 1 else 0.02
        self._steps = np.rint(decibels / step).astype(np.int32)
        distinct, places = np.unique(self._steps, return_inverse=True)
        self._distinct, self._places = 10 ** (distinct * step / 10), places.reshape(decibels.shape)
        within = decibels if self._slots < 2 else decibels.reshape(1, -1)
        spread_db = np.maximum(within, np.median(decibels) - 40).std(axis=1).mean()
        # 0 if the SNR is steady within a block, and 1 if it varies as in Rayleigh fading or more.
        self.fading = min(float(spread_db) / RAYLEIGH_SPREAD_DB, 1.0) ** 2

    @property
    def key(self) -> bytes:
        return bytes(self._steps.tobytes())

    @property
    def steady(self) -> float | None:
        """The SNR, if it hardly varies."""
        lowest, highest = self._distinct[[0, -1]]
        return float(lowest) if highest < 1.005 * lowest else None

    def means(self, curve: Callable[[Array], Array]) -> Spread:
        """How the mean of curve(SNR) over a block is distributed."""
        values = curve(self._distinct)[self._places].mean(axis=1)
        if self._slots < 2:
            return _condensed(values)
        # The sample's own mean is uncertain too.
        share = 1 / self._slots + 1 / len(values)
        centred = values - values.mean()
        if self._slots < MANY_SLOTS:
            picked = centred[self._picks].mean(axis=1) * np.sqrt(share * self._picks.shape[1])
            return _condensed(np.maximum(values.mean() + picked, 1e-9))
        # The normal law, with Cornish and Fisher's correction for skew.
        z, deviation = np.linspace(-5, 5, 51), centred.std()
        skew = np.mean(centred**2 * centred) / max(deviation**3, 1e-200) / np.sqrt(self._slots)
        quantiles = np.sort(z + np.clip(skew, -0.6, 0.6) / 6 * (z**2 - 1))
        density = np.exp(-(z**2) / 2)
        means = values.mean() + deviation * np.sqrt(share) * quantiles
        return Spread(np.maximum(means, 1e-9), density / density.sum())

    @cached_property
    def _picks(self) -> Array:
        shape = (SAMPLED_BLOCKS, int(self._slots))
        return np.random.default_rng(0).integers(len(self._places), size=shape)


def _condensed(values: Array) -> Spread:
    """Groups of neighbours, which are small in the lower tail."""
    if len(values) == 1:
        return Spread(values, np.ones(1))
    bounds = np.unique(np.append(0, np.geomspace(1, len(values), NODES).round().astype(int)))
    sizes = np.diff(bounds)
    return Spread(np.add.reduceat(np.sort(values), bounds[:-1]) / sizes, sizes / len(values))
