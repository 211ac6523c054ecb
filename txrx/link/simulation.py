"""A link made ready to run with its receivers: policies, the lengths of its runs, and seeds."""

from math import ceil, inf

from txrx.adaptation.channel_draws import draw_channel
from txrx.adaptation.policy import fixed_mcs
from txrx.adaptation.rate_policies import rate_policies
from txrx.link.footprint import Footprint
from txrx.link.pacing import Pacing
from txrx.link.placement import Placement
from txrx.link.seeds import Purpose, Seeds
from txrx.link.suitability import check_can_run, check_suitable
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.receivers.host.host import Host
from txrx.receivers.receiver import Receiver

# Intervals in one order of decoding, when time is shared. Each turn is a pass, and sets up filters.
SHORTEST_TURN = 256


class Simulation:
    """Refuses a link that is too large, or receivers that do not suit it, before any batch runs.

    Args:
        layout: The link.
        receivers: Those that hear it.
        seed: All random numbers follow from it.
        memory: The bytes that one worker may use.
        for_export: Whether its samples are handed out, and so must differ from any that are scored.

    Attributes:
        period: The shortest run of intervals that holds whole slots and code blocks.
        placement: Where the blocks lie in a period.
        rate_policies: One for each receiver.
        pacing: The lengths of passes and batches.
        peak_bytes: A rough bound on one worker's memory.
    """

    def __init__(
        self,
        layout: Layout,
        receivers: list[Receiver],
        seed: int,
        memory: float = inf,
        for_export: bool = False,
    ) -> None:
        self.layout = layout
        self.receivers = receivers
        self.seeds = Seeds(seed, layout, for_export)

        # Coders are as long as a slot may be, so that is checked before any is built.
        Footprint(layout, receivers, layout.timing.slot).check(memory)
        trial = fixed_mcs(layout)
        self.placement = Placement.of(layout, [coder.span for coder in trial.coders])
        self.period = self.placement.period
        if len(layout.schedule) > 1:
            self.period *= ceil(SHORTEST_TURN / self.period)
        footprint = Footprint(layout, receivers, self.period)
        footprint.check(memory)
        self.peak_bytes = footprint.peak_bytes

        for receiver in receivers:
            self._check(receiver, trial)
            check_suitable(receiver, layout)
        self.rate_policies = rate_policies(layout, receivers, trial)
        if layout.adaptation.chooses_rates:
            for receiver, policy in zip(receivers, self.rate_policies, strict=True):
                self._check(receiver, policy.mcs)
        self.pacing = Pacing(layout, self.period, self.rate_policies[0].is_steady)

    def rounded(self, symbols: int) -> int:
        """The intervals to run for a budget: whole periods, at least one, and slack not counted."""
        return max(1, symbols // (self.period - self.placement.slack)) * self.period

    def batch_length(self, batch: int) -> int:
        """In intervals."""
        return self.pacing.batch_length(batch)

    def _check(self, receiver: Receiver, mcs: Mcs) -> None:
        layout = self.layout
        check_can_run(receiver, layout, mcs)
        rng = self.seeds(Purpose.CHECK)
        Host(receiver, layout).check(mcs, draw_channel(layout, 1, rng), rng)
