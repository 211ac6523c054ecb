"""What rate selection expected to leave unused: forecasts for the budget, not measurements."""

import numpy as np

from txrx.metrics.metric import Observation, Reading, Samples
from txrx.model.mcs import Losses


def observe(seen: Observation) -> dict[str, Samples]:
    if not (losses := seen.transmission.scheme.losses):
        return {}
    bits = np.sum(losses, axis=0)[:, None] * seen.transmission.intervals
    return {"rate_losses": Samples(bits, seen.chips * seen.units)}


def expected(total: Reading) -> Losses | None:
    """In bit/chip; None if the rates were not chosen."""
    means = total.tally.whole("rate_losses", total.receiver).mean
    return Losses(*means) if means.ndim else None
