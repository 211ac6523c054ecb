"""The built-in receivers on an overloaded QPSK system: five users, two codes each, eight chips."""

import numpy as np
from common import FIVE_USERS, RATE, Figure, effort, measured

import design
import txrx

NAMES = ["matched", "decorrelator", "lmmse", "sic", "pic", "ep", "map", "sic-ideal"]
levels = np.arange(0, 25, 4)
designs = {
    "optimal, fewest": design.optimal(FIVE_USERS, 8, 2),
    "optimal, equal": design.optimal(FIVE_USERS, 8, 2, split="equal"),
    "random, equal": design.from_family(
        "gaussian", FIVE_USERS, 8, 2, split="equal", rng=np.random.default_rng(0)
    ),
}
figure = Figure(__file__, 2, 3, size=(12, 8.4), sharex=True, sharey="row")
for top, bottom, (title, built) in zip(
    figure.panels[:3], figure.panels[3:], designs.items(), strict=True
):
    top.set(title=f"information: {title}", ylabel=RATE, ylim=(0.6, 2.6))
    bottom.set(
        title=f"errors: {title}",
        xlabel="SNR (dB)",
        ylabel="bit error rate",
        yscale="log",
        ylim=(1e-4, 0.5),
    )
    results = txrx.simulate(
        [txrx.Link(built, "qpsk", snr_db=level) for level in levels], NAMES, symbols=effort(20_000)
    )
    for look, name in enumerate(NAMES):
        rows = [row for row in results if row.receiver == name]
        figure.points(top, name, levels, *measured(rows), look, ls="-", lw=0.6)
        seen = [row for row in rows if row.ber]
        snrs = [row.snr_db for row in seen]
        figure.points(bottom, name, snrs, *measured(seen, "ber"), look, ls="-", lw=0.6)
    figure.curve(
        top, "maximum sum rate (Gaussian)", levels, [row.sum_rate for row in rows], 7, ls="-", lw=2
    )
    figure.curve(
        top,
        "LMMSE theory (Gaussian)",
        levels,
        [row.theory for row in results if row.receiver == "lmmse"],
        7,
        ls="--",
    )
    figure.points(
        top,
        "channel's information (QPSK)",
        levels,
        *measured(rows, "channel_information"),
        7,
        marker="x",
        ls=":",
    )
figure.save(legend_columns=4)
