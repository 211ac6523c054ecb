"""Decision feedback as a Kalman update of a Gaussian belief about all the symbols of a frame.

The belief starts as the LMMSE posterior. With A = H/σ and G = I + AᴴA, its means are μ = G⁻¹Aᴴy/σ,
and its covariance is P = G⁻¹. A decision then says that column i has the mean d and the variance v.
Given x_i, a later column j has the Gaussian conditional mean μ_j + k_j (x_i − μ_i), where

    k_j = P_ji / P_ii

is the Kalman gain, called the feedback here. Averaging over what the decision says of x_i gives

    μ_j ← μ_j + k_j (d − μ_i),
    P_jl ← P_jl − k_j (P_ii − v) k_l*.

This is called settling column i, and d − μ_i is its innovation. With v = 0 it is perfect
cancellation. With d = μ_i and v = P_ii nothing changes, and the column stays as interference.

When its turn comes, column j has the error P_jj and the gain 1 − P_jj, as in LMMSE. Its unbiased
estimate is μ_j/gain, with the variance error/gain. If every v is 0, these are the estimates of the
MMSE decision-feedback receiver, whose rates add up to log det G (Varanasi and Guess, 1997; Tse and
Viswanath, "Fundamentals of Wireless Communication", 2005, section 8.3).
"""

import numpy as np

from design.algebra import Filter, energy, gram_root, hermitian, lmmse_filter
from design.checks import Array
from txrx.numerics.solvers import NO_SIGNAL


def lmmse_posterior(a: Array) -> tuple[Filter, Array]:
    """The belief before any decision.

    Args:
        a: A = H/σ, (snapshots, samples, columns).

    Returns:
        The LMMSE filter, and the covariance G⁻¹ of its errors, (snapshots, columns, columns).
    """
    inverse_root = np.linalg.inv(gram_root(a))
    return lmmse_filter(a), inverse_root @ hermitian(inverse_root)


class Cascade:
    """The second moments of the belief, as the columns are settled from first to last.

    The caller keeps the means: column j's is its LMMSE mean + Σ_i feedback[j, i] · innovation_i.
    A segment is a run of frames within one snapshot whose decisions share their variances.

    Args:
        a: A = H/σ, (snapshots, samples, columns), with the columns in the order of decoding.
        lmmse: Its LMMSE filter.
        covariance: That filter's G⁻¹.
        segments_per_snapshot: How many separate beliefs to keep for each snapshot.

    Attributes:
        error: (segments, columns): P_jj, given the columns before j that have been settled.
        gain: (segments, columns): 1 − P_jj, kept apart so that it is accurate when it is small.
        feedback: (segments, columns, columns), strictly lower triangular: the Kalman gains.
    """

    def __init__(
        self, a: Array, lmmse: Filter, covariance: Array, segments_per_snapshot: int = 1
    ) -> None:
        def by_segment(by_snapshot: Array) -> Array:
            return by_snapshot.repeat(segments_per_snapshot, axis=0)

        self.gain = by_segment(np.maximum(lmmse.gain, NO_SIGNAL))
        self.error = by_segment(lmmse.error)
        # No column does better than alone in the noise, whatever rounding makes of the updates.
        self._least_error = by_segment(1 / (1 + energy(a, -2)))
        self._lmmse_covariance = by_segment(covariance)
        self._variance_drops = np.zeros_like(self.error)  # P_ii − v of each settled column
        self.feedback = np.zeros_like(self._lmmse_covariance)

    def settle(self, step: slice, variances: Array | float, group: slice = slice(None)) -> None:
        """Take in the decisions on the next columns, and update the columns after them.

        Args:
            step: The columns that were decided. They must be uncorrelated with each other.
            variances: The v of their decisions, which broadcast to (segments, step's columns).
            group: Columns that include the step, and are uncorrelated with all others.
        """
        earlier = slice(group.start, step.start)
        later = slice(step.stop, group.stop)

        error = self.error[:, step]
        feedback = self._cross_covariance(later, step, earlier) / error[:, None]
        variance_drops = np.maximum(error - variances, 0)
        self.feedback[:, later, step] = feedback
        self._variance_drops[:, step] = variance_drops

        error_drops = (np.abs(feedback) ** 2 @ variance_drops[..., None])[..., 0]
        self.gain[:, later] += error_drops
        later_errors = self.error[:, later] - error_drops
        self.error[:, later] = np.maximum(later_errors, self._least_error[:, later])

    def _cross_covariance(self, later: slice, step: slice, earlier: slice) -> Array:
        """P[later, step], after the updates by all the `earlier` columns.

        As in a Cholesky factorisation, a part of P is brought up to date only when it is needed.
        """
        weighted = self.feedback[:, step, earlier] * self._variance_drops[:, None, earlier]
        explained = self.feedback[:, later, earlier] @ hermitian(weighted)
        return np.asarray(self._lmmse_covariance[:, later, step] - explained)
