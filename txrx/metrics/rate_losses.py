"""What rate selection expected to leave unused: forecasts for the budget, not measurements."""

import numpy as np

from txrx.metrics.metric import Metric, Observation, Observed, Reading, UnitSums
from txrx.model.mcs import Losses


class RateLosses(Metric):
    """In place of scopes, it has a ratio for each member of `Losses`. It reports no field."""

    keys = ("rate_losses",)
    total_only = True

    def observe(self, seen: Observation) -> Observed:
        losses = seen.transmission.mcs.losses
        if not losses:
            return {}
        bits = np.sum(losses, axis=0)[:, None] * seen.transmission.intervals
        return {"rate_losses": UnitSums(bits, seen.chips * seen.units)}


def expected_losses(total: Reading) -> Losses | None:
    """In bit/chip; None if the rates were not chosen."""
    means = total.all_scopes("rate_losses").mean
    return Losses(*means) if means.ndim else None
