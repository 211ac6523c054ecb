"""The message bits of right blocks, per chip.

With S the message bits sent per chip and L the share of them that is in failed blocks,

    goodput = S · (1 − L).

Failures are rare, so Student's interval would be too narrow, and of no width at all without one.
L is an error rate, and gets `rate_interval`, in which the unseen event is the largest block. If S
is fixed, the goodput's interval is that one, times S.

If S follows the fades, it varies too, and with L. Student's interval of the goodput itself covers
both, but only as far as failures were seen. So on each side, it is widened by what L's interval
has beyond L's own standard error. Independent errors add in squares.
"""

import numpy as np

from design.checks import Array
from txrx.metrics.metric import (
    Fields,
    Metric,
    Observation,
    Observed,
    Reading,
    UnitSums,
    rate_fields,
)
from txrx.metrics.statistics.intervals import mean_interval, rate_interval

HALF_WIDTH = 1.96  # standard errors in half of a 95% interval


class Goodput(Metric):
    """`sent` is S and `lost` is L."""

    keys = ("goodput", "sent", "lost")

    def observe(self, seen: Observation) -> Observed:
        scores = seen.scores
        if scores.block_errors is None:
            return {}
        # Where blocks do not fill the time, each stands for its share of the rest too.
        payloads = np.array([[coder.k / coder.coverage] for coder in seen.transmission.mcs.coders])
        lost = seen.summed(payloads * scores.block_errors, payloads * np.asarray(scores.blocks))
        sent_bits = np.asarray(lost.sizes)
        return {
            "lost": lost,
            "sent": UnitSums(sent_bits, seen.chips),
            "goodput": UnitSums(sent_bits - lost.amounts, seen.chips),
        }

    def report(self, reading: Reading) -> Fields:
        goodput = reading["goodput"]
        lost = reading["lost"]
        sent = reading["sent"]
        fields = rate_fields("goodput", goodput)

        largest_block = reading.burst.payload
        least_lost, most_lost = rate_interval(lost, largest_block)
        below = sent.mean * (most_lost - lost.mean)
        above = sent.mean * (lost.mean - least_lost)

        blocks_are_alike = lost.amount < largest_block or lost.amount == lost.size
        if blocks_are_alike and lost.size:
            # There is then little variance to see, but the next block could still differ.
            implied_error = (below + above) / (2 * HALF_WIDTH)
            if reading.adapts:
                implied_error = np.hypot(implied_error, sent.standard_error)
            fields["goodput_se"] = np.fmax(implied_error, fields["goodput_se"])

        if reading.adapts:
            below = _widened(below, reading)
            above = _widened(above, reading)
        fields["goodput_low"] = np.maximum(goodput.mean - below, 0)
        fields["goodput_high"] = goodput.mean + above
        return fields


def _widened(by_failures: Array, reading: Reading) -> Array:
    """One side of the interval if S varies, from that side if it did not."""
    goodput = reading["goodput"]
    students = mean_interval(goodput)[1] - goodput.mean
    seen_failures = (
        HALF_WIDTH * reading["sent"].mean * np.nan_to_num(reading["lost"].standard_error)
    )
    unseen_squared = max(np.nan_to_num(by_failures) ** 2 - seen_failures**2, 0)
    return np.asarray(np.sqrt(students**2 + unseen_squared))
