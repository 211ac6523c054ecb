"""A receiver's analytic rate with Gaussian streams, and how often fading takes it too low."""

import numpy as np

from txrx.metrics.metric import (
    Fields,
    Observation,
    Reading,
    UnitSums,
    analytic,
    error_rate,
    unit_means,
)


def observe(seen: Observation) -> dict[str, UnitSums]:
    layout, sinrs = seen.layout, seen.reception.offered_sinrs
    if sinrs is None:
        return {}
    by_column = np.log1p(sinrs.T) * (layout.axes / (2 * np.log(2) * layout.chips * layout.frame))
    rates = (
        by_column.reshape(layout.frame, -1, len(sinrs)).sum(axis=0)
        if layout.frame > 1
        else by_column
    )
    if not layout.fades:
        intervals = seen.transmission.intervals
        return {"theory": UnitSums(seen.columns.summed(rates) * intervals, intervals)}
    snapshots = len(sinrs) / seen.units
    found = {
        "theory": UnitSums(
            seen.columns.summed(unit_means(rates, seen.units)) * snapshots, snapshots
        )
    }
    if layout.timing.frame_spans_fades and seen.reception.cancels:
        # Where cancelling starts in the frame then shifts rate from one of its fades to another.
        return found
    fades_in_state = max(layout.frame // layout.channel.coherence, 1)
    by_fade = fades_in_state * by_column.reshape(fades_in_state, -1, len(sinrs)).sum(axis=1)
    is_short = by_fade < layout.outage_rate
    short = unit_means(is_short.mean(axis=0, keepdims=True), seen.units)
    fades = snapshots * fades_in_state
    return found | {"outage": UnitSums(np.rint(short * fades), fades)}


def report(reading: Reading) -> Fields:
    return analytic("theory", reading["theory"], reading.layout.fades)


def report_outage(total: Reading) -> Fields:
    rate = total.layout.outage_rate if total.layout.fades else None
    return {"outage_rate": rate} | error_rate("outage", total["outage"], 1)
