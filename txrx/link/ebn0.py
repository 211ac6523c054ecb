"""The linear SNR at which a link has a given Eb/N0."""

from typing import TYPE_CHECKING

import numpy as np

from design import allocate, checks, snr_at_ebn0

if TYPE_CHECKING:
    from txrx.link.spec import Link

EBN0_DRAWS = 2_000_000  # user fades, for the ergodic rate that turns Eb/N0 into SNR


def snr_for_ebn0(link: "Link", ebn0_db: float) -> float:
    checks.require(abs(ebn0_db) <= 100, "ebn0_db", "within ±100 dB", ebn0_db)
    allocation, baseband = link.design.allocation, link._baseband
    if set(link._names) == {"gaussian"}:
        if link.channel.fades:
            users = link.design.user_count
            # A fixed draw: the SNR of a point is part of the link, and must not vary by seed.
            fades = link.channel.draw(
                users,
                link.design.gain,
                max(1, EBN0_DRAWS // users // link._frame),
                np.random.default_rng(0),
            )
            powers = fades.power_gains.reshape(-1, users) * allocation.powers
            allocation = allocate(powers, allocation.gain, allocation.max_codes)
        return snr_at_ebn0(
            lambda snr: allocation.sum_rate(link._power / snr, baseband).mean(),
            ebn0_db,
            baseband,
        )
    if link._chooses_rates or link.adapt or "gaussian" in link._names:
        raise ValueError(
            "ebn0_db needs a known rate: give snr_db when rates are chosen per stream, the "
            "design adapts, or only some streams are Gaussian"
        )
    bits = {modem: float(modem.bits) for modem in link._fixed_modems if modem}
    for modem in bits if link.coding else []:
        coder = link.coding._fixed_coder(modem, link._state_length, False)  # type: ignore[union-attr]
        bits[modem] = coder.k / coder.span
    rate = sum(bits[modem] for modem in link._fixed_modems if modem) / link.design.gain
    return float(10 ** (ebn0_db / 10) * rate * 2 / checks.axes(baseband))
