"""A link made ready to run with its receivers: policies, sizes and seeds."""

from dataclasses import replace
from functools import cached_property
from math import inf, log2

from design import checks
from txrx.adaptation.fade_rates import FadeRates
from txrx.adaptation.forecast import Forecaster
from txrx.adaptation.policy import Policy, fixed_mcs
from txrx.adaptation.sharing import scheduled
from txrx.adaptation.steady_rates import steady_mcs
from txrx.adaptation.transmitter_knowledge import draw_channel
from txrx.coding.families.family import RateCompatible
from txrx.errors import no_effect
from txrx.link.placement import Placement
from txrx.link.seeds import Purpose, Seeds
from txrx.link.sizes import size_of_filters
from txrx.link.suitability import check_suitable
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.receivers.host.csi import estimator_entries
from txrx.receivers.host.host import Host
from txrx.receivers.receiver import Receiver, is_successive, rate_setter

SAMPLES_PER_PASS = 2**18  # stays in the last-level cache
ENTRIES_PER_PASS = 2**18
LEAST_FRAMES, LEAST_SNAPSHOTS = 128, 32
POOLED = 128  # intervals, which short periods are pooled into units of
SHORTEST_TURN = 256  # intervals in one decoding order, when time is shared
FIRST_PASSES, MOST_PASSES = 1 / 32, 64


