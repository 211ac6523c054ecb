"""A link in a few words."""

import numpy as np

from txrx.files.plugins import name_of
from txrx.model.layout import Layout


def describe(layout: Layout, sharing: str | None) -> dict[str, str]:
    """A phrase for each part of the link, under its heading. `sharing` is the link's argument."""
    return {
        "design": ", ".join(_design_facts(layout, sharing)),
        "streams": ", ".join(_stream_facts(layout)),
        "channel": ", ".join(_channel_facts(layout)),
        "noise": f"SNR {layout.snr_db:.2f} dB, {layout.baseband} baseband",
    }


def _design_facts(layout: Layout, sharing: str | None) -> list[str]:
    facts = [f"{layout.design.user_count} users", f"gain {layout.design.gain}"]
    if layout.adaptation.adapts_design:
        facts.append("adapted to each fade")
    if sharing:
        facts.append(sharing)
    if layout.long_codes:
        facts.append("long codes")
    return facts


def _stream_facts(layout: Layout) -> list[str]:
    distinct_modulations = dict.fromkeys(layout.names)
    code = layout.code.label if layout.code else "uncoded"
    return ["/".join(distinct_modulations), code]


def _channel_facts(layout: Layout) -> list[str]:
    channel = layout.channel
    facts = [channel.model if isinstance(channel.model, str) else "own model"]
    if layout.fades:
        facts.append(f"coherence {channel.coherence}")
    if channel.antennas > 1:
        facts.append(f"{channel.antennas} antennas")
    if channel.profile:
        facts.append(channel.profile)
    elif channel.taps is not None:
        facts.append("taps")
    if channel.delays is not None and np.any(channel.delays):
        facts.append("delays")
    if channel.roll_off is not None:
        facts.append(f"roll-off {channel.roll_off}")
    for stage in layout.stages:
        facts.append(f"stage {name_of(stage)}")
    return facts
