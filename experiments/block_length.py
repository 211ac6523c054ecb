"""The gap against the block length, beside the best that any code of that length could do."""

import numpy as np
from common import FIVE_USERS, OPTIONS, Figure, effort, measured
from scipy.optimize import brentq
from scipy.stats import norm

import design
import txrx

five = design.optimal(FIVE_USERS, 8, 2)


def least_gap(length):
    """The normal approximation for each stream (Polyanskiy, Poor and Verdú, 2010), at noise 1."""
    bits = 8 * design.sic_rates(five, 1, "complex")[:, None]
    spread, blers = np.sqrt(1 - 4.0**-bits) / np.log(2), np.logspace(-6, -0.5, 100)
    rates = bits - spread * norm.isf(blers) / np.sqrt(length) + np.log2(2 * length) / (2 * length)
    goodput = np.max(rates * (1 - blers), axis=1).sum() / 8
    return brentq(lambda db: five.allocation.sum_rate(10 ** (db / 10), "complex") - goodput, 0, 9)


figure = Figure(__file__, size=(7.5, 5.4))
(ax,) = figure.panels
families = {"ldpc": 4 ** np.arange(4, 8), "long-ldpc": 2 ** np.arange(13, 19)}
for look, (code, lengths) in enumerate(families.items()):
    lengths, rows = lengths[:1] if OPTIONS.quick else lengths, []
    for length in lengths:
        link = txrx.Link(five, "auto", coding=txrx.Coding(code, shaping=True, block_symbols=length))
        rows += txrx.simulate(link, "sic", symbols=max(effort(1_500_000), 2 * length))
    figure.points(ax, f"{code}, shaped", lengths, *measured(rows, "gap_db"), look, ls="-", lw=0.6)
lengths = 2 ** np.arange(8, 19)
figure.curve(ax, "finite-length limit", lengths, list(map(least_gap, lengths)), 7, ls="-")
ax.set(xscale="log", xlabel="block length (symbol intervals)", ylim=(0, None))
ax.set(ylabel="gap to the maximum sum rate (dB)", title="five users at 18.1 dB, SIC")
figure.save()
