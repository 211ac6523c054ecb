"""Fig. 5: optimal against random sequences at Eb/N0 = 10 dB, by load."""

from functools import partial

import numpy as np
from common import Figure, effort, measured

import design
import txrx

GAIN, EBN0_DB = 128, 10
rng, users = np.random.default_rng(5), np.arange(2, 2 * GAIN + 1, 2)
simulated = users[7::16]
figure = Figure(__file__, size=(7.5, 5.8))
(ax,) = figure.panels
for look, codes in enumerate([1, 2, 4]):
    links = [txrx.Link(design.optimal(np.ones(k), GAIN, codes), ebn0_db=EBN0_DB) for k in users]
    rates = [link.design.allocation.sum_rate(link.noise_variance) for link in links]
    figure.curve(ax, f"optimal, n̄ = {codes}", users / GAIN, rates, look)
    rows = txrx.simulate(links[7::16], "sic-ideal", symbols=effort(2000))
    figure.points(ax, f"measured optimal, n̄ = {codes}", simulated / GAIN, *measured(rows), look)

    loads = codes * users / GAIN
    snrs = np.array(
        [design.snr_at_ebn0(partial(design.random_rate, load), EBN0_DB) for load in loads]
    )
    figure.curve(
        ax, f"random, n̄ = {codes}", users / GAIN, design.random_rate(loads, snrs), look + 3
    )
    drawn = [
        design.from_family("random", np.ones(k), GAIN, codes, split="equal", rng=rng)
        for k in simulated
    ]
    links = [
        txrx.Link(each, snr_db=10 * np.log10(snr))
        for each, snr in zip(drawn, snrs[7::16], strict=True)
    ]
    rows = txrx.simulate(links, "sic-ideal", symbols=effort(2000))
    figure.points(ax, f"measured random, n̄ = {codes}", simulated / GAIN, *measured(rows), look + 3)
ax.set(
    xlabel="load K/N (users per chip)",
    ylabel="spectral efficiency (bit/chip)",
    xlim=(0, 2),
    ylim=(0, 3.1),
)
figure.save(legend_columns=4)
