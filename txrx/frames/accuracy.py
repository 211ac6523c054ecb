"""A frame long enough to stand for the continuous transmission."""

from collections.abc import Iterator
from dataclasses import replace

from txrx.errors import notice
from txrx.frames.errors import FrameErrors
from txrx.frames.yardsticks import MOST_LONG_COLUMNS, successive, symbol_errors, zero_forcing
from txrx.model.layout import Layout

# Relative errors of rates: what frames aim for, and above what a link gets a notice.
TOLERANCE = 0.002
TOLERANCE_ACROSS_FADES = 0.0025
NOTICED = 0.005
NOTICED_IN_FADING = 0.01
TOO_WRONG = 0.05  # where a longer default frame is no cure, so large an error is refused
MOST_COLUMNS = 1024
MOST_SAMPLES = 2048
# Under fading each frame has filters of its own, so its size must be earned: above an error,
# a frame may have so many columns.
COLUMNS_BY_ERROR = ((0.025, MOST_COLUMNS), (NOTICED_IN_FADING, 256))
COLUMNS_ACROSS_FADES = 128  # which a frame that spans fades anyway may always have
LEAST_GROWTH = 1.5  # of the frame, from one size that is tried to the next
LEAST_GAIN = 0.8  # the share of its error that a longer frame may keep, to be worth its cost
# Errors at the edges of fades get a notice above this share of all errors, and this error rate.
NOTICED_SHARE_OF_ERRORS = 0.2
NOTICED_ERROR_RATE = 1e-6
COMPARE = "compare the rates with those of a frame twice as long"


def with_accurate_frame(layout: Layout) -> Layout:
    """Grow the frame while its rates are off and it can grow; say so if they stay off."""
    if layout.frame == 1:
        return layout
    errors = FrameErrors(layout)
    if not errors.can_be_measured:
        notice(
            f"symbols overlap too far to check a frame of {layout.frame} intervals against an "
            f"continuous transmission; {COMPARE}"
        )
        return layout
    judges = [errors]
    if _can_decode_and_cancel(layout):
        judges.append(FrameErrors(layout, successive(layout.order)))
    frame = layout.frame
    error = max(judge.of_frame(frame) for judge in judges)
    for longer in _longer_frames(layout):
        is_too_large = longer * layout.streams > _most_columns(layout, frame, error)
        if is_too_large or longer * layout.samples > MOST_SAMPLES:
            break
        its_error = max(judge.of_frame(longer) for judge in judges)
        # Within a fade, no length does anything against the error at its edges.
        if not layout.fades or its_error < LEAST_GAIN * error or its_error <= NOTICED_IN_FADING:
            frame, error = longer, its_error

    # What is off for SIC alone is said when such a receiver is run.
    _object_if_off(layout, frame, errors, "rates")
    _note_errors_at_edges(layout, frame)
    return _with_frame(layout, frame)


def check_frame_for_cancelling(layout: Layout, name: str) -> None:
    """Say so if the frame could not be made long enough for SIC that decodes stream by stream."""
    if not _can_decode_and_cancel(layout):
        return
    errors = FrameErrors(layout, successive(layout.order))
    if errors.can_be_measured:
        _object_if_off(layout, layout.frame, errors, f"the rates of receiver {name!r}")


def _can_decode_and_cancel(layout: Layout) -> bool:
    return layout.code is not None and layout.streams > 1


def _note_errors_at_edges(layout: Layout, frame: int) -> None:
    """The few symbols at an edge hardly move a rate, but can make most of the errors."""
    coherence = layout.channel.coherence
    misses_edges = layout.fades and frame <= coherence
    if layout.code or not (misses_edges and any(layout.alphabets)):
        return
    errors = FrameErrors(layout, symbol_errors(layout.alphabets, layout.axes))
    added_rate = errors.added_by_edges / layout.streams
    if errors.of_edges <= NOTICED_SHARE_OF_ERRORS or added_rate <= NOTICED_ERROR_RATE:
        return
    can_span_fades = 2 * coherence * layout.streams <= MOST_COLUMNS
    remedy = ""
    if can_span_fades and not _follows_each_fade(layout):
        remedy = f"; frame={2 * coherence} is slower, and meets them"
    notice(
        f"at {layout.snr_db:.1f} dB, error rates are those of separate fades. In a continuous "
        f"transmission, the edges between fades would add roughly {added_rate:.0e} to the symbol "
        f"error rate of LMMSE{remedy}"
    )


