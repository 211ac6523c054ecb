"""The block diagram, and the only place where a link runs. One call of `Chain.run` is a pass:

draw the channel → decide signatures → decide rates → send → detect → measure
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from channel import white_noise
from design.checks import Array
from txrx.adaptation.channel_draws import Channels, draw_channels
from txrx.adaptation.policy import RatePolicy
from txrx.link.seeds import Purpose, Seeds
from txrx.link.simulation import Simulation
from txrx.model.layout import Layout
from txrx.model.transmission import Transmission
from txrx.path.signal_path import SignalPath
from txrx.path.source import draw_sent
from txrx.receivers.host.host import Host, ReceiverRngs, Reception

# Takes a receiver's number, what was sent to it, and what it made of that.
Measure = Callable[[int, Transmission, Reception], None]


class _TransmitterRngs(NamedTuple):
    decisions: np.random.Generator
    messages: np.random.Generator
    stages: np.random.Generator


class Chain:
    """Keeps what passes can share: if the matrix never changes, the channel and the filters.

    Receivers with the same rate policy hear the same transmission. All transmissions of a pass meet
    the same fades and the same noise.
    """

    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._layout = simulation.layout
        self._path = SignalPath(simulation.layout)
        self._receivers_of: dict[RatePolicy, list[int]] = {}
        for number, policy in enumerate(simulation.rate_policies):
            self._receivers_of.setdefault(policy, []).append(number)
        self._hosts: list[Host] = []
        self._channels: Channels | None = None

    def start_batch(self, batch: int) -> None:
        """Every policy and every receiver starts from the same numbers, so none affects another."""
        layout = self._layout
        seeds = self._simulation.seeds
        receivers = self._simulation.receivers
        if layout.timing.matrix_varies or not self._hosts:
            self._hosts = [Host(receiver, layout) for receiver in receivers]
        self._channel_rng = seeds(Purpose.CHANNEL, batch)
        self._signature_rng = seeds(Purpose.SIGNATURES, batch)
        self._transmitter_rngs = {
            policy: _transmitter_rngs(seeds, batch) for policy in self._receivers_of
        }
        self._receiver_rngs = [receiver_rngs(layout, seeds, batch) for _ in receivers]

    def run(self, period_number: int, intervals: int, measure: Measure) -> None:
        """One pass, from the period of that number on. Receiver 0 is measured first."""
        for policy, transmission in self.transmit(period_number, intervals):
            for number in self._receivers_of[policy]:
                reception = self._hosts[number].receive(transmission, self._receiver_rngs[number])
                measure(number, transmission, reception)

    def transmit(
        self, period_number: int, intervals: int
    ) -> Iterator[tuple[RatePolicy, Transmission]]:
        """A pass as far as the received samples, for each rate policy."""
        layout = self._layout
        offered, reported = self._draw_channels(intervals)
        snapshots = offered.snapshots
        snapshot_length = intervals // snapshots
        noise = self._draw_noise(snapshots, snapshot_length)

        for policy, rngs in self._transmitter_rngs.items():
            mcs = policy.decide(reported, period_number, rngs.decisions)
            mcs = self._simulation.placement.apply(mcs, intervals, rngs.decisions)
            channel = offered.without(mcs.silent)

            sent = draw_sent(mcs, snapshots, snapshot_length, layout.dtype, rngs.messages)
            symbols = sent.symbols.transpose(1, 2, 0)
            samples = self._path.send(symbols, channel, noise, rngs.stages)
            received = samples.reshape(snapshots, snapshot_length // layout.frame, -1)
            yield policy, Transmission(offered, channel, mcs, sent, received)

    def _draw_channels(self, intervals: int) -> Channels:
        timing = self._layout.timing
        if timing.matrix_varies or self._channels is None:
            self._channels = draw_channels(
                self._layout,
                intervals // timing.slot,
                self._channel_rng,
                self._signature_rng,
                timing.snapshots_per_slot,
            )
        return self._channels

    def _draw_noise(self, snapshots: int, intervals: int) -> Array:
        """(snapshots, intervals, samples), stored with time fastest as all signals are."""
        layout = self._layout
        shape = (layout.samples, snapshots, intervals)
        noise = white_noise(shape, layout.noise, self._channel_rng, layout.dtype)
        return np.moveaxis(noise, 0, 2)


def receiver_rngs(layout: Layout, seeds: Seeds, batch: int) -> ReceiverRngs:
    # With one matrix, a receiver is set up once in each worker, and all must do it alike.
    setup_batch = batch if layout.timing.matrix_varies else 0
    return ReceiverRngs(
        own=seeds(Purpose.RECEIVER, batch),
        pilots=seeds(Purpose.PILOTS, batch),
        setup=seeds(Purpose.RECEIVER_SETUP, setup_batch),
    )


def _transmitter_rngs(seeds: Seeds, batch: int) -> _TransmitterRngs:
    return _TransmitterRngs(
        decisions=seeds(Purpose.DECISIONS, batch),
        messages=seeds(Purpose.MESSAGES, batch),
        stages=seeds(Purpose.STAGES, batch),
    )
