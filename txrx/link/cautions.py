"""Settings that are allowed, but that are more likely a slip than meant."""

import numpy as np

from channel.fading import Measured
from channel.model import profile_lags
from txrx.coding.families.family import RateCompatible
from txrx.errors import notice
from txrx.model.layout import Layout

# In chips: without pulses, a path with a shorter delay is rounded to the first chip.
ROUNDED_TO_FIRST_CHIP = 0.5
# In chips: with pulses nothing is rounded, but a shorter delay has almost no effect.
FAR_WITHIN_A_CHIP = 0.01
# A fade this deep is common in dB, but as an amplitude it is far too large for a power of about 1.
DEEP_FADE_DB = -6


def note_likely_slips(layout: Layout) -> None:
    """Give a notice for each value of the channel that seems to be in the wrong unit."""
    _note_flat_profile(layout)
    _note_taps_in_decibels(layout)
    _note_gains_in_decibels(layout)


def note_rates_that_cannot_adapt(layout: Layout) -> None:
    """By default, chosen rates follow the fades if the design does. Say so where they cannot."""
    adaptation = layout.adaptation
    is_left_open = not isinstance(layout.code, RateCompatible) or layout.code.adapt_rates is None
    would_adapt = adaptation.adapts_design and adaptation.chooses_rates and is_left_open
    if would_adapt and not adaptation.blocks_fit:
        notice(
            f"code blocks do not fit in fades of {layout.channel.coherence} intervals, so the "
            "design adapts but the rates do not; adapt_rates shortens the blocks to fit"
        )


def _note_flat_profile(layout: Layout) -> None:
    channel = layout.channel
    if not (channel.profile and channel.chip_rate):
        return
    longest_lag = profile_lags(channel.profile, channel.chip_rate, channel.delay_spread).max()
    least_resolved = ROUNDED_TO_FIRST_CHIP if channel.roll_off is None else FAR_WITHIN_A_CHIP
    if longest_lag < least_resolved:
        hint = "chip_rate is in chip/s, such as 3.84e6"
        if channel.profile.startswith("tdl"):
            hint += ", and delay_spread in s, such as 300e-9"
        notice(
            f"all paths of {channel.profile!r} fall on one chip at chip_rate "
            f"{channel.chip_rate:g}, so the fading is flat; {hint}"
        )


def _note_taps_in_decibels(layout: Layout) -> None:
    if layout.channel.taps is None:
        return
    taps = np.asarray(layout.channel.taps).astype(complex)
    if not taps.imag.any() and _look_like_attenuations(taps.real.min(), taps.real.max()):
        notice(
            "taps are amplitudes, but these look like dB, as none is positive; "
            "if they are, give 10 ** (taps / 20)"
        )


def _note_gains_in_decibels(layout: Layout) -> None:
    model = layout.channel.model
    gains = model.records if isinstance(model, Measured) else model
    if not isinstance(gains, np.ndarray) or np.any(gains.imag):
        return
    lowest = gains.real.min()
    highest = gains.real.max()
    # Fades in dB reach much further below 0 than above it.
    has_deep_fades = lowest < min(DEEP_FADE_DB, -highest)
    if _look_like_attenuations(lowest, highest) or has_deep_fades:
        notice(
            f"measured gains are amplitudes, but these look like dB, from {lowest:g} to "
            f"{highest:g}; if they are, give 10 ** (gains / 20)"
        )


def _look_like_attenuations(lowest: float, highest: float) -> bool:
    """Powers in dB are rarely positive. Amplitudes are rarely all negative, and some below −1."""
    return highest <= 0 and lowest < -1
