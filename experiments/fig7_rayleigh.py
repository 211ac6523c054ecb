"""Fig. 7: 100 users in Rayleigh fading at a mean Eb/N0 of 10 dB, in complex baseband."""

from functools import partial

import numpy as np
from common import Figure, effort, measured
from scipy.stats import gamma

import design
import txrx
from channel import Channel

USERS = 100
rng, gains = np.random.default_rng(7), np.array([400, 200, 133, 100, 80, 67, 50])
loads, powers = USERS / gains, rng.exponential(1 / USERS, (effort(100_000), USERS))


def at_10_db(rate):
    snr = design.snr_at_ebn0(rate, 10, "complex")
    return snr, float(rate(snr))


def optimal_at_10_db(gain, codes):
    """Solved on a few of the draws, then refined on all of them by iterating SNR = 10 R."""
    few, every = (design.allocate(draws, gain, codes) for draws in (powers[:2000], powers))
    snr, rate = at_10_db(lambda snr: few.sum_rate(1 / snr, "complex").mean())
    for _ in range(3):
        snr = 10 * rate
        rate = every.sum_rate(1 / snr, "complex").mean()
    return snr, rate


def random_rate(gain, codes):
    draw = partial(design.from_family, "random", gain=gain, max_codes=codes, split="equal", rng=rng)
    spectra = np.array(
        [np.linalg.svdvals(draw(each).matrix) ** 2 for each in powers[: effort(200)]]
    )
    return lambda snr: np.log2(1 + snr * spectra).sum(axis=1).mean() / gain


figure = Figure(__file__, size=(7.5, 5.8))
(ax,) = figure.panels
total = gamma(USERS, scale=1 / USERS)
_, unrestricted = at_10_db(lambda snr: total.expect(lambda g: np.log2(1 + snr * g), lb=0.3, ub=2))
figure.curve(ax, "no code limit", loads, [unrestricted] * len(loads), 7, ls="-", lw=0.7)
for look, codes in enumerate([1, 2, 4]):
    snrs, rates = np.transpose([optimal_at_10_db(gain, codes) for gain in gains])
    figure.curve(ax, f"optimal, n̄ = {codes}", loads, rates, look)
    links = [
        txrx.Link(
            design.optimal(np.ones(USERS), gain, codes),
            snr_db=10 * np.log10(snr),
            channel=Channel("rayleigh", 10),
            adapt=True,
        )
        for gain, snr in zip(gains[1::2], snrs[1::2], strict=True)
    ]
    rows = txrx.simulate(links, "sic-ideal", symbols=10 * effort(60))
    figure.points(ax, f"measured optimal, n̄ = {codes}", loads[1::2], *measured(rows), look)
    rates = [
        at_10_db(
            random_rate(gain, codes)
            if codes > 1
            else partial(design.random_rayleigh_rate, USERS / gain)
        )[1]
        for gain in gains
    ]
    figure.curve(ax, f"random, n̄ = {codes}", loads, rates, look + 3)
ax.set(xlabel="load K/N (users per chip)", ylabel="spectral efficiency (bit/s/Hz)")
figure.save(legend_columns=4)
