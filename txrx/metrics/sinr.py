"""The SINR of a receiver's unbiased estimates."""

import numpy as np

from txrx.metrics.metric import Fields, Metric, Observation, Observed, Reading


class Sinr(Metric):
    """1/MSE, with each squared error weighted by w = 1/(the variance that the receiver claims).

    If the claims are right, E[w · error²] = 1, so Σw / Σ(w · error²) is the mean SINR, however
    much that varies. Without the weights, the deepest fade would swamp all others.
    """

    keys = ("mse",)

    def observe(self, seen: Observation) -> Observed:
        errors = seen.scores.weighted_error
        weights = seen.scores.weight
        if errors is None or weights is None:
            return {}
        return {"mse": seen.summed(errors, weights)}

    def report(self, reading: Reading) -> Fields:
        mse = reading["mse"]
        with np.errstate(divide="ignore", invalid="ignore"):
            sinr_db = -10 * np.log10(mse.mean)
            # To first order, a relative error e is 10e/ln 10 decibels.
            error_db = 10 / np.log(10) * mse.standard_error / mse.mean
        return {"sinr_db": sinr_db, "sinr_db_se": error_db}
