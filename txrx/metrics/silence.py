"""What transmitters hold back: the rate of streams left silent, and the power that is not sent."""

import numpy as np

from design.algebra import log_det
from design.checks import Array
from txrx.metrics.metric import Metric, Observation, Observed, Reading, UnitSums
from txrx.model.effective_channel import EffectiveChannel


class Silence(Metric):
    """For the budget and for Eb/N0. It reports no field of its own."""

    keys = ("power_sent", "silenced")
    total_only = True

    def observe(self, seen: Observation) -> Observed:
        layout = self.layout
        if not layout.adaptation.follows_fades:
            return {}
        transmission = seen.transmission
        intervals = transmission.intervals
        powers = transmission.channel.structure.energies.sum(axis=0) / layout.chips
        share_sent = powers.mean() / layout.power
        silenced_rate = self._silenced_bits(seen) * layout.axes / 2 / (layout.frame * layout.chips)
        return {
            "power_sent": UnitSums(np.array([[share_sent * intervals]]), intervals),
            "silenced": UnitSums(np.array([[silenced_rate * intervals]]), intervals),
        }

    def _silenced_bits(self, seen: Observation) -> float:
        """In a frame, as for complex baseband: for this receiver or, with no formula, jointly."""
        as_sent = seen.transmission.channel
        offered = seen.transmission.offered
        if offered is as_sent:
            return 0.0
        reception = seen.reception
        if reception.sinrs is None or reception.offered_sinrs is None:
            by_snapshot = self._joint_bits(offered) - self._joint_bits(as_sent)
        else:
            ratios = (1 + reception.offered_sinrs) / (1 + reception.sinrs)
            by_snapshot = np.log2(ratios).sum(axis=1)
        return float(by_snapshot.mean())

    def _joint_bits(self, channel: EffectiveChannel) -> Array:
        return np.asarray(log_det(channel.spectrum / np.sqrt(self.layout.noise)).sum(axis=1))


def share_of_power_sent(total: Reading) -> float:
    share = total["power_sent"]
    return float(share.mean) if share.size > 0 else 1.0


def rate_silenced(total: Reading) -> float:
    """In bit/chip, with Gaussian streams. It is negative where silence spares others more."""
    silenced = total["silenced"]
    return float(silenced.mean) if silenced.size > 0 else 0.0
