"""Drawn taps: what they do to chips, and the matrix that describes it."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np

from channel import checks
from channel.checks import Array
from channel.estimation import Estimator
from channel.wrapping import delayed


@dataclass(frozen=True, eq=False)
class Realisation:
    """B snapshots of a channel: y[n] = Σ_k Σ_l h_kl x_k[n − τ_k − l], without the noise.

    Symbols overlap within a frame. What spills over its end comes back at its start, negated, so
    every symbol has neighbours on both sides, as in a continuous transmission. The frame's rate is
    then the midpoint rule for that transmission's integral over frequency.

    Args:
        taps: The h_kl, (B, F, K, L), for F fades in a frame. With R receive branches, one for each
            antenna and each sample in a chip, they are (B, F, R, K, L). An interval then arrives
            as R · N samples, branch after branch.
        delays: The τ_k, (K,), in whole chips.
        frame: The intervals in a frame.
        sight: The line-of-sight part of the taps, of their shape; 0 if there is none.

    >>> from channel import Channel
    >>> late = Channel(delays=[1], frame=2).draw(users=1, gain=2)
    >>> late.propagate(0, np.array([[[1.0, 2.0], [3.0, 4.0]]])).tolist()
    [[[-4.0, 1.0], [2.0, 3.0]]]
    """

    taps: Array
    delays: Array
    frame: int
    sight: Array | float = 0.0

    @property
    def is_transparent(self) -> bool:
        """Whether the channel only adds up the users' chips."""
        return self.frame == 1 and self.taps.ndim == 4 and bool(np.all(self.taps == 1))

    @cached_property
    def power_gains(self) -> Array:
        """Σ `|h|²` over taps and branches, (B, F, K)."""
        taps = by_branch(self)
        powers = taps.real**2 + taps.imag**2
        if taps[0, 0, :, 0].size == 1:
            return np.asarray(powers[:, :, 0, :, 0])  # far faster than a sum of one term
        return np.asarray(powers.sum(axis=(2, 4)))

    def propagate(self, user: int, chips: Array) -> Array:
        """Send one user's chips over its delay and taps.

        Args:
            user: Its number, from 0.
            chips: (B or 1, T, N), where the T intervals are whole frames.

        Returns:
            The (B, T, R · N) samples that arrive, without noise.
        """
        snapshots, intervals, gain = checks.array(chips, "chips", 3, "(B, T, N)").shape
        user = int(checks.within(user, "user", 0, len(self.delays) - 1))
        if intervals % self.frame:
            raise ValueError(
                f"chips must be whole frames of {self.frame} intervals, got {intervals}"
            )
        fades = self.taps.shape[1]
        # Both get the axes (B, frames, R, F, chips of a fade), and the taps a first one for L.
        taps = by_branch(self)[:, :, :, user].transpose(3, 0, 2, 1)[:, :, None, :, :, None]
        by_fade = chips.reshape(snapshots, -1, 1, fades, self.frame * gain // fades)

        arrived: Any = 0
        for lag, tap in enumerate(taps):
            faded = by_fade * tap
            by_frame = faded.reshape(*faded.shape[:3], -1)
            arrived += delayed(by_frame, self.delays[user] + lag)
        by_interval = arrived.reshape(*arrived.shape[:3], self.frame, gain).swapaxes(2, 3)
        return np.asarray(by_interval.reshape(len(by_interval), intervals, -1))

    def matrix(self, signatures: Array, users: Array) -> Array:
        """The matrix H with which a frame's samples = H · its symbols + noise.

        Args:
            signatures: (B or 1, N, M), the chips that a unit symbol of each stream sends.
            users: (M,), the owner of each stream.

        Returns:
            (B, frame · R · N, frame · M). Column i · M + m is stream m in the frame's interval i.
        """
        checks.array(signatures, "signatures", 3, "(B or 1, N, M)")
        users = checks.numbers(users, "users", int)
        return frame_matrix(arrivals(self, signatures, users), self.frame)

    def estimated(
        self, pilots: Array, noise: Array, variance: float, tap_powers: Array
    ) -> tuple["Realisation", Array]:
        """The LMMSE estimate of every fade, from a burst of pilots in it.

        Args:
            pilots: (K, C) known chips, which pass through each fade.
            noise: (B, F, R · C), which is added to what arrives of them.
            variance: The noise that the estimator assumes in each sample.
            tap_powers: (K, L), the mean powers that it assumes of the taps.

        Returns:
            The estimated channel, and the expected power (K,) of each user's error.
        """
        checks.array(pilots, "pilots", 2, "(K, C)")
        checks.array(noise, "noise", 3, "(B, F, R · C)")
        checks.array(tap_powers, "tap_powers", 2, "(K, L)")
        variance = checks.within(variance, "variance", 1e-300, 1e308)

        # The taps are taken to be uncorrelated, so each has a root of its own.
        _, _, branches, users, length = by_branch(self).shape
        each_tap = np.eye(branches * length).reshape(-1, branches, 1, length)
        estimator = Estimator(pilots, self.delays, each_tap * np.sqrt(tap_powers), variance)

        fades = fade_by_fade(self)
        arrived = sum(fades.propagate(user, pilots[user][None, None]) for user in range(users))
        taps = estimator(np.reshape(arrived, noise.shape) + noise)
        errors = np.sum(np.abs(estimator.error_roots) ** 2, axis=(0, 1, 3))
        return replace(self, taps=taps.reshape(self.taps.shape)), errors


def by_branch(realisation: Realisation) -> Array:
    """The taps as (B, F, R, K, L), whatever R is."""
    taps = realisation.taps
    return taps if taps.ndim == 5 else taps[:, :, None]


def fade_by_fade(realisation: Realisation) -> Realisation:
    """The B · F fades as snapshots of their own, in which a burst is a frame of one interval."""
    taps = by_branch(realisation)
    return Realisation(taps.reshape(-1, 1, *taps.shape[2:]), realisation.delays, frame=1)


def repeated(realisation: Realisation, times: int) -> Realisation:
    """With each snapshot so many times in a row."""
    if times == 1:
        return realisation
    line_of_sight = realisation.sight
    if isinstance(line_of_sight, np.ndarray):
        line_of_sight = line_of_sight.repeat(times, axis=0)
    return replace(realisation, taps=realisation.taps.repeat(times, axis=0), sight=line_of_sight)


def arrivals(realisation: Realisation, signatures: Array, users: Array) -> Array:
    """(B, F, lags, R · N, M): the part of each signature that arrives so many intervals late."""
    gain, streams = signatures.shape[1:]
    delays = realisation.delays[users]
    # Both get the axes (B, F, R, chips, M), and the taps a last one for L.
    taps = by_branch(realisation)[:, :, :, None, users]
    sent = signatures[:, None, None]
    tap_count = taps.shape[-1]
    if tap_count == 1 and not delays.any():
        arrived = sent * taps[..., 0]
        return np.asarray(arrived.reshape(*arrived.shape[:2], 1, -1, streams))

    length = gain + int(delays.max())
    shifted = np.zeros((len(sent), 1, 1, length, streams), sent.dtype)
    shifted[..., np.arange(gain)[:, None] + delays, np.arange(streams)] = sent

    lags = ceil((length + tap_count - 1) / gain)
    snapshots = max(len(taps), len(sent))
    fades, branches = taps.shape[1:3]
    shape = (snapshots, fades, branches, lags * gain, streams)
    arrived = np.zeros(shape, np.result_type(sent, taps))
    for tap in range(tap_count):
        arrived[..., tap : tap + length, :] += shifted * taps[..., tap]
    by_lag = arrived.reshape(snapshots, fades, branches, lags, gain, streams).swapaxes(2, 3)
    return by_lag.reshape(snapshots, fades, lags, -1, streams)


def frame_matrix(parts: Array, frame: int) -> Array:
    """(B, frame · samples, frame · M), from the `arrivals` of the F fades in each frame."""
    snapshots, fades, lags, samples, streams = parts.shape
    if frame == lags == 1:
        return np.asarray(parts[:, 0, 0])
    matrix = np.zeros((snapshots, frame, samples, frame, streams), parts.dtype)
    sent_in = np.arange(frame)
    fade_of = sent_in * fades // frame
    for lag in range(lags):
        # Each time round the end of the frame changes the sign.
        laps, received_in = np.divmod(sent_in + lag, frame)
        signs = (1 - 2 * (laps % 2))[:, None, None, None]
        late_parts = parts[:, fade_of, lag].swapaxes(0, 1)
        matrix[:, received_in, :, sent_in] += signs * late_parts
    return matrix.reshape(snapshots, frame * samples, -1)
