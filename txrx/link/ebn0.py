"""The linear SNR at which a link has a given Eb/N0.

At R bit/chip and the power P per chip, a bit has the energy Eb = P/R. The noise has the variance
N0/2 on each real axis, so σ² = axes · N0/2, and

    SNR = P/σ² = Eb/N0 · R · 2/axes.

Constellations and codes fix R. Gaussian streams have no rate of their own, and are taken to send at
the link's reference rate. That depends on the SNR, so the equation is then solved numerically.
"""

from collections.abc import Callable

import numpy as np

from design import allocate, checks, snr_at_ebn0
from txrx.adaptation.channel_draws import draw_channel
from txrx.adaptation.policy import fixed_mcs
from txrx.metrics.analytic.rates import squared_singular_values
from txrx.model.layout import GAUSSIAN, Layout, floored

# In dB, either way. It is far beyond any Eb/N0 of use, and keeps the linear value finite.
LARGEST_EBN0_DB = 100
# The SNR of a point is part of the link, and must not vary with a run's seed.
EBN0_SEED = 0
# The fades of single users to draw for the mean of the maximum sum rate. More would make the SNR
# more exact, and the link slower to make.
EBN0_DRAWS = 2_000_000
# The most snapshots to draw for the mean joint rate. They give the SNR to about 0.01 dB.
MOST_SNAPSHOTS = 2**16
# The fewest snapshots to draw for it. Large matrices average out over fewer fades.
LEAST_SNAPSHOTS = 16
# The matrix entries that those snapshots may cost in all, which bounds the time.
ENTRIES_IN_ALL = 2**22
# The matrix entries that are held at once, which bounds the memory.
ENTRIES_AT_ONCE = 2**20

RateAtSnr = Callable[[float], float]  # from the linear SNR to bit/chip


def snr_for_ebn0(layout: Layout, ebn0_db: float) -> float:
    """Σp/σ², not in dB. The layout's own noise plays no part."""
    rule = f"within ±{LARGEST_EBN0_DB} dB"
    checks.require(abs(ebn0_db) <= LARGEST_EBN0_DB, "ebn0_db", rule, ebn0_db)
    if layout.is_gaussian:
        return snr_at_ebn0(_reference_rate(layout), ebn0_db, layout.baseband)
    adaptation = layout.adaptation
    if adaptation.chooses_rates or adaptation.adapts_design or GAUSSIAN in layout.names:
        raise ValueError(
            "ebn0_db needs a known rate: give snr_db when rates are chosen per stream, the "
            "design adapts, or only some streams are Gaussian"
        )
    mcs = fixed_mcs(layout)
    bits_per_interval = mcs.bits @ mcs.information_per_bit
    rate = bits_per_interval / layout.chips
    return float(10 ** (ebn0_db / 10) * rate * 2 / layout.axes)


def _reference_rate(layout: Layout) -> RateAtSnr:
    if layout.reference == "sum_rate":
        return _sum_rate(layout)
    return _sequence_rate(layout)


def _sum_rate(layout: Layout) -> RateAtSnr:
    """The mean over the fades of the maximum sum rate for the powers that arrive."""
    nominal = layout.design.allocation
    users = layout.design.user_count
    snapshots = max(1, EBN0_DRAWS // users // layout.frame)
    fades = layout.channel.draw(users, layout.chips, snapshots, np.random.default_rng(EBN0_SEED))
    received_powers = floored(fades.power_gains).reshape(-1, users) * nominal.powers
    allocations = allocate(received_powers, nominal.gain, nominal.max_codes)

    def mean_rate(snr: float) -> float:
        noise = layout.power / snr
        return float(allocations.sum_rate(noise, layout.baseband).mean())

    return mean_rate


def _sequence_rate(layout: Layout) -> RateAtSnr:
    """The mean over the fades of the joint rate of the link's own sequences.

    A frame whose matrix has the squared singular values λ carries Σ log2(1 + λ/σ²) · axes/2 bits.
    """
    rng = np.random.default_rng(EBN0_SEED)
    entries = layout.entries
    if layout.fades and layout.frame <= layout.channel.coherence:
        entries //= layout.frame  # such a frame is solved one frequency at a time
    snapshots = 1
    if layout.timing.matrix_varies:
        snapshots = int(np.clip(ENTRIES_IN_ALL // entries, LEAST_SNAPSHOTS, MOST_SNAPSHOTS))
    at_once = min(snapshots, max(ENTRIES_AT_ONCE // entries, 1))

    eigenvalues = []
    for _ in range(snapshots // at_once):
        channel = draw_channel(layout, at_once, rng)
        eigenvalues.append(squared_singular_values(channel))
    # These are λ/P, (snapshots, modes), so that λ/σ² = SNR · λ/P.
    mode_gains = np.concatenate(eigenvalues) / layout.power
    per_chip = layout.axes / (2 * layout.frame * layout.chips)

    def mean_rate(snr: float) -> float:
        nats_by_snapshot = np.log1p(snr * mode_gains).sum(axis=1)
        return float(nats_by_snapshot.mean() * per_chip / np.log(2))

    return mean_rate
