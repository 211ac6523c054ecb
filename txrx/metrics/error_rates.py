"""Bit, symbol and block error rates."""

import numpy as np

from txrx.metrics.metric import Fields, Observation, Reading, UnitSums, error_rate, unit_means
from txrx.metrics.statistics.tally import Ratio


def observe(seen: Observation) -> dict[str, UnitSums]:
    scores, mcs, found = seen.scores, seen.transmission.mcs, {}
    active = seen.transmission.channel.active
    on = unit_means(active, seen.units) if active.shape[1] > 1 else active
    if scores.symbol_errors is not None:
        symbols = np.rint(np.isfinite(mcs.bits)[:, None] * seen.intervals * on)
        found["ser"] = seen.summed(np.where(symbols > 0, scores.symbol_errors, 0), symbols)
    if scores.blocks is not None and scores.block_errors is not None:
        payloads = np.array([[coder.k] for coder in mcs.coders])
        found["ber"] = seen.summed(np.asarray(scores.bit_errors), payloads * scores.blocks)
        found["bler"] = seen.summed(scores.block_errors, scores.blocks)
    elif scores.bit_errors is not None:
        # Gaussian streams have no bits, and count for nothing.
        bits = np.rint(np.nan_to_num(mcs.bits)[:, None] * seen.intervals * on)
        found["ber"] = seen.summed(np.where(bits > 0, scores.bit_errors, 0), bits)
    return found


def report(reading: Reading) -> Fields:
    burst, ber, bler = reading.burst, reading["ber"], reading["bler"]
    return (
        error_rate("ber", ber, burst.bit_errors)
        | _counts("bit_errors", "bits", ber)
        | error_rate("bler", bler, burst.blocks)
        | _counts("block_errors", "blocks", bler)
        | error_rate("ser", reading["ser"], burst.symbols)
    )


def _counts(errors: str, trials: str, ratio: Ratio) -> Fields:
    counted = ratio.size > 0
    return {
        errors: int(ratio.amount) if counted else None,
        trials: int(ratio.size) if counted else None,
    }
