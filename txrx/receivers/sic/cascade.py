"""A Gaussian belief about all symbols, sharpened one stage of columns at a time.

It starts as the LMMSE posterior. Settling a stage at new means and variances is a Kalman update
of the later columns: with variance 0 it is perfect cancellation, and with the variance unchanged
it leaves the stage as interference.
"""

import numpy as np

from design.algebra import Filter, energy, gram_root, hermitian, lmmse_filter
from design.checks import Array
from txrx.numerics.solvers import NO_SIGNAL


def posterior(a: Array) -> tuple[Filter, Array]:
    """The LMMSE filter for A = H/σ, and the covariance G⁻¹ of its errors."""
    inverse_root = np.linalg.inv(gram_root(a))
    return lmmse_filter(a), inverse_root @ hermitian(inverse_root)


class Cascade:
    """Second moments for S segments. Column j's mean moves by Σ feedback[j, i] · (move of i)."""

    def __init__(self, a: Array, start: Filter, covariance: Array, repeats: int = 1) -> None:
        self.gain = np.maximum(start.gain, NO_SIGNAL).repeat(repeats, axis=0)
        self.error = start.error.repeat(repeats, axis=0)
        self._least_error = (1 / (1 + energy(a, -2))).repeat(repeats, axis=0)
        self._covariance = covariance.repeat(repeats, axis=0)
        self._shrink = np.zeros_like(self.error)
        self.feedback = np.zeros_like(self._covariance)

    def settle(self, stage: slice, variances: Array | float, group: slice = slice(None)) -> None:
        """The stage's columns are uncorrelated, and linked to no column outside `group`."""
        before, after = slice(group.start, stage.start), slice(stage.stop, group.stop)
        weighted = self.feedback[:, stage, before] * self._shrink[:, None, before]
        links = self._covariance[:, after, stage] - self.feedback[:, after, before] @ hermitian(
            weighted
        )
        error = self.error[:, stage]
        self.feedback[:, after, stage] = links = links / error[:, None]
        self._shrink[:, stage] = shrink = np.maximum(error - variances, 0)
        moved = (np.abs(links) ** 2 @ shrink[..., None])[..., 0]
        self.gain[:, after] += moved
        self.error[:, after] = np.maximum(self.error[:, after] - moved, self._least_error[:, after])
