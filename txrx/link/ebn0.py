"""The linear SNR at which a link has a given Eb/N0."""

import numpy as np

from design import allocate, checks, snr_at_ebn0
from txrx.link.policy import fixed_scheme
from txrx.model.layout import GAUSSIAN, Layout
from txrx.model.transmission import audible

EBN0_DRAWS = 2_000_000  # user fades, for the ergodic rate that turns Eb/N0 into SNR


def snr_for_ebn0(layout: Layout, ebn0_db: float) -> float:
    checks.require(abs(ebn0_db) <= 100, "ebn0_db", "within ±100 dB", ebn0_db)
    if layout.is_gaussian:
        return _at_the_sum_rate(layout, ebn0_db)
    if layout.chooses_rates or layout.redesign or GAUSSIAN in layout.names:
        raise ValueError(
            "ebn0_db needs a known rate: give snr_db when rates are chosen per stream, the "
            "design adapts, or only some streams are Gaussian"
        )
    rate = fixed_scheme(layout).bits.sum() / layout.chips
    return float(10 ** (ebn0_db / 10) * rate * 2 / layout.axes)


def _at_the_sum_rate(layout: Layout, ebn0_db: float) -> float:
    nominal, users = layout.design.allocation, layout.design.user_count
    # A fixed draw: the SNR of a point is part of the link, and must not vary by seed.
    states = max(1, EBN0_DRAWS // users // layout.frame)
    fades = layout.channel.draw(users, layout.chips, states, np.random.default_rng(0))
    powers = audible(fades.power_gains).reshape(-1, users) * nominal.powers
    received = allocate(powers, nominal.gain, nominal.max_codes)
    return snr_at_ebn0(
        lambda snr: received.sum_rate(layout.power / snr, layout.baseband).mean(),
        ebn0_db,
        layout.baseband,
    )
