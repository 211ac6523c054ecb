"""The message bits of right blocks, per chip."""

import numpy as np

from txrx.metrics.intervals import rate_interval
from txrx.metrics.metric import Fields, Observation, Reading, Samples, measured


def observe(seen: Observation) -> dict[str, Samples]:
    if seen.scores.block_errors is None:
        return {}
    coders = seen.transmission.scheme.coders
    payloads = np.array([[coder.k] for coder in coders])
    blocks = np.array([[seen.intervals // coder.span] for coder in coders])
    lost = seen.summed(payloads * seen.scores.block_errors, payloads * blocks)
    return {"lost": lost, "goodput": Samples(np.subtract(lost.sizes, lost.amounts), seen.chips)}


def report(reading: Reading) -> Fields:
    goodput, lost = reading["goodput"], reading["lost"]
    least_lost, most_lost = rate_interval(lost, reading.burst.payload, reading.layout.fades)
    sent, found = lost.size / goodput.size, measured("goodput", goodput)
    if lost.amount in (0, lost.size):
        # With every block alike there is no scatter, but the next could still differ.
        found["goodput_se"] = sent * (most_lost - least_lost) / (2 * 1.96)
    return found | {"goodput_low": sent * (1 - most_lost), "goodput_high": sent * (1 - least_lost)}
