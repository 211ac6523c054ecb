"""Fig. 1: the iterative algorithm shares out the FDMA-equivalent bandwidth."""

import numpy as np
from common import COLOURS, FIVE_USERS, Figure

import design

plan = design.plan_fdma(FIVE_USERS, bandwidth=1 / 2, noise_density=2, max_bandwidths=1 / 8)
titles = [
    "(a) due shares",
    "(b) user 0 is cut to its limit",
    "(c) new due shares",
    "(d) user 1 is cut",
    "(e) final",
]
figure = Figure(__file__, 5, size=(7.5, 8), sharex=True, sharey=True)
for ax, title, widths in zip(figure.panels, titles, plan.steps(), strict=True):
    ax.set(title=title, xlim=(0, 0.5), ylim=(0, 290))
    densities = plan.powers / widths
    bars = ax.bar(
        np.cumsum(widths) - widths,
        densities,
        widths,
        align="edge",
        color=COLOURS[:5],
        alpha=0.5,
        edgecolor="black",
    )
    ax.bar_label(
        bars,
        [f"{user}\n{width:.3f}" for user, width in enumerate(widths)],
        label_type="center",
        fontsize="x-small",
    )
    figure.record(ax, "bandwidth by user", "analytic", range(5), widths)
    figure.record(ax, "power density by user", "analytic", range(5), densities)
figure.figure.supxlabel(
    "frequency (cycles/chip); blocks show the user and its bandwidth", fontsize="medium"
)
figure.figure.supylabel("power density (power per cycle/chip)", fontsize="medium")
figure.save()
