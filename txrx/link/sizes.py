"""The size of a frame's matrix, in the words of the arguments that set it."""

from design import checks
from txrx.model.layout import Layout


def check_frame_size(layout: Layout) -> None:
    """Refuse a frame that is too large, before anything of its size is made."""
    rule = f"at most {checks.MAX_ENTRIES}"
    fits = layout.entries <= checks.MAX_ENTRIES
    checks.require(fits, size_of_filters(layout), rule, layout.entries)


def size_of_filters(layout: Layout) -> str:
    channel, factors = layout.channel, "gain × streams × frame²"
    if layout.samples > layout.chips * (1 if channel.roll_off is None else 2):
        factors = f"antennas × {factors}"
    frame = f"the frame is {layout.frame} intervals"
    if channel.profile and not channel.frame:
        frame += f", to hold the profile at chip_rate {channel.chip_rate:g}"
    return f"{factors} ({frame})"
