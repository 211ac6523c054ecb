"""What transmitters hold back: the rate of streams left silent, and the power that is not sent."""

import numpy as np

from design.algebra import log_det
from design.checks import Array
from txrx.metrics.metric import Observation, Reading, UnitSums
from txrx.model.layout import Layout
from txrx.model.transmission import EffectiveChannel


def observe(seen: Observation) -> dict[str, UnitSums]:
    layout, transmission = seen.layout, seen.transmission
    if not (layout.redesign or layout.adaptation.adapts_rates):
        return {}
    powers = transmission.channel.structure.energies.sum(axis=0) / layout.chips
    shares = np.array([[powers.mean() / layout.power]])
    bits = np.array([[_silenced_bits(seen)]]) * layout.axes / 2
    intervals = transmission.intervals
    return {
        "power_sent": UnitSums(shares * intervals, intervals),
        "silenced": UnitSums(bits / (layout.frame * layout.chips) * intervals, intervals),
    }


def share_of_power_sent(total: Reading) -> float:
    share = total["power_sent"]
    return float(share.mean) if share.size > 0 else 1.0


def rate_silenced(total: Reading) -> float:
    """In bit/chip, with Gaussian streams. It is negative where silence spares others more."""
    silenced = total["silenced"]
    return float(silenced.mean) if silenced.size > 0 else 0.0


def _silenced_bits(seen: Observation) -> float:
    """In a frame, as for complex baseband: for this receiver or, with no formula, jointly."""
    as_sent, offered = seen.transmission.channel, seen.transmission.offered
    if offered is as_sent:
        return 0.0
    if seen.reception.sinrs is None or seen.reception.offered_sinrs is None:
        by_state = _joint_bits(offered, seen.layout) - _joint_bits(as_sent, seen.layout)
    else:
        ratios = (1 + seen.reception.offered_sinrs) / (1 + seen.reception.sinrs)
        by_state = np.log2(ratios).sum(axis=1)
    return float(by_state.mean())


def _joint_bits(channel: EffectiveChannel, layout: Layout) -> Array:
    return np.asarray(log_det(channel.spectrum / np.sqrt(layout.noise)).sum(axis=1))
