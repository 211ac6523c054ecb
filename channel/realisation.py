"""Drawn channel states: what they do to chips, and the matrix that describes it."""

from dataclasses import dataclass, replace

import numpy as np

from channel.noise import Array


@dataclass(frozen=True, eq=False)
class Realisation:
    """B channel states: `taps` (B, F, K, L) for F fades in a frame, and `delays` (K,) in chips.

    Symbols overlap within a frame of `frame` intervals. What spills over its end comes back at
    its start, negated, so every symbol has neighbours on both sides, as in an endless stream.
    The frame's rate is then the midpoint rule for that stream's integral over frequency.
    """

    taps: Array
    delays: Array
    frame: int

    @property
    def is_transparent(self) -> bool:
        """Whether the channel only adds up the users' chips."""
        return self.frame == 1 and bool(np.all(self.taps == 1))

    @property
    def power_gains(self) -> Array:
        """Σ_l |h_kl|², (B, F, K)."""
        return np.asarray(np.sum(np.abs(self.taps) ** 2, axis=-1))

    def propagate(self, user: int, chips: Array) -> Array:
        """One user's (B, T, N) chips as they arrive, before noise. T is whole frames."""
        blocks, intervals, gain = chips.shape
        fades = self.taps.shape[1]
        if intervals % self.frame:
            raise ValueError(
                f"chips must be whole frames of {self.frame} intervals, got {intervals}"
            )
        by_fade = chips.reshape(blocks, -1, fades, self.frame * gain // fades)
        arrivals = []
        for lag, tap in enumerate(np.moveaxis(self.taps[:, None, :, user, None], -1, 0)):
            faded = (by_fade * tap).reshape(blocks, -1, self.frame * gain)
            arrivals.append(_delay(faded, self.delays[user] + lag))
        return sum(arrivals[1:], arrivals[0]).reshape(chips.shape)

    def matrix(self, signatures: Array, users: Array) -> Array:
        """H, (B, frame·N, frame·M), with a frame's chips = H · its symbols + noise.

        `signatures` (B or 1, N, M) are the chips that a unit symbol of each stream sends, and
        `users` (M,) their owners. Column i·M + m is stream m in the frame's interval i.
        """
        if self.frame == 1:
            return np.asarray(signatures * self.taps[:, :1, :, 0][..., users])
        _, gain, streams = signatures.shape
        shape = (len(self.taps), self.frame * gain, self.frame * streams)
        matrix = np.zeros(shape, np.result_type(signatures, self.taps))
        for interval in range(self.frame):
            taps = self.taps[:, interval * self.taps.shape[1] // self.frame, users]
            columns = interval * streams + np.arange(streams)
            for lag in range(taps.shape[-1]):
                times = interval * gain + np.arange(gain)[:, None] + self.delays[users] + lag
                laps, rows = np.divmod(times, shape[1])
                matrix[:, rows, columns] += (1 - 2 * laps) * signatures * taps[:, None, :, lag]
        return matrix

    def estimated(
        self, pilots: Array, noise: Array, variance: float, tap_powers: Array
    ) -> tuple["Realisation", Array]:
        """The LMMSE estimate of every fade from pilots, and its error power (K,) per user.

        `pilots` (K, C) are known chips that pass through each fade, `noise` (B, F, C) is added to
        them, and the estimator assumes noise of that `variance` and `tap_powers` (K, L).
        """
        users, paths = tap_powers.shape
        lags = [(user, self.delays[user] + lag) for user in range(users) for lag in range(paths)]
        regressors = np.column_stack([_delay(pilots[user], lag) for user, lag in lags])
        received = self.taps.reshape(*noise.shape[:2], -1) @ regressors.T + noise
        spread = np.sqrt(tap_powers.ravel())
        # Regularised least squares through QR, which stays accurate at any SNR.
        stacked = np.vstack([regressors * spread / np.sqrt(variance), np.eye(len(spread))])
        top, bottom = np.split(np.linalg.qr(stacked)[0], [len(regressors)])
        weights = spread[:, None] * (bottom @ top.conj().T) / np.sqrt(variance)
        errors = spread**2 * np.sum(np.abs(bottom) ** 2, axis=1)
        taps = (received @ weights.T).reshape(self.taps.shape)
        return replace(self, taps=taps), errors.reshape(users, paths).sum(axis=1)


def _delay(chips: Array, lag: int) -> Array:
    laps, lag = divmod(lag, chips.shape[-1])
    delayed = np.concatenate([-chips[..., -lag:], chips[..., :-lag]], axis=-1) if lag else chips
    return -delayed if laps % 2 else delayed
