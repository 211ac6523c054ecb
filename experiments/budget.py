"""Where the rate goes, between the capacity and the decoded bits."""

from common import FIVE_USERS, OPTIONS, Figure

import design
import txrx

five = design.optimal(FIVE_USERS, 8, 2)
figure = Figure(__file__, 2, 1, size=(10, 7.5))
for ax, code in zip(figure.panels, ["ldpc", "long-ldpc"], strict=True):
    link = txrx.Link(five, "auto", noise=1, coding=txrx.Coding(code, shaping=True))
    row = txrx.simulate(link, "sic", symbols=1 if OPTIONS.quick else 2**21)[0]
    txrx.plot_budget(row, ax).set_title(f"shaped {code}, SIC, 18.1 dB: gap {row.gap_db:.2f} dB")
    steps = [step.step for step in row.budget]
    for unit in ("bits", "db"):
        figure.record(ax, unit, "measured", steps, [step[unit] for step in row.budget])
figure.save()
