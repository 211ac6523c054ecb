"""Settings that are allowed, but that are more likely a slip than meant."""

import numpy as np

from channel.fading import Measured
from channel.profiles import PROFILES
from txrx.errors import notice
from txrx.model.layout import Layout

ONE_CHIP = 0.5  # a delay below this many chips is rounded to 0
FAR_WITHIN_A_CHIP = 0.01  # with pulses nothing is rounded, but such delays have no effect
DEEP_FADE_DB = -6  # common in dB, but far too large for an amplitude of about 1


def note_likely_slips(layout: Layout) -> None:
    _note_flat_profile(layout)
    _note_taps_in_decibels(layout)
    _note_gains_in_decibels(layout)


def _note_flat_profile(layout: Layout) -> None:
    channel = layout.channel
    if not (channel.profile and channel.chip_rate):
        return
    units = "chip_rate is in chip/s, such as 3.84e6"
    seconds = 1e-9
    if channel.profile.startswith("tdl"):
        units += ", and delay_spread in s, such as 300e-9"
        seconds = channel.delay_spread or 0
    last_chip = max(PROFILES[channel.profile].delays) * seconds * channel.chip_rate
    if last_chip < (ONE_CHIP if channel.roll_off is None else FAR_WITHIN_A_CHIP):
        notice(
            f"all paths of {channel.profile!r} fall on one chip at chip_rate "
            f"{channel.chip_rate:g}, so the fading is flat; {units}"
        )


def _note_taps_in_decibels(layout: Layout) -> None:
    """Powers in dB are rarely positive, and amplitudes are rarely all negative."""
    if layout.channel.taps is None:
        return
    taps = np.asarray(layout.channel.taps).astype(complex)
    if not taps.imag.any() and taps.real.max() <= 0 and taps.real.min() < -1:
        notice(
            "taps are amplitudes, but these look like dB, as none is positive; "
            "if they are, give 10 ** (taps / 20)"
        )


def _note_gains_in_decibels(layout: Layout) -> None:
    model = layout.channel.model
    gains = model.records if isinstance(model, Measured) else model
    if not isinstance(gains, np.ndarray) or np.any(gains.imag):
        return
    lowest, highest = gains.real.min(), gains.real.max()
    if (highest <= 0 and lowest < -1) or lowest < min(DEEP_FADE_DB, -highest):
        notice(
            f"measured gains are amplitudes, but these look like dB, from {lowest:g} to "
            f"{highest:g}; if they are, give 10 ** (gains / 20)"
        )
