"""Row fields that say how far the link's model and its references can be trusted."""

from dataclasses import replace

import numpy as np

from channel.model import pulse_of
from channel.realisation import arrivals, by_branch
from design.algebra import log_det
from design.optimiser import Optimised, rate_bound
from design.rates import at_frequencies
from txrx.metrics.metric import Fields
from txrx.model.layout import Layout

LONGER, LEAST_LONG_SPAN, LONGEST_SPAN, SAMPLED_FADES = 8, 96, 1024, 8


def report(layout: Layout) -> Fields:
    is_flat = by_branch(layout.unfaded).shape[-1] == 1 and layout.samples == layout.chips
    return {
        "reference": layout.reference,
        "sum_rate_is_maximum": is_flat,
        "sequence_bound": _sequence_bound(layout),
        "truncation_error": _truncation_error(layout),
    }


def _sequence_bound(layout: Layout) -> float | None:
    if layout.fades or not isinstance(layout.design, Optimised):
        return None
    taps, delays = by_branch(layout.unfaded)[0, 0], layout.unfaded.delays
    return rate_bound(layout.design, layout.noise, layout.baseband, taps, delays, layout.frame)


def _truncation_error(layout: Layout) -> float | None:
    """The frame's joint rate less that with a far longer pulse, in bit/chip."""
    if not (pulse := pulse_of(layout.channel)):
        return None
    design, rates = layout.design, []
    longer = min(max(LONGER * pulse.span, LEAST_LONG_SPAN), LONGEST_SPAN)
    # Enough frequencies to resolve the ripple that the longer pulse's cut leaves.
    fine = max(layout.frame, 2 * longer // design.gain + 1)
    for span, points in ((pulse.span, layout.frame), (longer, fine)):
        channel = replace(layout.channel, pulse_span=span, frame=None, coherence=2**20)
        drawn = channel.draw(
            design.user_count, design.gain, SAMPLED_FADES, np.random.default_rng(0)
        )
        parts = arrivals(drawn, design.matrix[None] / np.sqrt(layout.noise), design.users)
        rates.append(log_det(at_frequencies(parts, points)).mean())
    return float(rates[0] - rates[1]) * layout.axes / (2 * layout.chips)
