"""A frame long enough to stand for the endless stream."""

from dataclasses import replace

import numpy as np

from channel.realisation import arrivals
from design.algebra import lmmse_filter, log_det
from design.checks import Array
from design.rates import at_frequencies
from txrx.errors import notice
from txrx.model.layout import Layout

TOLERANCE, TOLERANCE_IN_FADING = 0.002, 0.01
MOST_COLUMNS, MOST_SAMPLES, MOST_COLUMNS_IN_FADING = 1024, 2048, 64
MOST_FREQUENCIES, MOST_ENTRIES, SAMPLED_FADES = 2**15, 2**22, 64


def with_accurate_frame(layout: Layout) -> Layout:
    """Double the frame while its rates are off and it can grow; give notice if they stay off."""
    if layout.frame == 1 or (layout.fades and layout.channel.coherence < layout.frame):
        return layout
    fades = min(SAMPLED_FADES, max(1, 2**15 // layout.entries))
    drawn = layout.channel.draw(
        layout.design.user_count, layout.chips, fades, np.random.default_rng(0)
    )
    signatures = layout.design.matrix[None] / np.sqrt(layout.noise)
    parts = arrivals(drawn, signatures, layout.design.users)[:, 0]
    tolerance = TOLERANCE_IN_FADING if layout.fades else TOLERANCE
    rates = {layout.frame: _rates(parts, layout.frame)}
    while len(rates) < 2 or _error(rates[max(rates) // 2], rates[max(rates)]) > tolerance / 4:
        longer = 2 * max(rates)
        if len(rates) > 1 and (
            longer > MOST_FREQUENCIES or longer * parts[:, 0].size > MOST_ENTRIES
        ):
            break
        rates[longer] = _rates(parts, longer)
    frame, endless = layout.frame, rates[max(rates)]
    while _error(rates[frame], endless) > tolerance and _can_be(layout, 2 * frame):
        frame *= 2
    if (error := _error(rates[frame], endless)) > 2.5 * tolerance:
        notice(
            f"at {layout.snr_db:.1f} dB, a frame of {frame} intervals puts rates about {error:.1%} "
            "off those of an endless stream; a larger frame is slower, and closer"
        )
    return replace(layout, unfaded=replace(layout.unfaded, frame=frame))


def _can_be(layout: Layout, frame: int) -> bool:
    if layout.channel.frame or (layout.fades and layout.channel.coherence % frame):
        return False
    columns = MOST_COLUMNS_IN_FADING if layout.fades else MOST_COLUMNS
    return frame * layout.streams <= columns and frame * layout.samples <= MOST_SAMPLES


def _rates(parts: Array, frame: int) -> Array:
    """Joint decoding's and LMMSE's, for (fades, periods, samples, M) arrivals."""
    by_frequency = at_frequencies(parts, frame)
    _, gain, error = lmmse_filter(by_frequency)
    lmmse = np.log1p(gain.mean(axis=1) / error.mean(axis=1)).sum(axis=1)
    return np.array([log_det(by_frequency).mean(), lmmse.mean()])


def _error(rates: Array, truth: Array) -> float:
    return float(np.max(np.abs(rates - truth) / np.maximum(truth, 1e-9)))
