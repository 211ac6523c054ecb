"""How many intervals a receiver takes together when symbols overlap.

A longer frame comes closer to a continuous transmission, but has a larger channel matrix, and so
is slower. The preferred sizes below are a balance of the two.
"""

import numpy as np

# The preferred frame without fading, in intervals. One matrix then serves the whole run.
STATIC_FRAME = 32
# The preferred frame under fading, in intervals. It is shorter, as each fade needs a new matrix.
FADING_FRAME = 8
# The most chips in a preferred frame, which keeps the matrix small at a large gain.
MOST_FRAME_CHIPS = 512
# In intervals: the largest divisor of a fade that is looked for, which bounds the search's memory.
LARGEST_DIVISOR = 10**6


def checked_frame(frame: int, spill: int, coherence: int | None) -> int:
    """A frame that the user chose, if it is long enough and fits the fades.

    Args:
        frame: The intervals in a frame.
        spill: The later intervals that a symbol reaches into.
        coherence: The intervals in a fade, or None without fading.
    """
    if frame <= spill:
        raise ValueError(
            f"frame must be above the {spill} intervals by which symbols spill over, got {frame}"
        )
    if coherence:
        divides_a_fade = coherence % frame == 0
        holds_whole_fades = frame % coherence == 0
        if not (divides_a_fade or holds_whole_fades):
            raise ValueError(
                f"frame must divide coherence, {coherence}, or be a multiple of it, got {frame}"
            )
    return frame


def usual_frame(gain: int, least: int, coherence: int | None) -> int:
    """The default frame, in intervals. It holds whole fades, or divides a fade evenly.

    Args:
        gain: N, the chips in an interval.
        least: The fewest intervals that it may have.
        coherence: The intervals in a fade, or None without fading.
    """
    preferred = FADING_FRAME if coherence else STATIC_FRAME
    preferred = min(preferred, MOST_FRAME_CHIPS // gain)
    preferred = max(preferred, least)
    if not coherence:
        return preferred
    if coherence <= preferred:
        fades = (preferred + coherence - 1) // coherence  # rounded up
        return coherence * fades

    # Of the frames that divide a fade, take the one nearest in ratio to the preferred.
    candidates = np.arange(least, min(coherence, LARGEST_DIVISOR) + 1)
    divisors = np.append(candidates[coherence % candidates == 0], coherence)
    distances = np.abs(np.log(divisors / preferred))
    return int(divisors[np.argmin(distances)])
