"""Fig. 6: optimal against random sequences at K/N = 0.625, by Eb/N0."""

from functools import partial

import numpy as np
from common import Figure, effort, measured

import design
import txrx

USERS, GAIN = 40, 64
rng, levels = np.random.default_rng(6), np.arange(-1.5, 20.1, 0.5)
simulated = slice(3, None, 8)
figure = Figure(__file__, size=(7.5, 6.2))
(ax,) = figure.panels
for look, (codes, name) in enumerate({1: "n̄ = 1", 2: "n̄ ≥ 2"}.items(), 6):
    links = [
        txrx.Link(design.optimal(np.ones(USERS), GAIN, codes), ebn0_db=level) for level in levels
    ]
    rates = [link.design.allocation.sum_rate(link.noise_variance) for link in links]
    figure.curve(ax, f"optimal, {name}", levels, rates, look, ls="-", lw=1 + look % 2)
    rows = txrx.simulate(links[simulated], "sic-ideal", symbols=effort(2000))
    figure.points(ax, f"measured optimal, {name}", levels[simulated], *measured(rows), look)
for look, codes in enumerate([1, 2, 4, 8, 16, 32]):
    rate = partial(design.random_rate, codes * USERS / GAIN)
    snrs = np.array([design.snr_at_ebn0(rate, level) for level in levels])
    figure.curve(
        ax,
        f"random, n̄ = {codes}",
        levels,
        rate(snrs),
        look,
        lw=1,
        **({"ls": ":"} if look == 0 else {}),
    )
    drawn = design.from_family("random", np.ones(USERS), GAIN, codes, split="equal", rng=rng)
    links = [txrx.Link(drawn, snr_db=10 * np.log10(snr)) for snr in snrs[simulated]]
    rows = txrx.simulate(links, "sic-ideal", symbols=effort(2000))
    figure.points(ax, f"measured random, n̄ = {codes}", levels[simulated], *measured(rows), look)
ax.set(xlabel="Eb/N0 (dB)", ylabel="spectral efficiency (bit/chip)", ylim=(0, None))
figure.save(legend_columns=4)
