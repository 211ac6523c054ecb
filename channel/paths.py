"""The fixed part of a channel: each user's paths, before they fade."""

from typing import Any, NamedTuple

import numpy as np

from channel import checks
from channel.checks import Array
from channel.pulse import SAMPLES_PER_CHIP, Pulse


class Paths(NamedTuple):
    """What each path of each user adds to the taps when its fading gain is 1.

    Attributes:
        responses: Each path's chip-spaced taps, (K, paths, phases, L). A receiver that samples more
            than once a chip has a phase for each sample.
        delays: Each user's delay before its first tap, (K,), in whole chips.
    """

    responses: Array
    delays: Array

    def taps(self, gains: Array) -> Array:
        """The sum over paths of gain × response.

        Args:
            gains: Each path's fading gain, (fades, antennas, K, paths).

        Returns:
            The taps, (fades, antennas · phases, K, L).
        """
        is_flat = self.responses[0].size == 1  # one path, one phase and one tap
        if is_flat:
            return np.asarray(gains * self.responses[:, 0, 0])
        taps = np.einsum("fakp,kpsl->faskl", gains, self.responses, optimize=True)
        fades, antennas, phases, users, tap_count = taps.shape
        return np.asarray(taps.reshape(fades, antennas * phases, users, tap_count))


def tap_rows(given: Any) -> Array:
    """The `taps` of a `Channel`, checked, as rows of unit energy, (1 or K, L).

    None stands for a single tap. The result is real unless a tap has an imaginary part.
    """
    if given is None:
        given = 1.0
    taps = np.atleast_2d(checks.numbers(given, "taps", complex))
    if taps.ndim != 2:
        raise ValueError(f"taps must be one row, or one for each user, got shape {taps.shape}")
    norms = np.linalg.norm(taps, axis=1, keepdims=True)
    if not np.all(np.isfinite(norms) & (norms > 0)):
        raise ValueError(f"taps must be finite and not all 0 for a user, got {checks.shown(given)}")
    if not taps.imag.any():
        taps = taps.real
    return np.asarray(taps / norms)


def unit_taps(given: Any, users: int) -> Array:
    """The `tap_rows` with a row for each user, (K, L)."""
    taps = tap_rows(given)
    if len(taps) not in (1, users):
        raise ValueError(
            f"taps must be one row, or one for each of the {users} users, got shape {taps.shape}"
        )
    return np.broadcast_to(taps, (users, taps.shape[1]))


def chip_spaced(amplitudes: Array, lags: Array, delays: Array) -> Paths:
    """Paths that arrive on whole chips, so that each is a single tap.

    Args:
        amplitudes: Each path's amplitude, (K, paths).
        lags: Each path's delay after its user's, (paths,), in whole chips.
        delays: Each user's delay, (K,), in whole chips.
    """
    is_on_tap = lags[:, None] == np.arange(lags.max() + 1)  # (paths, L)
    responses = amplitudes[:, :, None, None] * is_on_tap[:, None]  # (K, paths, 1, L)
    return Paths(responses, delays.astype(int))


def band_limited(amplitudes: Array, lags: Array, delays: Array, pulse: Pulse) -> Paths:
    """Paths that arrive at any time, each as samples of the chip's pulse.

    All users are delayed by the pulse's span as well, so that no pulse starts before the first tap.

    Args:
        amplitudes: Each path's amplitude, (K, paths).
        lags: Each path's delay after its user's, (paths,), in chips.
        delays: Each user's delay, (K,), in chips.
        pulse: The shape of a chip.
    """
    whole_delays, fractional_delays = np.divmod(delays, 1)
    peak_times = pulse.span + fractional_delays[:, None] + lags  # (K, paths)
    tap_count = int(peak_times.max() + pulse.span) + 1
    phase_offsets = np.arange(SAMPLES_PER_CHIP)[:, None] / SAMPLES_PER_CHIP
    sample_times = np.arange(tap_count) + phase_offsets  # (phases, L)

    pulse_samples = pulse(sample_times - peak_times[..., None, None])  # (K, paths, phases, L)
    # The receiver's samples have the chip's noise variance, and share the pulse's energy.
    pulse_samples /= np.sqrt(SAMPLES_PER_CHIP)
    return Paths(amplitudes[..., None, None] * pulse_samples, whole_delays.astype(int))
