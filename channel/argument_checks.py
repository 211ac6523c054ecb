"""The checks of a `Channel`'s arguments. Each raises ValueError with the rule that was broken.

Most run when the channel is made. Those of the delays and of the paths' size need the number of
users and the gain, and so run when it is first drawn. A `channel` is typed as Any here, because
the module of `Channel` imports this one.
"""

import re
from os import PathLike
from typing import Any

import numpy as np

from channel import checks
from channel.checks import Array
from channel.paths import tap_rows
from channel.profiles import PROFILES

MODELS = ("awgn", "rayleigh", "rician", "nakagami")

# The most receive antennas. Correlating their fades takes a matrix of antennas × antennas.
MOST_ANTENNAS = 1024
# The most users × paths × taps, which is 512 MiB of real values.
MOST_RESPONSE_VALUES = 2**26
# The largest K-factor or m-factor. It lets any finite value of use through, but not infinity.
LARGEST_FACTOR = 1e300
# The Nakagami law is defined from this m upwards.
LEAST_M_FACTOR = 0.5
# In dB, either way: beyond any path loss, but far from overflowing when powers are multiplied.
LARGEST_GAIN_DB = 200
# The lowest and highest value of each number that may be left out. Only the roll-off's are exact.
# The others are generous, and are there to catch a wrong unit or a size that cannot be held.
OPTIONAL_RANGES = {
    "roll_off": (0, 1),
    "chip_rate": (1, 1e12),  # chip/s
    "delay_spread": (0, 0.01),  # s
    "pulse_span": (1, 1024),  # chips
}


def is_built_in(model: Any) -> bool:
    """Whether the model is the name of one of ours."""
    return isinstance(model, str) and model in MODELS


def names_a_file(value: Any) -> bool:
    """Whether it is a path, or text with a suffix or a colon, such as "fades.py:draw"."""
    if isinstance(value, str):
        return re.search(r"\.[A-Za-z]{2,}|:", value) is not None
    return isinstance(value, PathLike)


def check_fading(channel: Any) -> None:
    """Check the model, and that it can honour the arguments that shape its fades."""
    _check_model(channel.model)
    checks.within(channel.k_factor, "k_factor", 0, LARGEST_FACTOR)
    checks.within(channel.m_factor, "m_factor", LEAST_M_FACTOR, LARGEST_FACTOR)
    checks.within(channel.antennas, "antennas", 1, MOST_ANTENNAS)

    # Fades are correlated by weighted sums, which keep their law only if it is Gaussian.
    is_gaussian = is_built_in(channel.model) and channel.model != "nakagami"
    for field, default in (("feedback_correlation", 1), ("antenna_correlation", 0)):
        correlation = checks.within(getattr(channel, field), field, 0, 1)
        if correlation != default and not is_gaussian:
            raise ValueError(f"{field} needs Gaussian fades: 'rayleigh' or 'rician'")

    if not is_built_in(channel.model):
        _check_shape_is_left_open(channel)


def _check_model(model: Any) -> None:
    can_draw = callable(getattr(model, "draw", model))
    is_measured = isinstance(model, np.ndarray)
    if not (is_built_in(model) or can_draw or names_a_file(model) or is_measured):
        raise ValueError(
            f"model must be one of {', '.join(MODELS)}, a function, 'file.py:name' or "
            f"measured taps, got {checks.shown(model)}"
        )


def _check_shape_is_left_open(channel: Any) -> None:
    """A user's own model sets the number of taps and antennas itself."""
    is_given = {
        "taps": channel.taps is not None,
        "profile": channel.profile is not None,
        "antennas": channel.antennas > 1,
    }
    for field in is_given:
        if is_given[field]:
            raise ValueError(
                f"{field} must be left out with a model of your own, whose gains' shape says it"
            )


def check_paths(channel: Any) -> None:
    """Check the arguments that describe the paths before they fade."""
    if not names_a_file(channel.taps):
        tap_rows(channel.taps)  # called only for its checks
    if channel.delays is not None:
        checks.numbers(channel.delays, "delays")
    if channel.gains_db is not None:
        for gain_db in checks.numbers(channel.gains_db, "gains_db").ravel():
            checks.within(gain_db, "gains_db", -LARGEST_GAIN_DB, LARGEST_GAIN_DB)
    for field, (low, high) in OPTIONAL_RANGES.items():
        value = getattr(channel, field)
        if value is not None:
            checks.within(value, field, low, high)


def profile_name(profile: Any) -> str:
    """The key in `PROFILES` of a name in upper or lower case."""
    if not isinstance(profile, str) or profile.lower() not in PROFILES:
        raise ValueError(
            f"profile must be one of {', '.join(PROFILES)}, got {checks.shown(profile)}"
        )
    return profile.lower()


def check_profile(channel: Any) -> None:
    """Check that a channel with a profile has what the profile needs, and nothing that clashes."""
    if channel.taps is not None:
        raise ValueError("give only one of taps and profile")
    # A profile's own line of sight is added to Rayleigh fades.
    has_line_of_sight = PROFILES[channel.profile].k_factor > 0
    if not channel.fades or (has_line_of_sight and channel.model != "rayleigh"):
        raise ValueError(
            f"profile {channel.profile!r} needs model 'rayleigh', got {channel.model!r}"
        )
    if channel.chip_rate is None:
        raise ValueError("profile needs chip_rate, in chip/s")
    if channel.delay_spread is None and channel.profile.startswith("tdl"):
        raise ValueError(f"profile {channel.profile!r} needs delay_spread, in seconds")


def check_files_are_read(channel: Any) -> None:
    """This package reads no files, so their names must be replaced before a channel is drawn."""
    for field in ("model", "taps"):
        if names_a_file(getattr(channel, field)):
            raise ValueError(
                f"{field} names a file, which only txrx.Link reads, and only as a table "
                "or a .npy, .npz or .mat file; pass what it holds"
            )


def check_response_size(users: int, lags: Array, pulse_chips: int) -> None:
    """Refuse paths whose responses would take too much memory.

    Args:
        users: K.
        lags: Each path's delay, (paths,), in chips.
        pulse_chips: The chips that one path's response lasts.
    """
    length = lags.max() + pulse_chips
    if users * len(lags) * length > MOST_RESPONSE_VALUES:
        raise ValueError(
            f"users × paths × their spread in chips must be at most {MOST_RESPONSE_VALUES}, "
            f"got {users} × {len(lags)} × {length:.0f}; lower chip_rate, or use fewer taps"
        )


def checked_delays(channel: Any, users: int, gain: int) -> Array:
    """Each user's delay, (K,), in chips, if it is shorter than an interval of `gain` chips."""
    delays = checks.per_user(0 if channel.delays is None else channel.delays, "delays", users)
    is_valid = (delays >= 0) & (delays < gain)
    if channel.roll_off is None:
        is_valid &= delays == np.floor(delays)
    if not is_valid.all():
        raise ValueError(
            f"delays must be from 0 to below the gain, {gain}, and whole chips unless there "
            f"is a roll_off; got {delays[~is_valid].flat[0]:g}"
        )
    return delays