def check_frame_for_zero_forcing(layout: Layout, name: str) -> None:
    """Zero forcing reaches further than the frame is sized for; at a spectral null, for ever."""
    coherence, spans_fades = layout.channel.coherence, layout.timing.frame_spans_fades
    errors = FrameErrors(layout, zero_forcing(layout.frame // coherence if spans_fades else 0))
    has_no_longer_frame = spans_fades and 2 * layout.frame * layout.streams > MOST_LONG_COLUMNS
    finding = f"receiver {name!r} at {layout.snr_db:.1f} dB: a frame of {layout.frame} intervals"
    if has_no_longer_frame or not errors.can_be_measured:
        notice(f"{finding} is too large to check against a continuous transmission; {COMPARE}")
        return
    error = errors.of_frame(layout.frame)
    if error <= (NOTICED_IN_FADING if layout.fades else NOTICED):
        return
    size = f"about {error:.1%}" if error < 1 else "over 100%"
    finding += (
        f" puts its rates {size} off those of a continuous transmission, as zero forcing reaches "
        "further than the frame. Use 'lmmse', or compare several values of the channel's frame"
    )
    if error > TOO_WRONG and not layout.options.is_frame_given:
        raise ValueError(f"{finding}; frame={layout.frame} accepts this error")
    notice(finding)


def _longer_frames(layout: Layout) -> Iterator[int]:
    """Under fading, first those that divide a fade, and then those of several whole fades."""
    if layout.channel.frame:
        return
    frame, coherence = layout.frame, layout.channel.coherence
    if layout.fades and frame <= coherence:
        for size in range(frame, min(coherence, MOST_COLUMNS) + 1):
            if coherence % size == 0 and size >= LEAST_GROWTH * frame:
                frame = size
                yield frame
        if _follows_each_fade(layout):
            return
        frame = coherence
    while True:
        frame *= 2
        yield frame


def _follows_each_fade(layout: Layout) -> bool:
    return bool(layout.redesign or layout.adaptation.adapts_rates)


def _most_columns(layout: Layout, frame: int, error: float) -> int:
    """What it is worth to improve on a frame with that error; 0 if it is good enough."""
    if not layout.fades:
        return MOST_COLUMNS if error > TOLERANCE else 0
    for least_error, columns in COLUMNS_BY_ERROR:
        if error > least_error:
            return columns
    spans_fades = frame > layout.channel.coherence
    return COLUMNS_ACROSS_FADES if spans_fades and error > TOLERANCE_ACROSS_FADES else 0


def _object_if_off(layout: Layout, frame: int, errors: FrameErrors, rates: str) -> None:
    error, coherence = errors.of_frame(frame), layout.channel.coherence
    if error <= (NOTICED_IN_FADING if layout.fades else NOTICED):
        return
    finding = (
        f"at {layout.snr_db:.1f} dB, a frame of {frame} intervals puts {rates} about {error:.1%} "
        "off those of a continuous transmission"
    )
    misses_edges = layout.fades and frame <= coherence and errors.of_edges > error / 2
    is_held_to_a_fade = layout.fades and frame == coherence and _follows_each_fade(layout)
    if not (misses_edges or is_held_to_a_fade):
        notice(f"{finding}; a larger frame is slower, and closer")
        return
    if _follows_each_fade(layout):
        remedy = "A link that adapts has no frames across fades, so raise the coherence"
    else:
        remedy = f"frame={2 * coherence} is slower, and closer"
    finding += f", as it wraps within a fade and never meets the edge between two fades. {remedy}"
    if error > TOO_WRONG and not layout.options.is_frame_given:
        raise ValueError(f"{finding}; or give frame={frame} to accept that error")
    notice(finding)


def _with_frame(layout: Layout, frame: int) -> Layout:
    if frame == layout.frame:
        return layout
    # The channel draws as many fades for a state as its frame holds.
    channel = replace(layout.channel, frame=frame) if layout.fades else layout.channel
    return replace(layout, channel=channel, unfaded=replace(layout.unfaded, frame=frame))
