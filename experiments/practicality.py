"""Goodput under the analytic curve: by receiver, shaping, split and sequences."""

from itertools import product

import numpy as np
from common import FIVE_USERS, OPTIONS, Figure, effort, measured

import design
import txrx

levels = [10] if OPTIONS.quick else np.arange(0, 26, 5)
figure = Figure(__file__, 2, 2, size=(10, 8.4), sharex=True, sharey=True)
for ax, (family, split) in zip(
    figure.panels, product(["optimal", "random"], ["fewest", "equal"]), strict=True
):
    ax.set(
        title=f"{family} sequences, split {split}", xlabel="SNR (dB)", ylabel="goodput (bit/chip)"
    )
    built = design.optimal(FIVE_USERS, 8, 2, split=split)
    if family == "random":
        built = design.from_family(
            family, FIVE_USERS, 8, 2, split=split, rng=np.random.default_rng(1)
        )
    for look, (receiver, shaping) in enumerate(product(["sic", "lmmse"], [True, False])):
        options = {"coding": txrx.Coding(shaping=shaping), "measure_channel": False}
        links = [txrx.Link(built, "auto", snr_db=level, **options) for level in levels]
        rows = txrx.simulate(links, receiver, symbols=max(effort(80_000), 8192))
        snrs, name = (
            [row.snr_db for row in rows],
            f"{receiver}, {'shaped' if shaping else 'uniform'}",
        )
        figure.points(ax, name, snrs, *measured(rows, "goodput"), look, ls="-", lw=0.6)
        if shaping:
            figure.curve(
                ax,
                f"{receiver} theory",
                snrs,
                [row.theory for row in rows],
                look,
                ls="--" if look == 0 else "-.",
            )
    figure.curve(ax, "maximum sum rate", snrs, [row.sum_rate for row in rows], 7, ls="-")
figure.save(legend_columns=4)
