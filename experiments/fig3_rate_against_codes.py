"""Fig. 3: the sum rate climbs to the MAC capacity as users are allowed more codes."""

from common import RATE, Figure, effort, measured

import design
import txrx

limits = [1, 2, 3, 4, 5]
figure = Figure(__file__)
(ax,) = figure.panels
for look, users in enumerate([40, 80, 160]):
    links = [txrx.Link(design.optimal([10] * users, 128, limit)) for limit in limits]
    rows = txrx.simulate(links, "sic-ideal", symbols=effort(5000))
    figure.curve(ax, f"K = {users}, maximum sum rate", limits, [row.sum_rate for row in rows], look)
    figure.curve(
        ax,
        f"K = {users}, capacity",
        limits,
        [row.capacity for row in rows],
        look,
        lw=0.5,
        color="black",
    )
    figure.points(ax, f"K = {users}, measured", limits, *measured(rows), look)
ax.set(xlabel="codes allowed per user", ylabel=f"sum {RATE}", xticks=limits)
figure.save()
