"""Drawn fades, what the transmitters hear of them, and the signatures that they then send."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from channel import Realisation
from channel.feedback import correlated
from channel.realisation import repeated
from txrx.adaptation.signatures import signature_policy
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.layout import Layout


class Channels(NamedTuple):
    """The `true` channel, and the same signatures on the taps as they were `reported`."""

    true: EffectiveChannel
    reported: EffectiveChannel


def draw_channels(
    layout: Layout,
    slots: int,
    fade_rng: np.random.Generator,
    signature_rng: np.random.Generator,
    snapshots_per_slot: int,
) -> Channels:
    """Draw fades, report them to the transmitters, and let the signature policy answer."""
    true_taps = _draw_taps(layout, slots, fade_rng)
    reported_taps = true_taps
    if layout.adaptation.is_outdated:
        reported_taps = correlated(layout.channel, true_taps, layout.chips, fade_rng)

    reported_taps = repeated(reported_taps, snapshots_per_slot)
    signatures = signature_policy(layout).decide(reported_taps, signature_rng)

    reported = EffectiveChannel(reported_taps, signatures, layout.users, snapshots_per_slot)
    if not layout.adaptation.is_outdated:
        return Channels(reported, reported)
    true = replace(reported, realisation=repeated(true_taps, snapshots_per_slot))
    return Channels(true, reported)


def draw_channel(
    layout: Layout, slots: int, rng: np.random.Generator, snapshots_per_slot: int = 1
) -> EffectiveChannel:
    """A sample of the true channel, for what is worked out before or after a run."""
    return draw_channels(layout, slots, rng, rng, snapshots_per_slot).true


def possible_channels(
    layout: Layout, reported: EffectiveChannel, count: int, rng: np.random.Generator
) -> EffectiveChannel:
    """`count` snapshots that the true one could be, given the one that was `reported`."""
    taps = repeated(reported.realisation, count)
    if layout.adaptation.is_outdated:
        taps = correlated(layout.channel, taps, layout.chips, rng)
    return replace(reported, realisation=taps)


def _draw_taps(layout: Layout, slots: int, rng: np.random.Generator) -> Realisation:
    """A snapshot for each slot, or only one if the matrix never changes."""
    if layout.fades:
        taps = layout.channel.draw(layout.design.user_count, layout.chips, slots, rng)
        return replace(taps, frame=layout.frame)
    return repeated(layout.unfaded, slots if layout.long_codes else 1)
