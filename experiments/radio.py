"""The five-user optimum on real radio channels, in complex baseband."""

import numpy as np
from common import FIVE_USERS, OPTIONS, RATE, Figure, effort, measured, scatter

import design
import txrx
from channel import Channel

rng, five = np.random.default_rng(3), design.optimal(FIVE_USERS, 8, 2)
LEVELS, DRAWS = [10] if OPTIONS.quick else [0, 10, 20], effort(8)
NAMES = ["flat-channel design", "redesigned for the channel"]


def both_designs(channel, noise, symbols):
    """Rows of Gaussian streams with ideal SIC, without and with redesign."""
    known = channel.mean(5, 8)
    found = design.optimised(
        FIVE_USERS,
        8,
        2,
        noise=noise,
        baseband="complex",
        taps=known.taps[0, 0],
        delays=known.delays,
    )
    options = {"noise": noise, "baseband": "complex", "channel": channel}
    links = [txrx.Link(built, **options) for built in (five, found)]
    return txrx.simulate(links, "sic-ideal", symbols=symbols).rows


figure = Figure(__file__, 2, 2, size=(11, 10))
timing, profile, antennas, peaks = figure.panels

timing.set(title="timing error, roll-off 0.22, 18.1 dB", ylabel=f"sum {RATE}")
timing.set(xlabel="spread of the users' delays (chips)")
spreads = [0.5] if OPTIONS.quick else [0, 0.1, 0.25, 0.5, 0.75, 1]
channels = [Channel(roll_off=0.22, delays=each * np.array([0, 4, 2, 1, 3]) / 4) for each in spreads]
pairs = [both_designs(channel, 1.0, effort(30_000)) for channel in channels]
for look, rows in enumerate(zip(*pairs, strict=True)):
    rates = [row.sequence_rate for row in rows]
    figure.curve(timing, f"{NAMES[look]}, analytic", spreads, rates, look, in_legend=False)
    figure.points(timing, NAMES[look], spreads, *measured(rows), look)
figure.curve(timing, "flat-channel maximum", spreads, [row.sum_rate for row in rows], 7, ls="-")

profile.set(title="Pedestrian B at 3.84 Mchip/s, power-controlled", xlabel="SNR (dB)")
profile.set(ylabel="sum rate over the flat-channel maximum")
fades = Channel(profile="ped-b", chip_rate=3.84e6).draw(5, 8, DRAWS, rng).taps[:, 0]
runs = [
    [both_designs(Channel(taps=taps), 65 / 10 ** (level / 10), 2048) for taps in fades]
    for level in LEVELS
]
shares = np.array([[[r.information / r.sum_rate for r in pair] for pair in run] for run in runs])
errors = scatter(shares.swapaxes(0, 1))
for look, name in enumerate(NAMES):
    means = shares.mean(axis=1)[:, look]
    figure.points(profile, name, LEVELS, means, errors[:, look], look, ls="-", lw=0.6)
figure.curve(profile, "flat-channel maximum", LEVELS, np.ones(len(LEVELS)), 7, ls="-")

antennas.set(title="a second antenna, Rayleigh fading", xlabel="SNR at each antenna (dB)")
antennas.set(ylabel=f"sum {RATE}")
families = {"optimal": five, "random": design.from_family("random", FIVE_USERS, 8, 2, rng=rng)}
for look, (name, built) in enumerate(families.items(), 2):
    for count in (1, 2):
        link = txrx.Link(built, channel=Channel("rayleigh", 4, antennas=count))
        rows = txrx.simulate(link.sweep(snr_db=LEVELS), "sic-ideal", symbols=effort(40_000))
        label, style = f"{name}, {count} antenna{'s' * (count > 1)}", look + 2 * (count - 1)
        rates = rows["sequence_rate"]
        figure.curve(antennas, f"{label}, analytic", LEVELS, rates, style, in_legend=False)
        figure.points(antennas, label, LEVELS, *measured(rows), style)

peaks.set(title="16-QAM, roll-off 0.22: a point for each user", xlabel="peak-to-average power (dB)")
peaks.set(ylabel=f"FDMA {RATE}")
systems = {
    "CDMA, fewest": five,
    "CDMA, equal": design.optimal(FIVE_USERS, 8, 2, split="equal"),
    "FDMA": design.fdma(FIVE_USERS, 8, 2),
    "TDMA": design.tdma(FIVE_USERS, 8, 2),
}
for look, (name, built) in enumerate(systems.items()):
    users = txrx.simulate(txrx.Link(built, "16qam", channel=Channel(roll_off=0.22)), symbols=1)[
        0
    ].users
    ratios, errors = measured(users, "papr_db")
    rates = [user.fdma_rate for user in users]
    figure.points(peaks, name, ratios, rates, [0] * 5, look, xerr=errors, ls="-", lw=0.6)
figure.save()
