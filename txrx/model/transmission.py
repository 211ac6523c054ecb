"""One pass of the chain, as far as the receivers' input."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from design.checks import Array
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.mcs import Mcs
from txrx.modulation.alphabet import Alphabet


@dataclass(frozen=True, eq=False)
class Sent:
    """What the transmitters sent. Only metrics and ideal receivers may look at it.

    Attributes:
        symbols: (M, snapshots, intervals), of unit power.
        labels: For each alphabet, the label of each part of its streams' symbols, in that order.
        messages: On a coded link, (blocks, k) bits for each stream.
    """

    symbols: Array
    labels: dict[Alphabet | None, Array]
    messages: list[Array]


@dataclass(frozen=True, eq=False)
class Transmission:
    """What was sent in one pass, and what arrived.

    Attributes:
        offered: The true channel, with the signatures that the signature policy chose.
        channel: The same without the streams that the rate policy left silent.
        mcs: Each stream's alphabet and coder.
        sent: The messages and symbols.
        received: (snapshots, frames, frame · samples), from the signal path.
    """

    offered: EffectiveChannel
    channel: EffectiveChannel
    mcs: Mcs
    sent: Sent
    received: Array

    @cached_property
    def symbols(self) -> Array:
        """The sent symbols as a receiver would estimate them, (snapshots, frames, frame · M)."""
        snapshots, frames, _ = self.received.shape
        return self.sent.symbols.transpose(1, 2, 0).reshape(snapshots, frames, -1)

    @property
    def intervals(self) -> int:
        """In all snapshots together."""
        return int(self.sent.symbols[0].size)

    def part(self, snapshots: slice | Array, frames: int) -> "Transmission":
        """The first frames of some snapshots, for scoring symbols but not blocks."""
        symbols = self.sent.symbols
        kept = np.s_[:, snapshots, : frames * self.channel.realisation.frame]
        labels = dict(self.sent.labels)
        for alphabet in filter(None, labels):
            by_stream = labels[alphabet].reshape(-1, *symbols.shape[1:], alphabet.parts)
            labels[alphabet] = by_stream[kept]
        sent = Sent(symbols[kept], labels, [])
        channel = self.channel.picked(snapshots)
        return Transmission(channel, channel, self.mcs, sent, self.received[snapshots, :frames])

    def blocks_sent(self, stream: int) -> Array:
        """(blocks,): false for a block during all of which the stream is off."""
        coder = self.mcs.coders[stream]
        is_on = self.channel.active[stream]
        snapshot_length = self.intervals // len(is_on)
        starts = coder.starts(self.intervals)
        first_snapshots = starts // snapshot_length
        last_snapshots = (starts + coder.span - 1) // snapshot_length
        times_on_before = np.append(0, np.cumsum(is_on))
        return np.asarray(times_on_before[last_snapshots + 1] > times_on_before[first_snapshots])