class Simulation:
    """Everything that can be refused is refused here, before any batch runs.

    `period` is the shortest run of intervals that holds whole fades, frames and code blocks.
    `policies` has one for each receiver; receivers with the same one hear the same transmission.
    """

    def __init__(
        self, layout: Layout, receivers: list[Receiver], seed: int, memory: float = inf
    ) -> None:
        self.layout, self.receivers, self.seeds = layout, receivers, Seeds(seed, layout)
        self.period = layout.timing.slot
        self._check_size(memory)
        trial = fixed_mcs(layout)
        self.placement = Placement.of(layout, [coder.span for coder in trial.coders])
        self.period = self.placement.period
        if len(layout.schedule) > 1:
            self.period *= -(-SHORTEST_TURN // self.period)
        self._check_size(memory)
        for receiver in receivers:
            self._check(receiver, trial)
            check_suitable(receiver, layout)
        self.policies = self._policies(trial)

    def rounded(self, symbols: int) -> int:
        """The intervals to run for a budget: whole periods, at least one, and slack not counted."""
        return max(1, symbols // (self.period - self.placement.slack)) * self.period

    @property
    def pass_length(self) -> int:
        """The intervals that go through the chain at once."""
        return self._usual_pass if self.policies[0].is_steady else self.period

    @cached_property
    def _usual_pass(self) -> int:
        layout, wanted = self.layout, SAMPLES_PER_PASS // self._width
        if layout.fades:
            snapshots = ENTRIES_PER_PASS // layout.entries
            snapshots = max(4 * snapshots, LEAST_SNAPSHOTS) if self._is_grouped else snapshots
            wanted = min(wanted, snapshots * layout.timing.slot)
            wanted = (
                wanted // POOLED * POOLED
                if wanted > POOLED and POOLED % self.period == 0
                else wanted
            )
        else:
            wanted = max(wanted // LEAST_FRAMES // layout.frame, 1) * LEAST_FRAMES * layout.frame
        return max(1, wanted // self.period) * self.period

    @property
    def peak_bytes(self) -> int:
        """A rough bound on one worker's memory."""
        return 2**28 + self._filter_bytes + self._signal_bytes

    @property
    def _filter_bytes(self) -> int:
        layout = self.layout
        columns, rows = layout.frame * layout.streams, layout.frame * layout.samples
        snapshots = self.period // layout.timing.slot if layout.fades else 1
        pilots = max(receiver.pilots for receiver in self.receivers)
        estimation = 4 * (rows**2 + estimator_entries(layout, pilots)) if pilots else 0
        entries = snapshots * (6 * layout.entries + 3 * min(rows, columns) ** 2) + estimation
        entries += sum(4 * snapshots * columns**2 for each in self.receivers if is_successive(each))
        return 8 * entries * (2 if layout.fades or layout.frame > 1 else 1)

    @property
    def _signal_bytes(self) -> int:
        return 16 * self.layout.dtype.itemsize * self.period * self._width

    def _check_size(self, memory: float) -> None:
        layout, most = self.layout, f"at most {checks.MAX_ENTRIES}"
        filters = size_of_filters(layout)
        causes = ["coherence"] * layout.fades + ["the block length"] * (
            self.period > layout.timing.slot
        )
        signals = f"{' and '.join(causes) or 'the frame'}, for {self.period} intervals at once"
        matrices = layout.fades * self.period // layout.timing.slot
        held = max(self.period * self._width, matrices * layout.entries)
        checks.require(
            held <= checks.MAX_ENTRIES, f"the values held, due to {signals},", most, held
        )
        if self.peak_bytes > memory:
            cause = signals if self._signal_bytes > self._filter_bytes or matrices > 1 else filters
            raise ValueError(
                f"this link needs about {self.peak_bytes / 1e9:.1f} GB, but may use only "
                f"{memory / 1e9:.1f} GB; reduce {cause}"
            )

    def batch_length(self, batch: int) -> int:
        """Short at first, so that a point can stop early, and then longer, to save overhead."""
        passes = min(FIRST_PASSES * 2 ** min(batch // 3, 30), MOST_PASSES)
        length = int(passes * self._usual_pass)
        step = POOLED if length > 8 * POOLED and POOLED % self.period == 0 else self.period
        return max(1, length // step) * step

    def batch_start(self, batch: int) -> int:
        growing = min(batch, 3 * round(log2(MOST_PASSES / FIRST_PASSES)))
        return sum(map(self.batch_length, range(growing))) + (batch - growing) * self.batch_length(
            batch
        )

    @property
    def _is_grouped(self) -> bool:
        """Whether fades are solved side by side, without their dense matrices."""
        layout = self.layout
        is_flat = layout.frame == 1 and not layout.redesign and layout.entries <= ENTRIES_PER_PASS
        return is_flat and layout.structure.groups is not None

    @property
    def _width(self) -> int:
        return max(self.layout.samples, self.layout.streams)

    def _policies(self, trial: Mcs) -> list[Policy]:
        layout, family = self.layout, self.layout.code
        trials = [replace(trial, order=order) for _, order in layout.schedule] or [trial]
        if not (layout.adaptation.chooses_rates and isinstance(family, RateCompatible)):
            if any(receiver.rates for receiver in self.receivers):
                no_effect("a receiver's rates option", "unless code rates are chosen")
            return [scheduled(layout, trials, None)] * len(self.receivers)
        setters = [rate_setter(receiver) for receiver in self.receivers]
        by_name = {
            name: self._policy(family, setter, trials)
            for name, setter in {setter.name: setter for setter in setters}.items()
        }
        policies = [by_name[setter.name] for setter in setters]
        for receiver, policy in zip(self.receivers, policies, strict=True):
            self._check(receiver, policy.mcs)
        return policies

    def _policy(self, family: RateCompatible, setter: Receiver, trials: list[Mcs]) -> Policy:
        layout, forecaster = self.layout, Forecaster(self.layout, family, setter)
        if not layout.adaptation.adapts_rates:
            mcs_by_turn = [steady_mcs(layout, family, forecaster, trial) for trial in trials]
            return scheduled(layout, mcs_by_turn, setter.name)
        is_sure = not (layout.adaptation.is_outdated or setter.pilots)
        return FadeRates(
            trials[0],
            setter.name,
            layout=layout,
            family=family,
            forecaster=forecaster,
            is_sure=is_sure,
        )

    def _check(self, receiver: Receiver, mcs: Mcs) -> None:
        layout, rng = self.layout, self.seeds(Purpose.CHECK)
        Host(receiver, layout).check(mcs, draw_channel(layout, 1, rng), rng)
