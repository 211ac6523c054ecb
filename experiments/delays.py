"""Delays cost nothing, if the sequences are designed for them."""

import numpy as np
from common import FIVE_USERS, RATE, Figure, effort, measured

import design
import txrx
from channel import Channel

DELAYS = [0, 3, 5, 1, 7]
levels = np.arange(0, 26, 5)
designs = {
    "delay-aware": design.optimal(FIVE_USERS, 8, 2, delays=DELAYS),
    "delay-blind": design.optimal(FIVE_USERS, 8, 2),
    "random": design.from_family("random", FIVE_USERS, 8, 2, rng=np.random.default_rng(1)),
}
figure = Figure(__file__, 1, 2, size=(10, 4.8), sharey=True)
for ax, (receiver, analytic) in zip(
    figure.panels, {"sic-ideal": design.sic_rates, "lmmse": design.lmmse_rates}.items(), strict=True
):
    ax.set(title=receiver, xlabel="SNR (dB)", ylabel=f"sum {RATE}")
    for look, (name, built) in enumerate(designs.items()):
        links = [txrx.Link(built, snr_db=level, channel=Channel(delays=DELAYS)) for level in levels]
        rows = txrx.simulate(links, receiver, symbols=effort(50_000))
        rates = [analytic(built, link.noise_variance, delays=DELAYS).sum() for link in links]
        figure.curve(ax, f"{name}, analytic", levels, rates, look)
        figure.points(ax, f"{name}, measured", levels, *measured(rows), look)
    figure.curve(ax, "synchronous maximum", levels, [row.sum_rate for row in rows], 7, lw=2)
figure.save(legend_columns=4)
