"""Messages to chips: each user's transmitter, and all of them as one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from design.checks import Array
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.model.transmission import EffectiveChannel, Sent
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.modem import Modem, alphabet_of
from txrx.numerics.products import transform
from txrx.path.source import random_messages, random_symbols


@dataclass(frozen=True, eq=False)
class Transmitter:
    """Spreads n streams: chips = Σ_m √P_m s_m x_m, for unit-power symbols x_m.

    `signatures` (..., N, n) are the √P_m s_m, and `modems` has None for a Gaussian stream.
    """

    user: int
    signatures: Array
    modems: tuple[Modem | None, ...]
    baseband: str

    def draw(self, intervals: int, rng: np.random.Generator) -> Array:
        """(T, n) random symbols."""
        dtype = complex if self.baseband == "complex" else float
        alphabets = [alphabet_of(modem) if modem else None for modem in self.modems]
        streams = [random_symbols(each, (intervals,), dtype, rng)[0] for each in alphabets]
        return np.array(streams, dtype).reshape(-1, intervals).T

    def spread(self, symbols: Array) -> Array:
        """(..., T, n) symbols to (..., T, N) chips."""
        if np.shape(symbols)[-1:] != (len(self.modems),):
            raise ValueError(f"symbols must be (T, {len(self.modems)}), got {np.shape(symbols)}")
        symbols = np.asarray(symbols)
        return transform(
            self.signatures, symbols.astype(np.result_type(symbols, np.float32), copy=False)
        )


@dataclass(frozen=True, eq=False)
class Uplink:
    """All users' transmitters, with `signatures` (..., N, M)."""

    layout: Layout
    signatures: Array
    mcs: Mcs

    @cached_property
    def transmitters(self) -> list[Transmitter]:
        modems, baseband = self.mcs.modems, self.layout.baseband
        return [
            Transmitter(user, self.signatures[..., streams], modems[streams], baseband)
            for user, streams in enumerate(self._streams_by_user)
        ]

    def send(self, snapshots: int, intervals: int, rng: np.random.Generator) -> Sent:
        """Random messages, encoded and mapped, for `intervals` in each snapshot."""
        coders, dtype = self.mcs.coders, self.layout.dtype
        symbols = np.empty((self.layout.streams, snapshots, intervals), dtype)
        messages = [
            random_messages(len(each.starts(snapshots * intervals)), each.k, rng) for each in coders
        ]
        labels: dict[Alphabet | None, Array] = {}
        for alphabet, streams in self.mcs.by_alphabet.items():
            shape = (len(streams), snapshots, intervals)
            if alphabet and coders:
                encoded = [coders[stream].encode(messages[stream]).ravel() for stream in streams]
                labels[alphabet] = np.concatenate(encoded)
                own = alphabet.map(labels[alphabet], symbols.real.dtype).reshape(shape)
            else:
                own, labels[alphabet] = random_symbols(alphabet, shape, dtype, rng)
            if own.shape == symbols.shape and own.dtype == dtype:
                symbols = own
            else:
                symbols[streams] = own
        return Sent(symbols, labels, messages)

    def arrivals(self, sent: Sent, channel: EffectiveChannel) -> Array:
        """The sum of every user's chips after its channel, (snapshots, intervals, samples)."""
        symbols, realisation = sent.symbols.transpose(1, 2, 0), channel.realisation
        if channel.is_flat:
            # Spreading each user, scaling its chips and adding up is then one product.
            return channel.arriving(symbols)
        total = np.zeros((*symbols.shape[:2], self.layout.samples), symbols.dtype)
        for transmitter, streams in zip(self.transmitters, self._streams_by_user, strict=True):
            if transmitter.modems:
                chips = transmitter.spread(symbols[..., streams])
                total += realisation.propagate(transmitter.user, chips)
        return total

    @cached_property
    def _streams_by_user(self) -> list[slice]:
        users = self.layout.design.user_count
        bounds = np.searchsorted(self.layout.users, np.arange(users + 1))
        return [slice(*bounds[user : user + 2]) for user in range(users)]
