"""How many intervals a receiver takes together when symbols overlap."""

import numpy as np


def checked_frame(frame: int, spill: int, coherence: int | None) -> int:
    """`spill` is in intervals, and `coherence` is None without fading."""
    if frame <= spill:
        raise ValueError(
            f"frame must be above the {spill} intervals by which symbols spill over, got {frame}"
        )
    if coherence and coherence % frame and frame % coherence:
        raise ValueError(
            f"frame must divide coherence, {coherence}, or be a multiple of it, got {frame}"
        )
    return frame


def usual_frame(gain: int, least: int, coherence: int | None) -> int:
    """A frame of `least` intervals or more that holds whole fades, or divides a fade evenly."""
    wanted = max(least, min(8 if coherence else 32, 512 // gain))
    if not coherence:
        return wanted
    if coherence <= wanted:
        return coherence * -(-wanted // coherence)
    sizes = np.arange(least, min(coherence, 10**6) + 1)
    divisors = np.append(sizes[coherence % sizes == 0], coherence)
    return int(divisors[np.argmin(np.abs(np.log(divisors / wanted)))])
