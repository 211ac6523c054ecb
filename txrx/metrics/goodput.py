"""The message bits of right blocks, per chip."""

import numpy as np

from txrx.metrics.metric import Fields, Observation, Reading, UnitSums, measured
from txrx.metrics.statistics.intervals import mean_interval, rate_interval


def observe(seen: Observation) -> dict[str, UnitSums]:
    if seen.scores.block_errors is None:
        return {}
    coders = seen.transmission.mcs.coders
    # Where blocks do not fill the time, each stands for its share of the rest too.
    payloads = np.array([[coder.k / coder.coverage] for coder in coders])
    lost = seen.summed(
        payloads * seen.scores.block_errors, payloads * np.asarray(seen.scores.blocks)
    )
    sent = np.asarray(lost.sizes)
    return {
        "lost": lost,
        "sent": UnitSums(sent, seen.chips),
        "goodput": UnitSums(sent - lost.amounts, seen.chips),
    }


def report(reading: Reading) -> Fields:
    goodput, lost, sent = reading["goodput"], reading["lost"], reading["sent"]
    found = measured("goodput", goodput)
    # Blocks differ in size, so the next failure may be larger than any seen so far.
    largest = reading.burst.payload
    least_lost, most_lost = rate_interval(lost, largest)
    below, above = sent.mean * (most_lost - lost.mean), sent.mean * (lost.mean - least_lost)
    if (lost.amount < largest or lost.amount == lost.size) and lost.size:
        # With nearly every block alike there is little scatter, but the next could still differ.
        unseen = (below + above) / (2 * 1.96)
        unseen = np.hypot(unseen, sent.standard_error) if reading.adapts else unseen
        found["goodput_se"] = np.fmax(unseen, found["goodput_se"])
    if reading.adapts:
        # What is sent scatters too. Only what the failures' interval has beyond their scatter adds.
        half = (mean_interval(goodput)[1] - goodput.mean) ** 2
        counted = (1.96 * sent.mean * np.nan_to_num(lost.standard_error)) ** 2
        below, above = (
            np.sqrt(half + max(np.nan_to_num(x) ** 2 - counted, 0)) for x in (below, above)
        )
    low = np.maximum(goodput.mean - below, 0)
    return found | {"goodput_low": low, "goodput_high": goodput.mean + above}
