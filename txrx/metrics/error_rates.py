"""Bit, symbol and block error rates."""

import numpy as np

from design.checks import Array
from txrx.metrics.metric import (
    Burst,
    Fields,
    Metric,
    Observation,
    Observed,
    Reading,
    UnitSums,
    error_rate_fields,
    unit_means,
)
from txrx.metrics.statistics.tally import Ratio


class ErrorRates(Metric):
    """On a coded link the bits are message bits. Gaussian streams count for nothing."""

    keys = ("ber", "bler", "ser")

    def observe(self, seen: Observation) -> Observed:
        scores = seen.scores
        mcs = seen.transmission.mcs
        observed: Observed = {}
        if scores.symbol_errors is not None:
            has_points = np.isfinite(mcs.bits)
            observed["ser"] = _while_on(seen, scores.symbol_errors, has_points)
        if scores.blocks is not None and scores.block_errors is not None:
            payloads = np.array([[coder.k] for coder in mcs.coders])
            observed["ber"] = seen.summed(np.asarray(scores.bit_errors), payloads * scores.blocks)
            observed["bler"] = seen.summed(scores.block_errors, scores.blocks)
        elif scores.bit_errors is not None:
            observed["ber"] = _while_on(seen, scores.bit_errors, np.nan_to_num(mcs.bits))
        return observed

    def report(self, reading: Reading) -> Fields:
        fields = bit_and_block_fields(reading["ber"], reading["bler"], reading.burst)
        return fields | error_rate_fields("ser", reading["ser"], reading.burst.symbols)


def bit_and_block_fields(bits: Ratio, blocks: Ratio, burst: Burst) -> Fields:
    """The two error rates, with their intervals and counts."""
    return (
        error_rate_fields("ber", bits, burst.bit_errors)
        | _counts("bit_errors", "bits", bits)
        | error_rate_fields("bler", blocks, burst.blocks)
        | _counts("block_errors", "blocks", blocks)
    )


def _while_on(seen: Observation, errors: Array, trials_per_symbol: Array) -> UnitSums:
    """(M, units) errors, out of the trials in the intervals in which each stream is sent."""
    share_on = seen.transmission.channel.active
    if share_on.shape[1] > 1:
        share_on = unit_means(share_on, seen.units)
    trials = np.rint(trials_per_symbol[:, None] * seen.intervals * share_on)
    return seen.summed(np.where(trials > 0, errors, 0), trials)


def _counts(errors_name: str, trials_name: str, ratio: Ratio) -> Fields:
    if not ratio.size > 0:
        return {errors_name: None, trials_name: None}
    return {errors_name: int(ratio.amount), trials_name: int(ratio.size)}
