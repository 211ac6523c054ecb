"""One pass of the chain, as far as the receivers' input."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from channel import Realisation
from channel.realisation import arrivals, by_branch
from design.algebra import STRONG, hermitian
from design.checks import Array
from design.rates import at_frequencies
from txrx.model.mcs import Mcs
from txrx.modulation.alphabet import Alphabet
from txrx.numerics.products import like, transform
from txrx.numerics.solvers import FlatSolver, Solver, SpectralSolver, TightSolver
from txrx.numerics.structure import Structure

STRONG_IN_SINGLE, WEAK = 1e5, 1e-6


@dataclass(frozen=True, eq=False)
class EffectiveChannel:
    """From symbols to samples: the signatures in `structure`, then a `realisation`.

    `reported` is the realisation as the transmitters know it. Signals are (snapshots, frames, ·).
    """

    realisation: Realisation
    structure: Structure
    users: Array
    reported: Realisation
    _solvers: dict[float, Solver | None] = field(default_factory=dict, init=False)

    @property
    def signatures(self) -> Array:
        """(snapshots or 1, N, M)."""
        return self.structure.signatures

    @property
    def snapshots(self) -> int:
        return len(self.realisation.taps)

    @property
    def is_flat(self) -> bool:
        """Whether each stream only has a gain at each antenna, and can go by `structure`."""
        return self.realisation.frame == 1 and self.structure.is_laned

    @cached_property
    def matrix(self) -> Array:
        """(snapshots, frame · samples, frame · M)."""
        if self._is_transparent and self.snapshots == len(self.signatures):
            return self.signatures
        return self.realisation.matrix(self.signatures, self.users)

    @property
    def spectrum(self) -> Array:
        """(snapshots, parts, samples, columns): parts with the matrix's singular values.

        Within one fade these are the frame's frequencies, each only one interval in size.
        """
        if self.realisation.frame == 1 or self.realisation.taps.shape[1] > 1:
            return self.matrix[:, None]
        parts = arrivals(self.realisation, self.signatures, self.users)[:, 0]
        return at_frequencies(parts, self.realisation.frame)

    @cached_property
    def active(self) -> Array:
        """(M, snapshots or 1): whether a stream is sent at all."""
        return self.structure.energies > 0

    def arriving(self, symbols: Array) -> Array:
        """matrix · symbols."""
        if not self.is_flat:
            return transform(self.matrix, symbols)
        by_stream = np.moveaxis(symbols, 2, 0)
        if self._is_transparent:
            return np.moveaxis(self.structure.spread(by_stream), 0, 2)
        chips = [
            self.structure.spread(by_stream * taps[..., None])
            for taps in like(self._flat_taps, symbols)
        ]
        return np.moveaxis(chips[0] if len(chips) == 1 else np.concatenate(chips), 0, 2)

    def matched(self, received: Array) -> Array:
        """matrixᴴ · received."""
        if self._is_transparent and self.is_flat:
            return np.moveaxis(self.structure.despread(np.moveaxis(received, 2, 0)), 0, 2)
        return transform(hermitian(self.matrix), received)

    def solver(self, noise: float, dtype: np.dtype[np.inexact]) -> Solver | None:
        """If one beats the dense matrix, and is as accurate for samples of that type."""
        if noise not in self._solvers:
            self._solvers[noise] = self._new_solver(noise, dtype)
        return self._solvers[noise]

    def without(self, silent: Array | None) -> "EffectiveChannel":
        if silent is None or not (silent[:, None] & self.active).any():
            return self
        return replace(self, structure=Structure(self.signatures * ~silent))

    def first(self, snapshots: int) -> "EffectiveChannel":
        if snapshots == self.snapshots:
            return self
        realisation = replace(self.realisation, taps=self.realisation.taps[:snapshots])
        structure = (
            self.structure if self.structure.is_fixed else Structure(self.signatures[:snapshots])
        )
        return replace(self, realisation=realisation, structure=structure)

    @cached_property
    def _is_transparent(self) -> bool:
        return bool(self.realisation.taps.flat[0] == 1) and self.realisation.is_transparent

    @cached_property
    def _flat_taps(self) -> Array:
        """(branches, M, snapshots)."""
        return np.ascontiguousarray(np.moveaxis(by_branch(self.realisation)[:, 0, ..., 0], 0, 2))[
            :, self.users
        ]

    def _new_solver(self, noise: float, dtype: np.dtype[np.inexact]) -> Solver | None:
        if self.realisation.frame > 1:
            return (
                SpectralSolver(self.spectrum, noise)
                if self.realisation.taps.shape[1] == 1
                else None
            )
        structure = self.structure
        if not (self.is_flat and (self.snapshots > 1 or structure.is_large)):
            return None
        gains = self.realisation.power_gains[:, 0].max(axis=0)[self.users]
        snrs = structure.energies.max(axis=1) * gains / noise
        # Gram matrices square the range of the signals, and gains are one less an error.
        if not WEAK <= snrs.max() <= (STRONG_IN_SINGLE if dtype.char in "fF" else STRONG):
            return None
        if structure.groups is not None:
            return FlatSolver(structure, self._flat_taps, noise)
        is_tight = self._is_transparent and self.snapshots == 1 and TightSolver.fits(structure)
        return TightSolver(structure, noise) if is_tight else None


@dataclass(frozen=True, eq=False)
class Sent:
    """`symbols` (M, snapshots, intervals), and for each alphabet its streams' part `labels`.

    `messages` has (blocks, k) bits for each stream of a coded link.
    """

    symbols: Array
    labels: dict[Alphabet | None, Array]
    messages: list[Array]


@dataclass(frozen=True, eq=False)
class Transmission:
    """What was `sent` under a `mcs`, and the `received` (snapshots, frames, frame · samples).

    The `channel` has the streams that were sent, and the one `offered` also those left silent.
    """

    offered: EffectiveChannel
    channel: EffectiveChannel
    mcs: Mcs
    sent: Sent
    received: Array

    @cached_property
    def symbols(self) -> Array:
        """The sent symbols as a receiver would estimate them, (snapshots, frames, frame · M)."""
        return self.sent.symbols.transpose(1, 2, 0).reshape(*self.received.shape[:2], -1)

    @property
    def intervals(self) -> int:
        """In all snapshots together."""
        return int(self.sent.symbols[0].size)

    def first(self, snapshots: int, frames: int) -> "Transmission":
        """The start of each of the first snapshots, for scoring symbols but not blocks."""
        symbols = self.sent.symbols
        part = np.s_[:, :snapshots, : frames * self.channel.realisation.frame]
        labels = {
            alphabet: own.reshape(-1, *symbols.shape[1:], alphabet.parts)[part] if alphabet else own
            for alphabet, own in self.sent.labels.items()
        }
        sent = Sent(symbols[part], labels, [])
        channel = self.channel.first(snapshots)
        return Transmission(channel, channel, self.mcs, sent, self.received[:snapshots, :frames])

    def blocks_sent(self, stream: int) -> Array:
        """(blocks,): false for a block during all of which the stream is off."""
        on, coder = self.channel.active[stream], self.mcs.coders[stream]
        starts, length = coder.starts(self.intervals), self.intervals // len(on)
        so_far = np.append(0, np.cumsum(on))
        return np.asarray(so_far[-(-(starts + coder.span) // length)] > so_far[starts // length])
