"""The waveforms that users send, for their peaks and spectra."""

from typing import NamedTuple

import numpy as np

from channel.model import pulse_of
from design.checks import Array
from txrx.adaptation.transmitter_knowledge import draw_channel
from txrx.link.seeds import Purpose
from txrx.link.simulation import Simulation
from txrx.model.mcs import Mcs
from txrx.path.transmitter import Uplink

INSTANTS, MOST_STREAMS, ADAPTED_SNAPSHOTS, MOST_ENTRIES = 2**14, 1024, 256, 2**24
OVERSAMPLING, SPECTRUM_CHIPS = 8, 2**14


class Signals(NamedTuple):
    """`symbols` (M, snapshots, intervals), on `signatures` (snapshots, N, M)."""

    symbols: Array
    signatures: Array


def can_be_sampled(simulation: Simulation, receiver: int) -> bool:
    """Not if the constellations change as the link runs, or the link is very large."""
    layout = simulation.layout
    size = layout.chips * layout.streams * (ADAPTED_SNAPSHOTS if layout.redesign else 1)
    is_steady = simulation.policies[receiver].is_steady or not layout.code
    return is_steady and layout.streams <= MOST_STREAMS and size <= MOST_ENTRIES


def instant_powers(simulation: Simulation, receiver: int) -> Array:
    """(K, INSTANTS): each user's power at random instants over its mean; NaN if silent."""
    layout, rng = simulation.layout, simulation.seeds(Purpose.WAVEFORMS)
    symbols, signatures = _signals(simulation, receiver, INSTANTS, rng)
    _, snapshots, intervals = symbols.shape
    pulse = pulse_of(layout.channel)
    # One instant in each interval, with the chips whose pulses reach it.
    reach = np.arange(-pulse.span, pulse.span + 1) if pulse else np.zeros(1, int)
    weights = pulse(rng.random((INSTANTS, 1)) - reach) if pulse else np.ones((1, 1))
    state, interval = np.divmod(np.arange(INSTANTS)[:, None], intervals)
    laps, chip = np.divmod(rng.integers(layout.chips, size=(INSTANTS, 1)) + reach, layout.chips)
    symbol_at, chip_at = (
        state * intervals + (interval + laps) % intervals,
        state * layout.chips + chip,
    )
    values = np.zeros((layout.design.user_count, INSTANTS), np.result_type(symbols, signatures))
    means = np.zeros(len(values))
    for user, own, signature in zip(
        layout.users, symbols, np.moveaxis(signatures, 2, 0), strict=True
    ):
        values[user] += np.sum(own.take(symbol_at) * signature.take(chip_at) * weights, axis=1)
        means[user] += (
            np.mean(np.abs(own) ** 2, axis=1) @ np.mean(np.abs(signature) ** 2, axis=1) / snapshots
        )
    return np.asarray(np.abs(values) ** 2 / np.where(means > 0, means, np.nan)[:, None])


def waveform(simulation: Simulation, receiver: int, user: int) -> tuple[Array, int]:
    """A stretch of one user's signal, and its samples per chip."""
    from scipy.signal import upfirdn

    layout, rng = simulation.layout, simulation.seeds(Purpose.WAVEFORMS)
    symbols, signatures = _signals(
        simulation, receiver, max(64, SPECTRUM_CHIPS // layout.chips), rng
    )
    own = layout.users == user
    chips = np.einsum("msi,snm->sin", symbols[own], signatures[..., own]).ravel()
    if not (pulse := pulse_of(layout.channel)):
        return chips, 1
    times = np.arange(-pulse.span * OVERSAMPLING, pulse.span * OVERSAMPLING + 1) / OVERSAMPLING
    return upfirdn(pulse(times), chips, OVERSAMPLING), OVERSAMPLING


def _signals(
    simulation: Simulation, receiver: int, intervals: int, rng: np.random.Generator
) -> Signals:
    """Coded symbols have the law of independent ones, which are far cheaper to draw."""
    layout, mcs = simulation.layout, simulation.policies[receiver].mcs
    snapshots = ADAPTED_SNAPSHOTS if layout.redesign else 1
    signatures = draw_channel(layout, snapshots, rng).without(mcs.silent).signatures
    uplink = Uplink(layout, signatures, Mcs(mcs.alphabets))
    return Signals(uplink.send(snapshots, -(-intervals // snapshots), rng).symbols, signatures)
