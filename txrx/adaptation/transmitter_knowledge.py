"""Drawing a channel, what the transmitters hear of it, and the signatures that they then send."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from channel import Realisation
from channel.feedback import correlated
from design import Design, checks
from design.checks import Array
from design.streams import rank_within_user
from txrx.adaptation.redesign import is_plain_optimal, optimal_signatures
from txrx.model.layout import Layout, floored
from txrx.model.transmission import EffectiveChannel
from txrx.numerics.structure import Structure


def draw_channel(layout: Layout, snapshots: int, rng: np.random.Generator) -> EffectiveChannel:
    true = layout.channel.draw(layout.design.user_count, layout.chips, snapshots, rng)
    true = replace(true, frame=layout.frame)
    reported = (
        correlated(layout.channel, true, layout.chips, rng)
        if layout.adaptation.is_outdated
        else true
    )
    structure = (
        Structure(_redesigned(layout, layout.redesign, reported))
        if layout.redesign
        else layout.structure
    )
    return EffectiveChannel(true, structure, layout.users, reported)


def possible_channels(
    layout: Layout, channel: EffectiveChannel, count: int, rng: np.random.Generator
) -> EffectiveChannel:
    """`count` snapshots that the true one could be, given only what was reported of it."""
    reported = channel.reported
    likely = replace(reported, taps=reported.taps.repeat(count, axis=0))
    if layout.adaptation.is_outdated:
        likely = correlated(layout.channel, likely, layout.chips, rng)
    return replace(channel, realisation=likely)


def _redesigned(
    layout: Layout, redesign: Callable[[Array], Design], reported: Realisation
) -> Array:
    design, users = layout.design, layout.users
    power_gains = floored(reported.power_gains[:, 0])
    if is_plain_optimal(redesign):
        return optimal_signatures(layout, power_gains)
    signatures = np.zeros((len(power_gains), design.gain, len(users)), design.sequences.dtype)
    for state, gains in enumerate(power_gains):
        redone = redesign(design.allocation.powers * gains)
        if np.iscomplexobj(redone.sequences) and not np.iscomplexobj(signatures):
            checks.one_of(layout.baseband, "baseband, for complex sequences,", ("complex",))
            signatures = signatures.astype(complex)
        streams = np.searchsorted(users, redone.users) + rank_within_user(redone.users)
        signatures[state][:, streams] = redone.matrix / np.sqrt(gains[redone.users])
    return signatures
