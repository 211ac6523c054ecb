"""Fig. 2: code limits move rate from the strong users to the weak ones."""

import numpy as np
from common import FIVE_USERS, RATE, Figure, effort, scatter

import design
import txrx

sizes = design.allocate(FIVE_USERS, 8, 2).sizes
classes = {"all users": sizes != ""} | {size: sizes == size for size in dict.fromkeys(sizes)}
members = np.array(list(classes.values()))
figure = Figure(__file__)
(ax,) = figure.panels
for look, (name, limit) in enumerate({"no limit": np.inf, "2 codes each": 2}.items()):
    built = design.optimal(FIVE_USERS, 8, limit)
    places, rates = np.arange(4) + 0.4 * look - 0.2, members @ built.allocation.user_rates()
    ax.bar(
        places,
        rates,
        0.4,
        color=["0.85", "white"][look],
        hatch=["", "//"][look],
        edgecolor="0.5",
        label=f"{name}, analytic",
    )
    figure.record(ax, name, "analytic", list(classes), rates)
    link = txrx.Link(built)
    rows = [
        txrx.simulate(link, "time-sharing-ideal", symbols=effort(20_000), seed=seed)[0]
        for seed in range(20)
    ]
    runs = np.array([members @ [user.information for user in row.users] for row in rows])
    errors = scatter(runs)
    figure.points(
        ax, f"{name}, measured (time-shared ideal SIC)", places, runs.mean(axis=0), errors, look
    )
ax.set_xticks(range(4), list(classes))
ax.set(xlabel="users, by their class under the limit", ylabel=f"sum {RATE}")
figure.save()
