"""How close real codes come to the theory, and where the rest goes."""

import numpy as np
from common import FIVE_USERS, RATE, Figure, effort, measured

import design
import txrx

five, levels = design.optimal(FIVE_USERS, 8, 2), np.arange(0, 26, 5)
figure = Figure(__file__, 1, 2, size=(12, 4.6), width_ratios=[1, 1.25])
curves, waterfall = figure.panels
curves.set(title="five users, complex baseband", xlabel="SNR (dB)", ylabel=f"sum {RATE}")
cases = {
    "Gaussian streams, ideal SIC": ("gaussian", None, "sic-ideal"),
    "shaped QAM + LDPC, SIC": ("auto", txrx.Coding(shaping=True), "sic"),
    "uniform QAM + LDPC, SIC": ("auto", txrx.Coding(), "sic"),
    "uniform QAM + LDPC, LMMSE": ("auto", txrx.Coding(), "lmmse"),
}
for look, (name, (modulation, coding, receiver)) in enumerate(cases.items()):
    options = {"coding": coding, "baseband": "complex", "measure_channel": False}
    links = [txrx.Link(five, modulation, snr_db=level, **options) for level in levels]
    rows = txrx.simulate(links, receiver, symbols=max(effort(200_000), 8192))
    values = measured(rows, "goodput" if coding else "information")
    figure.points(curves, name, levels, *values, look, ls="-" if coding else "none", lw=0.7)
figure.curve(
    curves, "maximum sum rate (analytic)", levels, [row.sum_rate for row in rows], 7, ls="-"
)

link = txrx.Link(five, "auto", noise=1, coding=txrx.Coding(shaping=True), measure_channel=False)
row = txrx.simulate(link, "sic", symbols=effort(1_000_000))[0]
txrx.plot_budget(row, waterfall).set_title("shaped QAM + LDPC, SIC, at 18.1 dB")
for unit in ("bits", "db"):
    figure.record(
        waterfall,
        unit,
        "measured",
        [step.step for step in row.budget],
        [step[unit] for step in row.budget],
    )
figure.save()
