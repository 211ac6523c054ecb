"""The SINR of a receiver's unbiased estimates."""

import numpy as np

from txrx.metrics.metric import Fields, Observation, Reading, UnitSums


def observe(seen: Observation) -> dict[str, UnitSums]:
    errors, weights = seen.scores.weighted_error, seen.scores.weight
    return {} if errors is None or weights is None else {"mse": seen.summed(errors, weights)}


def report(reading: Reading) -> Fields:
    mse = reading["mse"]
    with np.errstate(divide="ignore", invalid="ignore"):
        return {
            "sinr_db": -10 * np.log10(mse.mean),
            "sinr_db_se": 10 / np.log(10) * mse.standard_error / mse.mean,
        }
