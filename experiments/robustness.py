"""What the optimum loses to power-control error, wrong delays and estimated channels.

Code rates follow the SINRs that result, so the losses are those of the design alone.
"""

from functools import partial

import numpy as np
from common import FIVE_USERS, RATE, Figure, effort, measured, scatter

import design
import txrx
from channel import Channel

DELAYS, DRAWS = np.array([0, 3, 5, 1, 7]), effort(24)
rng, five = np.random.default_rng(8), design.optimal(FIVE_USERS, 8, 2)
aware = design.optimal(FIVE_USERS, 8, 2, delays=DELAYS)
CODED = {"coding": txrx.Coding(), "measure_channel": False}


def power_error(spread_db):
    errors = 10 ** (spread_db * rng.standard_normal(5) / 10)
    errors *= sum(FIVE_USERS) / (errors @ FIVE_USERS)
    return txrx.Link(
        design.from_sequences(five.sequences, five.powers * errors[five.users], five.users, 2),
        "auto",
        **CODED,
    )


def wrong_delays(users):
    slips = rng.choice([-1, 1], 5) * (rng.permutation(5) < users)
    return txrx.Link(aware, "auto", channel=Channel(delays=(DELAYS + slips) % 8, frame=8), **CODED)


def average(ax, make_link, xs):
    """Means over random draws of the error; the bars show the scatter between draws."""
    run = partial(txrx.simulate, receivers=["sic", "lmmse"], symbols=4096)
    runs = [[row for seed in range(DRAWS) for row in run(make_link(x), seed=seed)] for x in xs]
    for look, name in enumerate(["sic", "lmmse"]):
        best, theory, goodput = np.transpose(
            [
                [(r.sum_rate, r.theory, r.goodput) for r in rows if r.receiver == name]
                for rows in runs
            ]
        )
        figure.curve(ax, f"{name} theory", xs, theory.mean(axis=0), look + 1)
        errors = scatter(goodput)
        figure.points(
            ax, f"{name} goodput", xs, goodput.mean(axis=0), errors, look + 1, ls="-", lw=0.6
        )
    figure.curve(ax, "maximum sum rate", xs, best.mean(axis=0), 7, ls="-")


figure = Figure(__file__, 1, 3, size=(12, 4.6), sharey=True)
power, delay, pilot = figure.panels
power.set(title="power-control error", xlabel="standard deviation (dB)", ylabel=f"sum {RATE}")
average(power, power_error, [0, 2, 4, 6])
delay.set(title="wrong delays", xlabel="users whose delay is one chip off", xticks=range(4))
average(delay, wrong_delays, [0, 1, 2, 3])

pilot.set(title="estimated Rayleigh channel", xlabel="pilot intervals in each fade of 32")
counts, link = [1, 2, 4, 8], txrx.Link(five, "auto", channel=Channel("rayleigh", 32), **CODED)
for look, name in enumerate(["sic", "lmmse"]):
    receivers = [name, *(txrx.Receiver(name, pilots=count) for count in counts)]
    known, *rows = txrx.simulate(link, receivers, symbols=max(effort(200_000), 8192))
    figure.curve(pilot, f"{name} theory", [0, 8], [known.theory] * 2, look + 1)
    figure.points(
        pilot,
        f"{name} goodput",
        [0, *counts],
        *measured([known, *rows], "goodput"),
        look + 1,
        ls="-",
        lw=0.6,
    )
figure.curve(pilot, "maximum sum rate", [0, 8], [known.sum_rate] * 2, 7, ls="-")
pilot.set_xticks([0, *counts], ["known", *counts])
figure.save(legend_columns=5)
