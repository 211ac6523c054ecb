"""From the arguments of a `Link` to its `Layout`.

The noise is set in a step of its own. An Eb/N0 needs the rest of the layout to become a noise, and
the links of one curve share everything else.
"""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from channel import Channel
from channel.model import has_complex_taps
from design import Design, checks
from design.checks import Array
from txrx.adaptation.design_rules import design_rule
from txrx.coding.families.family import RateCompatible
from txrx.coding.settings import Coding, family_of
from txrx.files.plugins import is_plugin
from txrx.link import refusals
from txrx.link.channel_files import loaded_channel
from txrx.link.ebn0 import snr_for_ebn0
from txrx.link.footprint import check_frame_size
from txrx.link.modulations import baseband_for, by_stream
from txrx.model.layout import AUTO, Layout, Options
from txrx.model.stage import Stage

# σ² per chip of a link that gives no noise level. Powers are then in units of the noise.
DEFAULT_NOISE = 1.0
# In codes, taken off before rounding up, so that rounding error does not add a stream.
CODE_COUNT_TOLERANCE = 1e-9


def as_channel(channel: Any) -> Channel:
    """A model stands for its Channel, and None for one that only adds noise."""
    if isinstance(channel, Channel):
        return channel
    if channel is None:
        return Channel()
    try:
        return Channel(channel)
    except ValueError as error:
        raise ValueError(f"channel must be a channel.Channel, or its model: {error}") from None


def as_coding(coding: Any) -> Coding | None:
    """A code stands for its Coding."""
    if coding is None or isinstance(coding, Coding):
        return coding
    try:
        return Coding(coding)
    except ValueError as error:
        raise ValueError(f"coding must be a txrx.Coding, or its code: {error}") from None


def as_rule_or_flag(adapt: Any) -> Any:
    """A design rule as it is, and anything else as True or False."""
    if callable(getattr(adapt, "design", adapt)) or is_plugin(adapt):
        return adapt
    return checks.flag(adapt, "adapt (unless it is a design rule)")


def layout_at_any_level(link: Any, stages: tuple[Stage, ...]) -> Layout:
    """A link's layout, with the default noise in place of its own.

    Args:
        link: The `Link`. It is typed as Any, because its module imports this one.
        stages: Those of its signal path.
    """
    design = link.design
    channel = loaded_channel(link.channel)
    if not isinstance(design, Design):
        raise ValueError(f"design must be a design.Design, got {checks.shown(design)}")
    checks.instance(stages, "_stages", tuple, "left to with_stage")
    unfaded = channel.mean(design.user_count, design.gain)

    users = design.users
    if link.adapt:
        refusals.check_adapt(channel, unfaded.frame)
        users = _adaptive_owners(design)
    modulations = by_stream(link.modulation, users, design.user_count)
    code = family_of(link.coding) if link.coding else None
    refusals.check_code(code, modulations)

    redesign = None
    if link.adapt:
        if isinstance(code, RateCompatible) and (code.is_open or AUTO in modulations):
            code = code.for_adaptive_design(channel.coherence)
        redesign = design_rule(link.adapt, design, users)
    baseband = baseband_for(
        link.baseband,
        modulations,
        channel.fades,
        taps=has_complex_taps(channel, design.user_count),
        sequences=np.iscomplexobj(design.sequences),
    )

    layout = Layout(
        design=design,
        channel=channel,
        users=users,
        modulations=modulations,
        code=code,
        redesign=redesign,
        baseband=baseband,
        unfaded=unfaded,
        noise=DEFAULT_NOISE,
        options=_options(link),
        long_codes=checks.flag(link.long_codes, "long_codes"),
        stages=stages,
    )
    if layout.long_codes:
        refusals.check_long_codes(layout, link.sharing)
    if not layout.matrix_is_exact:
        refusals.check_stages(layout, link.sharing)
    check_frame_size(layout)
    return layout


def at_level(
    layout: Layout, noise: float | None, snr_db: float | None, ebn0_db: float | None
) -> Layout:
    """The layout with its noise set by at most one of the `Link`'s three arguments for it."""
    refusals.check_one_level({"noise": noise, "snr_db": snr_db, "ebn0_db": ebn0_db})
    if ebn0_db is not None:
        ebn0_db = checks.number(ebn0_db, "ebn0_db")
        noise = layout.power / snr_for_ebn0(layout, ebn0_db)
    elif snr_db is not None:
        snr_db = checks.number(snr_db, "snr_db")
        refusals.check_snr(layout, snr_db, "snr_db")
        noise = layout.power / 10 ** (snr_db / 10)
    elif noise is not None:
        noise = checks.positive(noise, "noise")
    else:
        noise = DEFAULT_NOISE
    options = replace(layout.options, snr_db=snr_db, ebn0_db=ebn0_db)
    layout = replace(layout, noise=noise, options=options)
    refusals.check_snr(layout, layout.snr_db, "the SNR that powers and noise give")
    return layout


def _adaptive_owners(design: Design) -> Array:
    """(M,) the owner of each stream, with a stream for every code that a user may come to use."""
    allocation = design.allocation
    limits = allocation.max_codes
    # A limit counts codes in the allocation's gain, and the design's interval may be longer.
    most_codes = np.where(np.isinf(limits), design.gain, limits * design.gain / allocation.gain)
    stream_counts = []
    for codes, power in zip(most_codes, allocation.powers, strict=True):
        stream_counts.append(ceil(codes - CODE_COUNT_TOLERANCE) if power else 0)
    checks.matrix_size(design.gain, sum(stream_counts))
    return np.repeat(np.arange(len(stream_counts)), stream_counts)


def _options(link: Any) -> Options:
    outage_rate = link.outage_rate
    if outage_rate is not None:
        outage_rate = checks.positive(outage_rate, "outage_rate")
    return Options(
        max_log=checks.flag(link.max_log, "max_log"),
        measure_channel=_how_to_measure(link.measure_channel),
        arithmetic=checks.one_of(link.arithmetic, "arithmetic", ("auto", "single", "double")),
        outage_rate=outage_rate,
        is_frame_given=link.channel.frame is not None,
    )


def _how_to_measure(measure_channel: object) -> bool | str:
    if isinstance(measure_channel, str) and measure_channel == "all":
        return "all"
    return checks.flag(measure_channel, "measure_channel, unless it is 'all',")
