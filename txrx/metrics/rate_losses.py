"""What rate selection expected to leave unused: forecasts for the budget, not measurements."""

import numpy as np

from txrx.metrics.metric import Observation, Reading, UnitSums
from txrx.model.mcs import Losses


def observe(seen: Observation) -> dict[str, UnitSums]:
    if not (losses := seen.transmission.mcs.losses):
        return {}
    bits = np.sum(losses, axis=0)[:, None] * seen.transmission.intervals
    return {"rate_losses": UnitSums(bits, seen.chips * seen.units)}


def expected(total: Reading) -> Losses | None:
    """In bit/chip; None if the rates were not chosen."""
    means = total.tally.whole("rate_losses", total.receiver).mean
    return Losses(*means) if means.ndim else None
