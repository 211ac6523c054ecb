"""LMMSE estimates of taps from pilots.

Write each user's taps as a sum of known *roots*, each with an uncorrelated gain of unit power. The
pilots' samples are then y = A g + w, where A holds the pilots as they arrive over each root. With
noise of variance σ², the LMMSE estimate is

    ĝ = (AᴴA + σ²I)⁻¹ Aᴴ y,        and its error has the covariance (AᴴA/σ² + I)⁻¹.

The QR factorisation [A/σ; I] = [Q₁; Q₂] R gives both without forming AᴴA, and so stays accurate
at any SNR: Q₂ = R⁻¹, so ĝ = Q₂ Q₁ᴴ y/σ, and the covariance is Q₂ Q₂ᴴ.
"""

import numpy as np

from channel.checks import Array
from channel.wrapping import delayed


class Estimator:
    """A channel estimator for one burst of pilots in each fade.

    Args:
        pilots: (K, C) known chips.
        delays: (K,) in chips.
        roots: (sources, branches, K, L), which give the taps' second moments.
        variance: The noise that it assumes in each sample.

    Attributes:
        error_roots: The error of each user's estimate, in the form of `roots`.
    """

    def __init__(self, pilots: Array, delays: Array, roots: Array, variance: float) -> None:
        sources, _, users, taps = roots.shape
        self._roots = roots
        shifted_pilots = np.array(
            [[delayed(pilots[k], delays[k] + lag) for lag in range(taps)] for k in range(users)]
        )
        arriving = np.einsum("srkl,klc->rcks", roots, shifted_pilots)
        regressors = arriving.reshape(-1, users * sources)
        stacked = np.vstack([regressors / np.sqrt(variance), np.eye(users * sources)])
        top, bottom = np.split(np.linalg.qr(stacked)[0], [len(regressors)])
        self._weights = (bottom @ top.conj().T).T / np.sqrt(variance)

        # Each user's rows of Q₂, shortened to a square root of its own error covariance.
        by_user = bottom.reshape(users, sources, -1).swapaxes(1, 2)
        gain_error_roots = np.linalg.qr(by_user, mode="r")
        self.error_roots: Array = np.einsum("kjs,srkl->jrkl", gain_error_roots, roots)

    def __call__(self, samples: Array) -> Array:
        """Taps (..., branches, K, L) from the pilots' received `samples` (..., branches · C)."""
        gains = (samples @ self._weights).reshape(*samples.shape[:-1], -1, len(self._roots))
        return np.asarray(np.einsum("...ks,srkl->...rkl", gains, self._roots, optimize=True))
