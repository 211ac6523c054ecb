"""One pass of the chain, as far as the receivers' input."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from channel import Realisation
from channel.realisation import arrivals
from design.algebra import energy
from design.checks import Array
from design.rates import at_frequencies
from txrx.model.scheme import Scheme
from txrx.modulation.alphabet import Alphabet


def audible(power_gains: Array) -> Array:
    """Gains of 0, as a blocked path has, made just large enough to allocate and divide by."""
    return np.maximum(power_gains, 1e-60)


@dataclass(frozen=True, eq=False)
class EffectiveChannel:
    """From symbols to samples: the `signatures` (states or 1, N, M), then a `realisation`.

    `reported` is the realisation as the transmitters know it.
    """

    realisation: Realisation
    signatures: Array
    users: Array
    reported: Realisation

    @property
    def states(self) -> int:
        return len(self.realisation.taps)

    @cached_property
    def matrix(self) -> Array:
        """(states, frame · samples, frame · M)."""
        return self.realisation.matrix(self.signatures, self.users)

    @property
    def spectrum(self) -> Array:
        """(states, parts, samples, columns): independent parts with the matrix's singular values.

        Within one fade these are the frame's frequencies, each only one interval in size.
        """
        if self.realisation.frame == 1 or self.realisation.taps.shape[1] > 1:
            return self.matrix[:, None]
        parts = arrivals(self.realisation, self.signatures, self.users)[:, 0]
        return at_frequencies(parts, self.realisation.frame)

    @cached_property
    def active(self) -> Array:
        """(M, states or 1): whether a stream is sent at all."""
        return np.asarray(energy(self.signatures, -2).T > 0)

    def without(self, silent: Array | None) -> "EffectiveChannel":
        if silent is None or not (silent[:, None] & self.active).any():
            return self
        return replace(self, signatures=self.signatures * ~silent)


@dataclass(frozen=True, eq=False)
class Sent:
    """`symbols` (M, states, intervals), and for each alphabet its streams' part `labels`.

    `messages` has (blocks, k) bits for each stream of a coded link.
    """

    symbols: Array
    labels: dict[Alphabet | None, Array]
    messages: list[Array]


@dataclass(frozen=True, eq=False)
class Transmission:
    """What was `sent` under a `scheme`, and the `received` (states, frames, frame · samples)."""

    channel: EffectiveChannel
    scheme: Scheme
    sent: Sent
    received: Array

    @cached_property
    def symbols(self) -> Array:
        """The sent symbols as a receiver would estimate them, (states, frames, frame · M)."""
        return self.sent.symbols.transpose(1, 2, 0).reshape(*self.received.shape[:2], -1)

    @property
    def intervals(self) -> int:
        """In all states together."""
        return int(self.sent.symbols[0].size)

    def blocks_sent(self, stream: int) -> Array:
        """(blocks,): false for a block during all of which the stream is off."""
        on, span = self.channel.active[stream], self.scheme.coders[stream].span
        starts, length = np.arange(0, self.intervals, span), self.intervals // len(on)
        so_far = np.append(0, np.cumsum(on))
        return np.asarray(so_far[-(-(starts + span) // length)] > so_far[starts // length])
