"""Lengthens a default frame for as long as the gain in accuracy is worth its cost.

Every error here is a relative error of a sum rate, as errors.py measures it. The limits are
choices that trade accuracy against time, and docs/channels.md states them for users.
"""

from collections.abc import Iterator

from txrx.frames.errors import FrameErrors
from txrx.model.layout import Layout

# The error that a frame aims for without fading, where one set of filters serves the whole run.
TOLERANCE = 0.002
# The error that it aims for under fading, where every fade needs new filters.
TOLERANCE_IN_FADING = 0.01
# A frame that spans fades anyway aims for this smaller error, as long as it stays small.
TOLERANCE_ACROSS_FADES = 0.0025
# Under fading, an error above this is worth the largest frames.
LARGE_ERROR = 0.025

# The most columns and samples of a frame's matrix, as the cost of its filters grows as the cube.
MOST_COLUMNS = 1024
MOST_SAMPLES = 2048
# The most columns that are spent on reaching TOLERANCE_IN_FADING, if the error is not large.
MOST_COLUMNS_IN_FADING = 256
# The most columns that are spent on reaching TOLERANCE_ACROSS_FADES.
MOST_COLUMNS_ACROSS_FADES = 128

# The least ratio of one length that is tried to the last, so that few need to be measured.
LEAST_GROWTH = 1.5
# Under fading, a longer frame is worth its cost if it keeps less than this share of the error.
MOST_ERROR_KEPT = 0.8


def grown_frame(layout: Layout, measures: list[FrameErrors]) -> int:
    """The intervals in the frame to use, which are at least those of the layout's.

    Args:
        layout: The link. If the user gave its frame, that stays.
        measures: The errors by each yardstick that matters. The largest of them counts.
    """
    frame = layout.frame
    error = max(measure.of_frame(frame) for measure in measures)
    for longer in _longer_frames(layout):
        has_too_many_columns = longer * layout.streams > _most_columns(layout, frame, error)
        has_too_many_samples = longer * layout.samples > MOST_SAMPLES
        if has_too_many_columns or has_too_many_samples:
            break
        longer_error = max(measure.of_frame(longer) for measure in measures)
        # Within a fade, no length does anything against the error at its edges. So a frame that
        # gains little is passed over, and the search goes on to those that span fades.
        is_worth_it = longer_error < MOST_ERROR_KEPT * error or longer_error <= TOLERANCE_IN_FADING
        if is_worth_it or not layout.fades:
            frame = longer
            error = longer_error
    return frame


def _longer_frames(layout: Layout) -> Iterator[int]:
    """The lengths to try. Under fading, first those that divide a fade, and then whole fades."""
    if layout.channel.frame:
        return
    frame = layout.frame
    coherence = layout.channel.coherence
    if layout.fades and frame <= coherence:
        for length in range(frame, min(coherence, MOST_COLUMNS) + 1):
            if coherence % length == 0 and length >= LEAST_GROWTH * frame:
                frame = length
                yield frame
        if layout.adaptation.follows_fades:
            return
        frame = coherence
    while True:
        frame *= 2
        yield frame


def _most_columns(layout: Layout, frame: int, error: float) -> int:
    """The columns that it is worth to improve on a frame with that error; 0 if it will do."""
    if not layout.fades:
        return MOST_COLUMNS if error > TOLERANCE else 0
    if error > LARGE_ERROR:
        return MOST_COLUMNS
    if error > TOLERANCE_IN_FADING:
        return MOST_COLUMNS_IN_FADING
    spans_fades = frame > layout.channel.coherence
    if spans_fades and error > TOLERANCE_ACROSS_FADES:
        return MOST_COLUMNS_ACROSS_FADES
    return 0
