"""Settings of a link that cannot go together. Each check raises ValueError, and says why."""

from typing import Any

import numpy as np

from channel import Channel
from design import checks
from design.families import RandomDesign
from txrx.coding.families.family import CodeFamily, RateCompatible
from txrx.link.modulations import Modulations
from txrx.model.layout import AUTO, GAUSSIAN, Layout
from txrx.path.stages import check_stage

# The lowest SNR, in dB. It is far below any at which a run could measure a rate.
LOWEST_SNR_DB = -100.0
# The highest SNR, in dB. The noise is then 1e-14 of the signal's power, and double precision
# loses it in their sum at about 1e-16.
HIGHEST_SNR_DB = 140.0
# In dB: what the most antennas add to that, which double precision has room for.
MOST_ARRAY_GAIN_DB = 31.0
# In dB: a smaller mean gain of the channel is not worth a mention in a message.
NOTABLE_GAIN_DB = 0.5


def check_one_level(levels: dict[str, Any]) -> None:
    """Of the `levels`, the arguments that set the noise, at most one may be other than None."""
    names = [name for name, level in levels.items() if level is not None]
    if len(names) > 1:
        raise ValueError(f"give only one of noise, snr_db and ebn0_db, got {' and '.join(names)}")
    for name in names:
        level = levels[name]
        if isinstance(level, list | tuple | range | np.ndarray) and np.ndim(level):
            raise ValueError(
                f"{name} must be one number; for several, write "
                f"[Link(..., {name}=x) for x in values]"
            )


def check_snr(layout: Layout, snr_db: float, name: str) -> None:
    """Check an SNR before the channel, which the message calls `name`.

    It may be in range either as it is or as it arrives, so gains in physical units can go with any
    noise level. What arrives must never be too strong to compute with.
    """
    received_db = snr_db + layout.mean_gain_db
    if LOWEST_SNR_DB <= snr_db <= HIGHEST_SNR_DB:
        is_in_range = received_db <= HIGHEST_SNR_DB + MOST_ARRAY_GAIN_DB
    else:
        is_in_range = LOWEST_SNR_DB <= received_db <= HIGHEST_SNR_DB
    rule = f"from {LOWEST_SNR_DB:g} to {HIGHEST_SNR_DB:g} dB"
    if abs(layout.mean_gain_db) > NOTABLE_GAIN_DB:
        rule += f" once the channel's mean gain, {layout.mean_gain_db:.1f} dB, is added"
    checks.require(is_in_range, name, rule, snr_db)


def check_adapt(channel: Channel, frame: int) -> None:
    """A design for each fade needs fades, and they must not end within a `frame` of intervals."""
    if not channel.fades:
        raise ValueError("adapt needs a fading channel")
    rule = f"at least the frame, {frame}, with adapt"
    checks.require(channel.coherence >= frame, "coherence", rule, channel.coherence)


def check_code(code: CodeFamily | None, modulations: Modulations) -> None:
    """A code needs constellations, and choosing them needs a code of any rate and length."""
    if code and GAUSSIAN in modulations:
        raise ValueError("modulation must be 'auto' or a constellation with a code, got 'gaussian'")
    if AUTO in modulations:
        if not isinstance(code, RateCompatible):
            raise ValueError("modulation 'auto' needs code 'ldpc' or 'long-ldpc'")
        if code.block_length:
            raise ValueError("modulation 'auto' needs block_symbols in place of block_length")


def check_long_codes(layout: Layout, sharing: str | None) -> None:
    """For a link with long codes, refuse all that relies on sequences that stay the same."""
    if not isinstance(layout.design, RandomDesign):
        raise ValueError(
            "long_codes need sequences of the family 'random', 'gaussian' or 'isometric', as "
            "design.from_family makes them; a design from a file or a matrix has no family"
        )
    if layout.frame > 1:
        raise ValueError(
            "long_codes need symbols that do not overlap: leave out delays, taps, a profile and "
            "roll_off"
        )
    if layout.adaptation.adapts_design:
        raise ValueError("give only one of long_codes and adapt, as each sets the sequences")
    if sharing:
        raise ValueError("sharing needs fixed sequences, not long_codes")
    if _asks_to_adapt_rates(layout):
        raise ValueError(
            "adapt_rates needs SINRs that stay the same for a fade, and with long_codes they do "
            "not; leave it out, and rates are chosen once for the whole run"
        )


def check_stages(layout: Layout, sharing: str | None) -> None:
    """For a link with stages, check them, and refuse all that trusts the channel matrix."""
    for stage in layout.stages:
        check_stage(stage)
    reason = "from the matrix, which leaves out this link's stages"
    if layout.adaptation.chooses_rates:
        raise ValueError(f"rates are chosen {reason}; give a modulation and a code rate")
    if sharing:
        raise ValueError(f"sharing works out each user's rate {reason}")


def check_rate_adaptation(layout: Layout) -> None:
    """Rates that are asked to follow the fades need fades that hold whole blocks."""
    if not _asks_to_adapt_rates(layout):
        return
    if not layout.fades:
        raise ValueError("adapt_rates needs a fading channel")
    if not layout.adaptation.blocks_fit:
        raise ValueError(
            f"adapt_rates needs whole blocks and frames in a fade: block_symbols and the frame, "
            f"{layout.frame}, must divide coherence, {layout.channel.coherence}"
        )


def _asks_to_adapt_rates(layout: Layout) -> bool:
    return isinstance(layout.code, RateCompatible) and bool(layout.code.adapt_rates)
