"""When adapting to Rayleigh fading pays: shaped 5G NR LDPC with SIC, in complex baseband."""

import numpy as np
from common import FIVE_USERS, OPTIONS, Figure, effort, measured

import design
import txrx
from channel import Channel

USERS, GOODPUT = 10 if OPTIONS.quick else 100, "goodput (bit/chip)"
five = design.optimal(FIVE_USERS, 8, 2)
WAYS = {
    "nothing adapts": {"adapt": False, "adapt_rates": False},
    "rates adapt": {"adapt": False, "adapt_rates": True},
    "design adapts, and rates if blocks fit": {"adapt": True, "adapt_rates": None},
}


def decoded(built, channel, fades, adapt=True, adapt_rates=None, **level):
    coding = txrx.Coding(shaping=True, adapt_rates=adapt_rates)
    link = txrx.Link(built, "auto", channel=channel, coding=coding, adapt=adapt, **level)
    return txrx.simulate(link, "sic", symbols=max(fades * channel.coherence, 16_384))[0]


def at_10_db(gain, codes):
    """The SNR in dB at which the mean maximum sum rate has Eb/N0 = 10 dB, and that rate."""
    powers = np.random.default_rng(7).exponential(1 / USERS, (effort(4000), USERS))
    best = design.allocate(powers, gain, codes)
    snr = design.snr_at_ebn0(lambda snr: best.sum_rate(1 / snr, "complex").mean(), 10, "complex")
    return 10 * np.log10(snr), snr / 10


figure = Figure(__file__, 1, 3, size=(13, 5.6))
load, slowness, feedback = figure.panels

load.set(title=f"Fig. 7 decoded: {USERS} users", xlabel="load K/N", ylabel=GOODPUT)
gains = np.round(USERS / np.array([1.0] if OPTIONS.quick else [0.25, 0.5, 1.0, 1.5])).astype(int)
for look, codes in enumerate([1] if OPTIONS.quick else [1, 2], 3):
    levels, rates = np.transpose([at_10_db(gain, codes) for gain in gains])
    designs = [design.optimal(np.ones(USERS), gain, codes) for gain in gains]
    rows = [
        decoded(built, Channel("rayleigh", 4096), effort(6), snr_db=level)
        for built, level in zip(designs, levels, strict=True)
    ]
    figure.curve(load, f"maximum sum rate, n̄ = {codes}", USERS / gains, rates, look)
    figure.points(load, f"decoded, n̄ = {codes}", USERS / gains, *measured(rows, "goodput"), look)

slowness.set(title="five users", xlabel="coherence (intervals)", ylabel=GOODPUT, xscale="log")
feedback.set(title="five users, coherence 512", xlabel="feedback correlation", ylabel=GOODPUT)
coherences = [512] if OPTIONS.quick else [1, 8, 32, 128, 512, 4096]
correlations = [0.9] if OPTIONS.quick else [0.8, 0.9, 0.95, 0.99, 1.0]
for look, (name, way) in enumerate(WAYS.items()):
    xs = [each for each in coherences if each >= 128 or not way["adapt_rates"]]
    fades = [effort(400_000 // each if each < 128 else 300 if each < 4096 else 100) for each in xs]
    rows = [decoded(five, Channel("rayleigh", x), n, **way) for x, n in zip(xs, fades, strict=True)]
    figure.points(slowness, name, xs, *measured(rows, "goodput"), look, ls="-", lw=0.6)
    if look:
        channels = [Channel("rayleigh", 512, feedback_correlation=each) for each in correlations]
        rows = [decoded(five, channel, effort(120), **way) for channel in channels]
    else:
        rows = [rows[xs.index(512)]] * len(correlations)
    figure.points(feedback, name, correlations, *measured(rows, "goodput"), look, ls="-", lw=0.6)
fades = np.random.default_rng(0).exponential(size=(effort(200_000), 5))
ergodic = design.allocate(fades * FIVE_USERS, 8, 2).sum_rate(1, "complex").mean()
for ax, xs in ((slowness, coherences), (feedback, correlations)):
    figure.curve(ax, "mean maximum sum rate", [xs[0], xs[-1]], [ergodic] * 2, 7, ls="-")
    ax.set_ylim(0, 5.6)
feedback.set_xticks([0.8, 0.85, 0.9, 0.95, 1])
figure.save()
