"""Optimal CDMA, restricted FDMA and restricted TDMA have the same sum rate."""

import numpy as np
from common import FIVE_USERS, RATE, Figure, effort, measured

import design
import txrx

levels = np.arange(0, 26, 5)
figure = Figure(__file__, 1, 2, size=(10, 4.2))
rates, misses = figure.panels
rates.set(title="measured and analytic", xlabel="SNR (dB)", ylabel=f"sum {RATE}")
misses.set(title="measured less analytic", xlabel="SNR (dB)", ylabel="difference (%)")
for look, (name, build) in enumerate(
    {"CDMA": design.optimal, "FDMA": design.fdma, "TDMA": design.tdma}.items()
):
    built = build(FIVE_USERS, 8, 2)
    links = [txrx.Link(built, snr_db=level, baseband="complex") for level in levels]
    rows = txrx.simulate(links, "sic-ideal", symbols=effort(4_000_000 // built.gain), seed=look)
    best, (values, errors) = np.array([row.sum_rate for row in rows]), measured(rows)
    figure.points(rates, name, levels, values, errors, look, ms=5 + 3 * look)
    figure.points(
        misses,
        name,
        levels + 0.6 * (look - 1),
        100 * (values / best - 1),
        100 * (errors / best),
        look,
    )
figure.curve(rates, "maximum sum rate", levels, best, 7, ls="-")
figure.curve(rates, "MAC capacity", levels, [row.capacity for row in rows], 7)
misses.axhline(0, color="black", lw=1)
figure.save()
