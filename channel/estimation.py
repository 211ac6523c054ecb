"""LMMSE estimates of taps from pilots."""

import numpy as np

from channel.checks import Array
from channel.wrapping import delayed


class Estimator:
    """For `pilots` (K, C) in noise of a `variance`, and taps with the second moments of `roots`.

    Roots are (sources, branches, K, L): a user's taps are those of uncorrelated unit gains on its
    roots. `error_roots` describe the error of each user's estimate in the same way.
    """

    def __init__(self, pilots: Array, delays: Array, roots: Array, variance: float) -> None:
        sources, _, users, length = roots.shape
        self._roots = roots
        self._shifts = np.array(
            [[delayed(pilots[k], delays[k] + lag) for lag in range(length)] for k in range(users)]
        )
        regressors = np.einsum("srkl,klc->rcks", roots, self._shifts).reshape(-1, users * sources)
        # Regularised least squares through QR, which stays accurate at any SNR.
        stacked = np.vstack([regressors / np.sqrt(variance), np.eye(users * sources)])
        top, bottom = np.split(np.linalg.qr(stacked)[0], [len(regressors)])
        self._weights = (bottom @ top.conj().T).T / np.sqrt(variance)
        own_errors = np.linalg.qr(bottom.reshape(users, sources, -1).swapaxes(1, 2), mode="r")
        self.error_roots: Array = np.einsum("kjs,srkl->jrkl", own_errors, roots)

    def __call__(self, taps: Array, noise: Array) -> Array:
        """Estimates of taps (..., branches, K, L), whose pilots get noise (..., branches · C)."""
        received = np.tensordot(taps, self._shifts, 2).reshape(noise.shape) + noise
        gains = (received @ self._weights).reshape(*noise.shape[:-1], -1, len(self._roots))
        return np.asarray(np.einsum("...ks,srkl->...rkl", gains, self._roots, optimize=True))
