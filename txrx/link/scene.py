"""The channel states of a batch, with the design that goes with each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from channel import Realisation, white_noise
from design import allocate, checks
from design.algebra import energy, log_det
from design.checks import Array
from design.streams import rank_within_user
from txrx.link.spec import Link
from txrx.metrics.reference import rate_curves
from txrx.numerics.fast_product import Product
from txrx.receivers.receiver import Receiver

PILOT_SEED = 5


@dataclass(frozen=True, eq=False)
class Scene:
    """B channel states, and the `signatures` (B or 1, N, M) that the users send in them."""

    link: Link
    realisation: Realisation
    signatures: Array

    @classmethod
    def draw(cls, link: Link, blocks: int, rng: np.random.Generator) -> "Scene":
        design = link.design
        realisation = link.channel.draw(design.user_count, design.gain, blocks, rng)
        if not (link.adapt and design.redesign):
            return cls(link, realisation, design.matrix[None])
        signatures = np.zeros((blocks, design.gain, len(link._users)), design.sequences.dtype)
        for own, gains in zip(signatures, realisation.power_gains[:, 0], strict=True):
            redone = design.redesign(design.allocation.powers * gains)
            streams = np.searchsorted(link._users, redone.users) + rank_within_user(redone.users)
            own[:, streams] = redone.matrix / np.sqrt(gains[redone.users])
        return cls(link, realisation, signatures)

    @cached_property
    def matrix(self) -> Array:
        return self.realisation.matrix(self.signatures, self.link._users)

    @cached_property
    def active(self) -> Array:
        """(M, B or 1): whether a stream is sent at all."""
        return np.asarray(energy(self.signatures, -2).T > 0)

    @cached_property
    def _spreader(self) -> Product:
        return Product(self.signatures, spreads=True)

    def superpose(self, symbols: Array) -> Array:
        """The noiseless chips (B, T, N) that arrive when the users send symbols (B, T, M)."""
        if self.realisation.is_transparent:
            # Spreading each user and adding up is then one product.
            return self._spreader.transform(symbols)
        link = self.link
        chips = np.zeros((*symbols.shape[:2], link.design.gain), symbols.dtype)
        for transmitter in link._transmitters(self.signatures, link._fixed_modems):
            if transmitter.modems:
                own = transmitter.spread(symbols[..., link._users == transmitter.user])
                chips += self.realisation.propagate(transmitter.user, own)
        return chips

    def as_known_to(self, receiver: Receiver, rng: np.random.Generator) -> tuple[Array, float]:
        """The matrix and the noise variance that a receiver is told."""
        link, design = self.link, self.link.design
        told = link.noise_variance * 10 ** (receiver.noise_error_db / 10)
        if not receiver.pilots:
            return self.matrix, told
        pilots = _pilot_chips(link, receiver.pilots)
        shape = (*self.realisation.taps.shape[:2], pilots.shape[1])
        noise = white_noise(shape, link.noise_variance, rng, complex)
        tap_powers = np.abs(link.channel.mean(design.user_count, design.gain).taps[0, 0]) ** 2
        estimate, errors = self.realisation.estimated(pilots, noise, told, tap_powers)
        # What the estimate misses acts as further noise.
        extra = float(errors @ design.allocation.powers)
        return estimate.matrix(self.signatures, link._users), told + extra

    @cached_property
    def analytic(self) -> dict[str, Array]:
        """Rates in bit/chip, each (·, B)."""
        link, nominal = self.link, self.link.design.allocation
        noise, baseband = link.noise_variance, link._baseband
        received = allocate(
            self.realisation.power_gains * nominal.powers, nominal.gain, nominal.max_codes
        )
        sum_rates, capacities = rate_curves(received, noise, baseband, link._snr_db)
        joint = (
            log_det(self.matrix / np.sqrt(noise))
            * checks.axes(baseband)
            / (2 * self.matrix.shape[1])
        )
        return {
            "sum_rate": sum_rates.mean(axis=-1),
            "capacity": capacities.mean(axis=-1),
            "sequence_rate": joint[None],
            "fdma_rate": received.user_rates(noise, baseband).mean(axis=1).T,
        }


def _pilot_chips(link: Link, intervals: int) -> Array:
    """(K, intervals · N): at each user's data power, and orthogonal if there are chips enough."""
    users, chips = link.design.user_count, intervals * link.design.gain
    cover = np.exp(2j * np.pi * np.random.default_rng(PILOT_SEED).random((users, chips)))
    if link._frame == 1 and chips >= users:
        cover = np.exp(2j * np.pi * np.outer(np.arange(users), np.arange(chips)) / chips)
    return np.asarray(np.sqrt(link.design.allocation.powers)[:, None] * cover)
