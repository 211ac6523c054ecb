"""Drawn channel states: what they do to chips, and the matrix that describes it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from channel import checks
from channel.checks import Array
from channel.estimation import Estimator
from channel.wrapping import delayed


@dataclass(frozen=True, eq=False)
class Realisation:
    """B channel states: `taps` (B, F, K, L) for F fades in a frame, and `delays` (K,) in chips.

    With R receive branches, one for each antenna and each sample in a chip, `taps` is
    (B, F, R, K, L), and an interval arrives as R · N samples, branch after branch.
    `sight` is the taps' line-of-sight part.

    Symbols overlap within a frame of `frame` intervals. What spills over its end comes back at
    its start, negated, so every symbol has neighbours on both sides, as in a continuous
    transmission. The frame's rate is then the midpoint rule for that one's integral over frequency.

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
        return np.asarray(
            powers[:, :, 0, :, 0] if taps[0, 0, :, 0].size == 1 else powers.sum(axis=(2, 4))
        )

    def propagate(self, user: int, chips: Array) -> Array:
        """One user's (B, T, N) chips as they arrive, (B, T, R · N). T is whole frames."""
        states, intervals, gain = checks.array(chips, "chips", 3, "(B, T, N)").shape
        user = int(checks.within(user, "user", 0, len(self.delays) - 1))
        if intervals % self.frame:
            raise ValueError(
                f"chips must be whole frames of {self.frame} intervals, got {intervals}"
            )
        taps = by_branch(self)[:, :, :, user].transpose(3, 0, 2, 1)[:, :, None, :, :, None]
        by_fade = chips.reshape(states, -1, 1, taps.shape[4], self.frame * gain // taps.shape[4])
        arrived: Any = 0
        for lag, tap in enumerate(taps):
            faded = by_fade * tap
            arrived += delayed(faded.reshape(*faded.shape[:3], -1), self.delays[user] + lag)
        by_interval = np.reshape(arrived, (*faded.shape[:3], self.frame, gain)).swapaxes(2, 3)
        return by_interval.reshape(len(by_interval), intervals, -1)

    def matrix(self, signatures: Array, users: Array) -> Array:
        """H, (B, frame · R · N, frame · M), with a frame's samples = H · its symbols + noise.

        `signatures` (B or 1, N, M) are the chips that a unit symbol of each stream sends, and
        `users` (M,) their owners. Column i·M + m is stream m in the frame's interval i.
        """
        checks.array(signatures, "signatures", 3, "(B or 1, N, M)")
        users = checks.numbers(users, "users", int)
        return frame_matrix(arrivals(self, signatures, users), self.frame)

    def estimated(
        self, pilots: Array, noise: Array, variance: float, tap_powers: Array
    ) -> tuple["Realisation", Array]:
        """The LMMSE estimate of every fade from pilots, and its error power (K,) per user.

        `pilots` (K, C) are known chips that pass through each fade, `noise` (B, F, R · C) is added
        to them, and the estimator assumes noise of that `variance` and `tap_powers` (K, L).
        """
        checks.array(pilots, "pilots", 2, "(K, C)")
        checks.array(noise, "noise", 3, "(B, F, R · C)")
        checks.array(tap_powers, "tap_powers", 2, "(K, L)")
        taps, variance = by_branch(self), checks.within(variance, "variance", 1e-300, 1e308)
        each_tap = np.eye(taps[0, 0, :, 0].size).reshape(-1, taps.shape[2], 1, taps.shape[4])
        estimator = Estimator(pilots, self.delays, each_tap * np.sqrt(tap_powers), variance)
        errors = np.sum(np.abs(estimator.error_roots) ** 2, axis=(0, 1, 3))
        return replace(self, taps=estimator(taps, noise).reshape(self.taps.shape)), errors


def by_branch(realisation: Realisation) -> Array:
    """The taps as (B, F, R, K, L), whatever R is."""
    taps = realisation.taps
    return taps if taps.ndim == 5 else taps[:, :, None]


def arrivals(realisation: Realisation, signatures: Array, users: Array) -> Array:
    """(B, F, periods, R · N, M): the part of each signature that arrives so many intervals late."""
    taps, lags = by_branch(realisation)[:, :, :, None, users], realisation.delays[users]
    sent, (gain, streams) = signatures[:, None, None], signatures.shape[1:]
    if taps.shape[-1] == 1 and not lags.any():
        arrived = sent * taps[..., 0]
        return np.asarray(arrived.reshape(*arrived.shape[:2], 1, -1, streams))
    length = gain + int(lags.max())
    shifted = np.zeros((len(sent), 1, 1, length, streams), sent.dtype)
    shifted[..., np.arange(gain)[:, None] + lags, np.arange(streams)] = sent
    periods = -(-(length + taps.shape[-1] - 1) // gain)
    lead = (max(len(taps), len(sent)), *taps.shape[1:3])
    arrived = np.zeros((*lead, periods * gain, streams), np.result_type(sent, taps))
    for lag in range(taps.shape[-1]):
        arrived[..., lag : lag + length, :] += shifted * taps[..., lag]
    by_period = arrived.reshape(*lead, periods, gain, streams).swapaxes(2, 3)
    return by_period.reshape(*lead[:2], periods, -1, streams)


def frame_matrix(parts: Array, frame: int) -> Array:
    """(B, frame · samples, frame · M), from the `arrivals` of the F fades in each frame."""
    states, fades, periods, samples, streams = parts.shape
    if frame == periods == 1:
        return np.asarray(parts[:, 0, 0])
    matrix = np.zeros((states, frame, samples, frame, streams), parts.dtype)
    intervals = np.arange(frame)
    for period in range(periods):
        laps, rows = np.divmod(intervals + period, frame)
        signs = (1 - 2 * (laps % 2))[:, None, None, None]
        late = parts[:, intervals * fades // frame, period].swapaxes(0, 1)
        matrix[:, rows, :, intervals] += signs * late
    return matrix.reshape(states, frame * samples, -1)
