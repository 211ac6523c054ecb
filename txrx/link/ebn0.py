"""The linear SNR at which a link has a given Eb/N0."""

from collections.abc import Callable

import numpy as np

from design import allocate, checks, snr_at_ebn0
from txrx.adaptation.channel_draws import draw_channel
from txrx.adaptation.policy import fixed_mcs
from txrx.metrics.analytic.rates import squared_singular_values
from txrx.model.layout import GAUSSIAN, Layout, floored

EBN0_SEED = 0  # the SNR of a point is part of the link, and must not vary with a run's seed
EBN0_DRAWS = 2_000_000  # user fades, for the mean of the maximum sum rate
# For the mean joint rate, to about 0.01 dB. Large matrices average out over fewer fades.
MOST_SNAPSHOTS = 2**16
LEAST_SNAPSHOTS = 16
ENTRIES_IN_ALL = 2**22
ENTRIES_AT_ONCE = 2**20


def snr_for_ebn0(layout: Layout, ebn0_db: float) -> float:
    checks.require(abs(ebn0_db) <= 100, "ebn0_db", "within ±100 dB", ebn0_db)
    if layout.is_gaussian:
        reference = _sum_rate if layout.reference == "sum_rate" else _sequence_rate
        return snr_at_ebn0(reference(layout), ebn0_db, layout.baseband)
    if layout.adaptation.chooses_rates or layout.redesign or GAUSSIAN in layout.names:
        raise ValueError(
            "ebn0_db needs a known rate: give snr_db when rates are chosen per stream, the "
            "design adapts, or only some streams are Gaussian"
        )
    mcs = fixed_mcs(layout)
    rate = mcs.bits @ mcs.information_per_bit / layout.chips
    return float(10 ** (ebn0_db / 10) * rate * 2 / layout.axes)


def _sum_rate(layout: Layout) -> Callable[[float], float]:
    """Its mean in bit/chip, as a function of the linear SNR."""
    nominal, users = layout.design.allocation, layout.design.user_count
    snapshots = max(1, EBN0_DRAWS // users // layout.frame)
    fades = layout.channel.draw(users, layout.chips, snapshots, np.random.default_rng(EBN0_SEED))
    powers = floored(fades.power_gains).reshape(-1, users) * nominal.powers
    received = allocate(powers, nominal.gain, nominal.max_codes)
    return lambda snr: float(received.sum_rate(layout.power / snr, layout.baseband).mean())


def _sequence_rate(layout: Layout) -> Callable[[float], float]:
    """The same for the joint rate of the link's own sequences."""
    rng, snapshots = np.random.default_rng(EBN0_SEED), 1
    entries = layout.entries
    if layout.fades and layout.frame <= layout.channel.coherence:
        entries //= layout.frame  # such a frame is solved one frequency at a time
    if layout.timing.matrix_varies:
        snapshots = int(np.clip(ENTRIES_IN_ALL // entries, LEAST_SNAPSHOTS, MOST_SNAPSHOTS))
    at_once = min(snapshots, max(ENTRIES_AT_ONCE // entries, 1))
    channels = (draw_channel(layout, at_once, rng) for _ in range(snapshots // at_once))
    modes = np.concatenate([squared_singular_values(each) for each in channels]) / layout.power
    per_chip = layout.axes / (2 * layout.frame * layout.chips)
    return lambda snr: float(np.log1p(snr * modes).sum(axis=1).mean() * per_chip / np.log(2))
