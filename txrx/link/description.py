"""A link in a few words."""

import numpy as np

from txrx.files.plugins import name_of
from txrx.model.layout import Layout


def describe(layout: Layout, sharing: str | None) -> dict[str, str]:
    design, channel = layout.design, layout.channel
    medium = [channel.model if isinstance(channel.model, str) else "own model"]
    medium += [f"coherence {channel.coherence}"] * layout.fades
    medium += [f"{channel.antennas} antennas"] * (channel.antennas > 1)
    medium += [channel.profile] if channel.profile else ["taps"] * (channel.taps is not None)
    medium += ["delays"] * bool(channel.delays is not None and np.any(channel.delays))
    medium += [f"roll-off {channel.roll_off}"] * (channel.roll_off is not None)
    system = [f"{design.user_count} users", f"gain {design.gain}"]
    system += ["adapted to each fade"] * bool(layout.redesign) + ([sharing] if sharing else [])
    system += ["long codes"] * layout.long_codes
    medium += [f"stage {name_of(stage)}" for stage in layout.stages]
    sends = ["/".join(dict.fromkeys(layout.names)), layout.code.label if layout.code else "uncoded"]
    return {
        "design": ", ".join(system),
        "streams": ", ".join(sends),
        "channel": ", ".join(medium),
        "noise": f"SNR {layout.snr_db:.2f} dB, {layout.baseband} baseband",
    }
