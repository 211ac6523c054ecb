"""One pass of the chain, as far as the receivers' input."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from channel import Realisation
from design.algebra import energy
from design.checks import Array
from txrx.model.scheme import Scheme
from txrx.modulation.alphabet import Alphabet


def audible(power_gains: Array) -> Array:
    """Gains of 0, as a blocked path has, made just large enough to allocate and divide by."""
    return np.maximum(power_gains, 1e-60)


@dataclass(frozen=True, eq=False)
class EffectiveChannel:
    """From symbols to samples: the `signatures` (states or 1, N, M), then a `realisation`."""

    realisation: Realisation
    signatures: Array
    users: Array

    @property
    def states(self) -> int:
        return len(self.realisation.taps)

    @cached_property
    def matrix(self) -> Array:
        """(states, frame · samples, frame · M)."""
        return self.realisation.matrix(self.signatures, self.users)

    @cached_property
    def active(self) -> Array:
        """(M, states or 1): whether a stream is sent at all."""
        return np.asarray(energy(self.signatures, -2).T > 0)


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
