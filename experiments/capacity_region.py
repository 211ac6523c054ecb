"""Two users on one complex dimension: decoded points inside the capacity region."""

import numpy as np
from common import OPTIONS, RATE, Figure, measured

import design
import txrx

POWERS, LENGTH = np.array([15.0, 5.0]), 4096 if OPTIONS.quick else 32_768
coding = txrx.Coding("long-ldpc", shaping=True, block_symbols=LENGTH)
two, alone, together = design.optimal(POWERS, 1, 1), np.log2(1 + POWERS), np.log2(1 + POWERS.sum())
corners = np.array([[together - alone[1], alone[1]], [alone[0], together - alone[0]]])


def link(built=two, **options):
    return txrx.Link(built, "auto", coding=coding, baseband="complex", **options)


def shared(method, part):
    return link(sharing=method, rates=[part, 1 - part] @ corners)


ways = {
    "SIC, user 0 first": (link(), txrx.Receiver("sic", order=[0, 1])),
    "SIC, user 1 first": (link(), txrx.Receiver("sic", order=[1, 0])),
    "time sharing": (shared("time-sharing", 0.75), "sic"),
    "rate splitting": (shared("rate-splitting", 0.5), "sic"),
    "FDMA": (link(design.fdma(POWERS, 1)), "lmmse"),
}
figure = Figure(__file__, size=(7, 6))
(ax,) = figure.panels
edge = np.array([[0, alone[1]], *corners, [alone[0], 0]])
figure.curve(ax, "capacity region", *edge.T, 7, ls="-")
bands = np.linspace([1e-9, 1], [1, 1e-9], 200)
figure.curve(ax, "FDMA region", *(bands * np.log2(1 + POWERS / bands)).T, 6)
for look, (name, (own, receiver)) in enumerate(ways.items()):
    users = txrx.simulate(own, receiver, symbols=(20 if OPTIONS.quick else 100) * LENGTH)[0].users
    (x, x_errors), (y, y_errors) = (measured([user], "goodput") for user in users)
    figure.points(ax, name, x, y, y_errors, look, xerr=x_errors, ms=8)
ax.set(xlabel=f"user 0's {RATE}", ylabel=f"user 1's {RATE}", xlim=(0, None), ylim=(0, None))
ax.set(title="powers 15 and 5, noise 1, shaped long LDPC")
figure.save()
