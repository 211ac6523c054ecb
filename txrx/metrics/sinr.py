"""The SINR of a receiver's unbiased estimates."""

import numpy as np

from design.checks import Array
from txrx.metrics.metric import Fields, Metric, Observation, Observed, Reading
from txrx.numerics.solvers import NO_SIGNAL

# A stream that does not arrive is given the SINR NO_SIGNAL. Up to this, an SINR stands for 0.
NO_SINR = 100 * NO_SIGNAL


class Sinr(Metric):
    """1/MSE, with each squared error weighted by w = 1/(the variance that the receiver claims).

    If the claims are right, E[w · error²] = 1, so Σw / Σ(w · error²) is the mean SINR, however
    much that varies. Without the weights, the deepest fade would swamp all others.

    If one calibration serves a whole run, its `scale_error` is the same in all units, and so does
    not show in their variance. A relative error e in the scale is one of 2e in the MSE.
    """

    keys = ("mse", "scale_error")

    def observe(self, seen: Observation) -> Observed:
        errors = seen.scores.weighted_error
        weights = seen.scores.weight
        if errors is None or weights is None:
            return {}
        scale_errors = seen.reception.scale_errors
        if scale_errors is None:
            return {"mse": seen.summed(errors, weights)}
        observed: Observed = {"mse": seen.summed(errors + _erased_symbols(seen), weights)}
        if not self.layout.timing.matrix_varies:
            by_stream = scale_errors.reshape(-1, self.layout.streams).mean(axis=0)
            observed["scale_error"] = seen.summed(by_stream[:, None], 1)
        return observed

    def report(self, reading: Reading) -> Fields:
        mse = reading["mse"]
        if not mse.mean < 1 / NO_SINR:
            return {"sinr_db": None, "sinr_db_se": None}
        of_calibration = 2 * np.nan_to_num(reading["scale_error"].mean)
        with np.errstate(divide="ignore", invalid="ignore"):
            sinr_db = -10 * np.log10(mse.mean)
            relative_error = np.hypot(mse.standard_error / mse.mean, of_calibration)
        # To first order, a relative error e is 10e/ln 10 decibels.
        return {"sinr_db": sinr_db, "sinr_db_se": 10 / np.log(10) * relative_error}


def _erased_symbols(seen: Observation) -> Array:
    """(M, units). Their estimates are 0, and their weights nearly so, which would leave them out.

    Each counts as any symbol does, with w · error² = 1, and so brings an SINR of 0 to the mean.
    """
    has_no_signal = np.asarray(seen.reception.detection.variances) >= 1 / NO_SINR
    if not has_no_signal.any():
        return np.zeros(())
    is_zero = np.asarray(seen.reception.detection.estimates) == 0
    return np.asarray(np.sum(seen.by_stream(has_no_signal & is_zero) & seen.is_on, axis=2))
