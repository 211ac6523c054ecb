"""The waveforms that users send, for their peaks and spectra. They come from the signal path."""

from math import ceil
from typing import NamedTuple

import numpy as np

from channel.model import pulse_of
from design.checks import Array
from txrx.adaptation.channel_draws import draw_channel
from txrx.link.seeds import Purpose
from txrx.link.simulation import Simulation
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.path.signal_path import SignalPath
from txrx.path.source import draw_sent

INSTANTS = 2**14  # for each user, so that 16 lie above the level that 0.1% exceed
VARYING_SNAPSHOTS = 256  # among which the instants are shared, where the signatures vary
# Larger links are not sampled, as that would take longer than many a run.
MOST_STREAMS = 1024
MOST_ENTRIES = 2**24
# For a spectrum: samples per chip, the chips to send, and the fewest intervals that they make.
OVERSAMPLING = 8
SPECTRUM_CHIPS = 2**14
LEAST_SPECTRUM_INTERVALS = 64


class _Signals(NamedTuple):
    """`symbols` (snapshots, intervals, M), on `signatures` (snapshots, N, M)."""

    symbols: Array
    signatures: Array


def can_be_sampled(simulation: Simulation, receiver: int) -> bool:
    """Not if the constellations change as the link runs, or the link is very large."""
    layout = simulation.layout
    keeps_constellations = simulation.rate_policies[receiver].is_steady or not layout.code
    entries = _snapshots(layout) * layout.chips * layout.streams
    if not layout.matrix_is_exact:
        entries = max(entries, INSTANTS * layout.chips)  # a stage needs all of a user's chips
    return keeps_constellations and layout.streams <= MOST_STREAMS and entries <= MOST_ENTRIES


def instant_powers(simulation: Simulation, receiver: int) -> Array:
    """(K, INSTANTS): each user's power at random instants over its mean; NaN if silent.

    There is one instant in each interval. With pulses, the waveform there is a weighted sum of the
    chips within the pulse's span.
    """
    layout = simulation.layout
    rng = simulation.seeds(Purpose.WAVEFORMS)
    symbols, signatures = _draw_signals(simulation, receiver, INSTANTS, rng)
    snapshot_length = symbols.shape[1]

    offsets = np.zeros(1, int)
    weights = np.ones((1, 1))
    pulse = pulse_of(layout.channel)
    if pulse:
        offsets = np.arange(-pulse.span, pulse.span + 1)
        weights = pulse(rng.random((INSTANTS, 1)) - offsets)

    # (INSTANTS, offsets). Chips beyond an interval are its neighbours', within the snapshot.
    snapshot, interval = np.divmod(np.arange(INSTANTS)[:, None], snapshot_length)
    nearest_chip = rng.integers(layout.chips, size=(INSTANTS, 1))
    intervals_later, chip = np.divmod(nearest_chip + offsets, layout.chips)
    intervals = snapshot * snapshot_length + (interval + intervals_later) % snapshot_length
    chips = snapshot * layout.chips + chip

    path = SignalPath(layout)
    powers = np.full((layout.design.user_count, INSTANTS), np.nan)
    for user in np.unique(layout.users).tolist():
        emission = path.emitted_at(user, symbols, signatures, intervals, chips, rng)
        if emission.mean_power > 0:
            waveform_values = np.sum(emission.chips * weights, axis=1)
            powers[user] = np.abs(waveform_values) ** 2 / emission.mean_power
    return powers


def waveform(simulation: Simulation, receiver: int, user: int) -> tuple[Array, int]:
    """A stretch of one user's signal, and its samples per chip."""
    from scipy.signal import upfirdn

    layout = simulation.layout
    rng = simulation.seeds(Purpose.WAVEFORMS)
    intervals = max(LEAST_SPECTRUM_INTERVALS, SPECTRUM_CHIPS // layout.chips)
    symbols, signatures = _draw_signals(simulation, receiver, intervals, rng)
    precise_symbols = symbols.astype(np.result_type(symbols, float))
    chips = SignalPath(layout).emitted(user, precise_symbols, signatures, rng).ravel()
    pulse = pulse_of(layout.channel)
    if pulse is None:
        return chips, 1
    reach = pulse.span * OVERSAMPLING
    times = np.arange(-reach, reach + 1) / OVERSAMPLING
    return upfirdn(pulse(times), chips, OVERSAMPLING), OVERSAMPLING


def _snapshots(layout: Layout) -> int:
    signatures_vary = layout.adaptation.adapts_design or layout.long_codes
    return VARYING_SNAPSHOTS if signatures_vary else 1


def _draw_signals(
    simulation: Simulation, receiver: int, intervals: int, rng: np.random.Generator
) -> _Signals:
    """Coded symbols have the law of independent ones, which are far cheaper to draw."""
    layout = simulation.layout
    mcs = simulation.rate_policies[receiver].mcs
    snapshots = _snapshots(layout)
    signatures = draw_channel(layout, snapshots, rng).without(mcs.silent).signatures
    uncoded = Mcs(mcs.alphabets)
    sent = draw_sent(uncoded, snapshots, ceil(intervals / snapshots), layout.dtype, rng)
    return _Signals(sent.symbols.transpose(1, 2, 0), signatures)
