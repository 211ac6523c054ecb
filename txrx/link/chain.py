"""The block diagram, and the only place where a link runs."""

from collections.abc import Callable

import numpy as np

from channel import white_noise
from design.checks import Array
from txrx.adaptation.policy import Policy
from txrx.adaptation.transmitter_knowledge import draw_channel
from txrx.link.seeds import Purpose
from txrx.link.simulation import Simulation
from txrx.model.transmission import EffectiveChannel, Transmission
from txrx.path.transmitter import Uplink
from txrx.receivers.host.host import Host, ReceiverRngs, Reception

# Takes a receiver's number, what was sent to it, and what it made of that.
Measure = Callable[[int, Transmission, Reception], None]


class Chain:
    """Keeps what passes can share: without fading, the channel and the filters."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._layout = simulation, simulation.layout
        self._listeners: dict[Policy, list[int]] = {}
        for number, policy in enumerate(simulation.policies):
            self._listeners.setdefault(policy, []).append(number)
        self._hosts: list[Host] = []
        self._channel: EffectiveChannel | None = None

    def run(self, period: int, intervals: int, measure: Measure) -> EffectiveChannel:
        """One pass, from the link's `period`-th period on."""
        drawn = self._draw_channel(intervals)
        shape = (drawn.snapshots, intervals // drawn.snapshots)
        noise = self._draw_noise(*shape)
        for policy, listeners in self._listeners.items():
            # decide
            rng = self._decision_rngs[policy]
            mcs = policy.decide(drawn, period, rng)
            mcs = self._simulation.placement.apply(mcs, intervals, rng)
            channel = drawn.without(mcs.silent)
            # transmit
            uplink = Uplink(self._layout, channel.signatures, mcs)
            sent = uplink.send(*shape, self._message_rngs[policy])
            # propagate
            received = uplink.arrivals(sent, channel)
            received += noise
            transmission = Transmission(drawn, channel, mcs, sent, self._in_frames(received))
            # detect and measure
            for number in listeners:
                reception = self._hosts[number].receive(transmission, self._receiver_rngs[number])
                measure(number, transmission, reception)
        return drawn

    def start_batch(self, batch: int) -> None:
        """Every policy and every receiver starts from the same numbers, so none affects another."""
        layout, seeds, receivers = self._layout, self._simulation.seeds, self._simulation.receivers
        if layout.fades or not self._hosts:
            self._hosts = [Host(receiver, layout) for receiver in receivers]
        self._channel_rng = seeds(Purpose.CHANNEL, batch)
        self._message_rngs = {policy: seeds(Purpose.MESSAGES, batch) for policy in self._listeners}
        self._decision_rngs = {each: seeds(Purpose.DECISIONS, batch) for each in self._listeners}
        self._receiver_rngs = [receiver_rngs(self._simulation, batch) for _ in receivers]

    def _draw_channel(self, intervals: int) -> EffectiveChannel:
        layout = self._layout
        if layout.fades or self._channel is None:
            snapshots = intervals // layout.timing.slot if layout.fades else 1
            self._channel = draw_channel(layout, snapshots, self._channel_rng)
        return self._channel

    def _draw_noise(self, snapshots: int, intervals: int) -> Array:
        layout, shape = self._layout, (self._layout.samples, snapshots, intervals)
        return np.moveaxis(white_noise(shape, layout.noise, self._channel_rng, layout.dtype), 0, 2)

    def _in_frames(self, received: Array) -> Array:
        return received.reshape(len(received), received.shape[1] // self._layout.frame, -1)


def receiver_rngs(simulation: Simulation, batch: int) -> ReceiverRngs:
    seeds = simulation.seeds
    # Without fading a receiver is set up once in each worker, and all must do it alike.
    setup = seeds(Purpose.RECEIVER_SETUP, batch if simulation.layout.fades else 0)
    return ReceiverRngs(seeds(Purpose.RECEIVER, batch), seeds(Purpose.PILOTS, batch), setup)
