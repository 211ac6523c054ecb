"""What a receiver is told of the channel: the truth, or an estimate from pilots."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from channel import Realisation, white_noise
from channel.estimation import Estimator
from channel.model import fading_sources, tap_roots
from channel.realisation import by_branch
from design.algebra import hermitian
from design.checks import Array
from txrx.model.layout import Layout
from txrx.model.transmission import EffectiveChannel
from txrx.numerics.products import transform
from txrx.receivers.receiver import Receiver

PILOT_SEED = 5


@dataclass(frozen=True, eq=False)
class Csi:
    """whitener · samples = matrix · symbols + white noise of variance `noise`, as far as is known.

    `whitener` is (snapshots or 1, samples, samples), or None if the noise is white already.
    """

    channel: EffectiveChannel
    noise: float
    whitener: Array | None = None

    @cached_property
    def matrix(self) -> Array:
        return self.channel.matrix if self.whitener is None else self.whitener @ self.channel.matrix

    def whitened(self, samples: Array, snapshots: slice | int = slice(None)) -> Array:
        """For the samples (..., frames, samples) of those snapshots."""
        if self.whitener is None:
            return samples
        return transform(
            self.whitener[0] if len(self.whitener) == 1 else self.whitener[snapshots], samples
        )


class CsiEstimator:
    """What an estimate misses is noise along the users' signatures, so it is whitened."""

    def __init__(self, receiver: Receiver, layout: Layout) -> None:
        self._pilots, self._layout = receiver.pilots, layout
        self._noise = layout.noise * 10 ** (receiver.noise_error_db / 10)
        self._dtype = complex if layout.baseband == "complex" else float
        self._whitened_for: Array | None = None

    def __call__(self, channel: EffectiveChannel, rng: np.random.Generator) -> Csi:
        if not self._pilots:
            return Csi(channel, self._noise)
        layout, signatures = self._layout, channel.signatures
        taps = by_branch(channel.realisation)
        shape = (*taps.shape[:2], self._pilots * layout.samples)
        estimated = self._estimator(taps, white_noise(shape, layout.noise, rng, self._dtype))
        believed = replace(channel, realisation=replace(channel.realisation, taps=estimated))
        if self._whitened_for is None or not np.array_equal(self._whitened_for, signatures):
            self._whitened_for, self._whitener = signatures, self._whitener_for(signatures)
        return Csi(believed, self._total_noise, self._whitener)

    @cached_property
    def _estimator(self) -> Estimator:
        layout = self._layout
        roots = tap_roots(layout.channel, layout.design.user_count, layout.chips)
        return Estimator(
            _pilot_chips(layout, self._pilots), layout.unfaded.delays, roots, self._noise
        )

    @cached_property
    def _total_noise(self) -> float:
        """The noise and the estimate's error, per sample."""
        errors = np.sum(np.abs(self._estimator.error_roots) ** 2, axis=(0, 1, 3))
        error_power = errors @ self._layout.design.allocation.powers
        return self._noise + float(error_power) * self._layout.chips / self._layout.samples

    def _whitener_for(self, signatures: Array) -> Array:
        layout = self._layout
        covariance = self._noise * np.eye(layout.frame * layout.samples, dtype=self._dtype)[None]
        # Users' symbols are independent, so one matrix can carry a root of every user's error.
        for root in self._estimator.error_roots:
            missed = Realisation(root[None, None], layout.unfaded.delays, layout.frame)
            error = missed.matrix(signatures, layout.users)
            covariance = covariance + error @ hermitian(error)
        values, vectors = np.linalg.eigh(covariance)
        scales = np.sqrt(self._total_noise / np.maximum(values, self._noise))
        return np.asarray(vectors * scales[:, None] @ hermitian(vectors))


def estimator_entries(layout: Layout, pilots: int) -> int:
    """The size of the least-squares problem that gives all users' taps from the pilots."""
    users = layout.design.user_count
    unknowns = users * fading_sources(layout.channel, users, layout.chips)
    return (pilots * layout.samples + unknowns) * unknowns


def _pilot_chips(layout: Layout, intervals: int) -> Array:
    """(K, intervals · N): at each user's data power, and orthogonal if there are chips enough."""
    users, chips = layout.design.user_count, intervals * layout.chips
    starts = np.arange(users) * (chips // users) - layout.unfaded.delays
    times = np.arange(chips) - starts[:, None]
    can_be_orthogonal = chips // users >= by_branch(layout.unfaded).shape[-1]
    if not can_be_orthogonal:
        cover = _random_cover(users, chips, layout.baseband)
    elif layout.baseband == "complex":
        # A chirp that repeats up to sign is orthogonal to its own shifts.
        cover = np.exp(1j * np.pi * times * (times + 1 - chips % 2) / chips)
    else:
        cover = _real_chirp(chips)[times % (2 * chips)]
    return np.asarray(np.sqrt(layout.design.allocation.powers)[:, None] * cover)


def _random_cover(users: int, chips: int, baseband: str) -> Array:
    rng = np.random.default_rng(PILOT_SEED)
    if baseband == "complex":
        return np.asarray(np.exp(2j * np.pi * rng.random((users, chips))))
    cover = rng.standard_normal((users, chips))
    return np.asarray(cover / np.sqrt(np.mean(cover**2, axis=1, keepdims=True)))


def _real_chirp(chips: int) -> Array:
    """Two periods, the second negated. Its spectrum is flat, so it is orthogonal to its shifts."""
    spectrum = np.zeros(chips + 1, complex)
    odd = np.arange(1, chips + 1, 2)
    # The phase at the highest frequency is 0, as a real signal's must be.
    spectrum[odd] = np.exp(0.5j * np.pi * (chips - odd) ** 2 / chips)
    return np.asarray(np.fft.irfft(spectrum) * 2 * np.sqrt(chips))
