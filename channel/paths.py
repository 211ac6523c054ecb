"""The fixed part of a channel: each user's paths, before they fade."""

from typing import Any, NamedTuple

import numpy as np

from channel import checks
from channel.checks import Array
from channel.pulse import SAMPLES_PER_CHIP, Pulse


class Paths(NamedTuple):
    """`responses` (K, paths, phases, L) are each path's chip-spaced taps, after `delays` (K,).

    A receiver that samples more than once a chip has a phase for each sample.
    """

    responses: Array
    delays: Array

    def taps(self, gains: Array) -> Array:
        """From (fades, antennas, K, paths) gains to (fades, antennas · phases, K, L) taps."""
        if self.responses[0].size == 1:
            return np.asarray(gains * self.responses[:, 0, 0])
        taps = np.einsum("fakp,kpsl->faskl", gains, self.responses, optimize=True)
        return np.asarray(taps.reshape(len(gains), -1, *taps.shape[3:]))


def tap_rows(given: Any) -> Array:
    taps = np.atleast_2d(checks.numbers(1.0 if given is None else given, "taps", complex))
    if taps.ndim != 2:
        raise ValueError(f"taps must be one row, or one for each user, got shape {taps.shape}")
    norms = np.linalg.norm(taps, axis=1, keepdims=True)
    if not np.all(np.isfinite(norms) & (norms > 0)):
        raise ValueError(f"taps must be finite and not all 0 for a user, got {checks.shown(given)}")
    return np.asarray((taps if taps.imag.any() else taps.real) / norms)


def unit_taps(given: Any, users: int) -> Array:
    """(K, L), each user's of unit energy."""
    taps = tap_rows(given)
    if len(taps) not in (1, users):
        raise ValueError(
            f"taps must be one row, or one for each of the {users} users, got shape {taps.shape}"
        )
    return np.broadcast_to(taps, (users, taps.shape[1]))


def chip_spaced(amplitudes: Array, lags: Array, delays: Array) -> Paths:
    """Paths of `amplitudes` (K, paths), `lags` (paths,) whole chips after the users' delays."""
    places = lags[:, None] == np.arange(lags.max() + 1)
    return Paths(amplitudes[:, :, None, None] * places[:, None], delays.astype(int))


def band_limited(amplitudes: Array, lags: Array, delays: Array, pulse: Pulse) -> Paths:
    """The same for any lags and delays, through a pulse, which delays all users by its span."""
    whole, fractions = np.divmod(delays, 1)
    peaks = pulse.span + fractions[:, None] + lags
    chips = np.arange(int(peaks.max() + pulse.span) + 1)
    times = chips + np.arange(SAMPLES_PER_CHIP)[:, None] / SAMPLES_PER_CHIP
    # The receiver's samples have the chip's noise variance, and share the pulse's energy.
    responses = pulse(times - peaks[..., None, None]) / np.sqrt(SAMPLES_PER_CHIP)
    return Paths(amplitudes[..., None, None] * responses, whole.astype(int))
