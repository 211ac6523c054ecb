"""Each stream's constellation and code rate, from the SINRs that a receiver expects."""

import numpy as np

from design.algebra import energy
from design.checks import Array
from txrx.coding.family import Format, RateCompatible
from txrx.coding.rate_choice import LADDERS, BlockMeans, choose
from txrx.coding.stream_coder import StreamCoder
from txrx.link.policy import Policy, designed_for, draw
from txrx.link.seeds import Seeds, Stream
from txrx.model.layout import Layout
from txrx.model.scheme import Scheme
from txrx.modulation.constellations import named
from txrx.numerics.groups import group_labels
from txrx.receivers.host.host import Host
from txrx.receivers.host.knowledge import Informant
from txrx.receivers.receiver import Receiver, cancels_decisions

SAMPLED_STATES, ENTRIES_AT_ONCE = 4096, 2**18
SAMPLED_BLOCKS, FADES_PER_SAMPLED_BLOCK = 4000, 16
# Symbols as interference can hurt a little more than the Gaussian noise that rates assume.
INTERFERENCE_MARGIN_DB = 0.15


def select_rates(
    layout: Layout, family: RateCompatible, receiver: Receiver, trial: Scheme, seeds: Seeds
) -> Policy:
    sinrs, group_sizes = _sample_sinrs(layout, receiver, trial, seeds(Stream.RATE_STATES))
    # One failure spoils the streams decoded after it, so a group shares the target.
    targets = family.target_bler / (
        group_sizes if cancels_decisions(receiver) else 1 + 0 * group_sizes
    )
    snrs = sinrs.reshape(len(sinrs), layout.frame, -1) * (layout.axes / 2)
    rng = seeds(Stream.RATE_BLOCKS)
    formats: dict[tuple[object, ...], Format] = {}
    coders: dict[Format, StreamCoder] = {}
    chosen = []
    for stream, given in enumerate(layout.alphabets):
        # Rounded to a thousandth of a decibel, so that equal streams share one search.
        own = 10 ** (np.log10(np.maximum(snrs[..., stream], 1e-30)).round(4))
        key = (given, own.tobytes(), targets[stream])
        if key not in formats:
            alphabets = [given] if given else [named(name) for name in LADDERS[layout.baseband]]
            means = _block_means(own, trial.coders[stream].span / layout.state_length, rng)
            formats[key] = choose(alphabets, means, targets[stream], family, layout.state_length)
        if formats[key] not in coders:
            coders[formats[key]] = family.coder(formats[key], layout.sinr_varies)
        chosen.append(coders[formats[key]])
    return Policy(Scheme.coded(chosen), receiver.name)


def _sample_sinrs(
    layout: Layout, receiver: Receiver, trial: Scheme, rng: np.random.Generator
) -> tuple[Array, Array]:
    """SINRs (states, columns), and the size (M,) of each stream's group."""
    states = max(256, min(SAMPLED_STATES, 2**25 // layout.entries)) if layout.fades else 1
    at_once = min(states, max(1, ENTRIES_AT_ONCE // layout.entries))
    host, informant, sinrs = Host(receiver, layout), Informant(receiver, layout), []
    for _ in range(-(-states // at_once)):
        channel = designed_for(layout, draw(layout, at_once, rng))
        matrix, noise = informant(channel, rng)[:2]
        # Rates go by the noise there is, not by the noise the receiver is told.
        noise += layout.noise * (1 - 10 ** (receiver.noise_error_db / 10))
        found = host.sinrs(trial, matrix, noise, rng)
        interference = 1 - found * noise / np.maximum(energy(matrix, -2), 1e-300)
        sinrs.append(found * 10 ** (-INTERFERENCE_MARGIN_DB * np.clip(interference, 0, 1) / 10))
    if layout.frame > 1:
        return np.concatenate(sinrs), np.full(layout.streams, layout.streams)
    labels = group_labels(channel.matrix)
    return np.concatenate(sinrs), np.bincount(labels)[labels]


def _block_means(snrs: Array, states_per_block: float, rng: np.random.Generator) -> BlockMeans:
    """Code blocks put together from the sampled states, (states, frame)."""
    if len(snrs) == 1 or states_per_block <= 1:
        return lambda curve: curve(snrs).mean(axis=1)
    drawn = min(int(states_per_block), FADES_PER_SAMPLED_BLOCK)
    picks = rng.integers(len(snrs), size=(SAMPLED_BLOCKS, drawn))
    # A mean over more states scatters less; the sample's own mean is uncertain too.
    shrink = np.sqrt(drawn * (1 / states_per_block + 1 / len(snrs)))

    def means(curve):  # type: ignore[no-untyped-def]
        values = curve(snrs).mean(axis=1)
        return np.maximum(
            values.mean() + shrink * (values[picks].mean(axis=1) - values.mean()), 1e-9
        )

    return means
