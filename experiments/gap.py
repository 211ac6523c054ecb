"""How close real codes come to the theory."""

import numpy as np
from common import FIVE_USERS, OPTIONS, RATE, Figure, measured

import design
import txrx

five, levels = design.optimal(FIVE_USERS, 8, 2), [10] if OPTIONS.quick else np.arange(0, 26, 5)
figure = Figure(__file__, 1, 2, size=(11, 4.8))
curves, gaps = figure.panels
gaps.set(title="the same, as a gap", xlabel="SNR (dB)", ylabel="gap to the maximum sum rate (dB)")
curves.set(title="five users, complex baseband", xlabel="SNR (dB)", ylabel=f"sum {RATE}")
cases = {
    "Gaussian streams, ideal SIC": ("gaussian", None, "sic-ideal"),
    "shaped QAM + long LDPC, SIC": ("auto", txrx.Coding("long-ldpc", shaping=True), "sic"),
    "shaped QAM + 5G LDPC, SIC": ("auto", txrx.Coding(shaping=True), "sic"),
    "uniform QAM + 5G LDPC, SIC": ("auto", txrx.Coding(), "sic"),
    "uniform QAM + 5G LDPC, LMMSE": ("auto", txrx.Coding(), "lmmse"),
}
for look, (name, (modulation, coding, receiver)) in enumerate(cases.items()):
    link = txrx.Link(five, modulation, coding=coding, baseband="complex")
    is_long = coding and coding.code == "long-ldpc"
    symbols = 34 * 65_536 if is_long else 800_000  # 300 blocks or more
    if OPTIONS.quick:
        symbols = 2 * 65_536 if is_long else 8192
    rows = txrx.simulate(link.sweep(snr_db=levels), receiver, symbols=symbols)
    style = {"ls": "-" if coding else "none", "lw": 0.7}
    values = measured(rows, "goodput" if coding else "information")
    figure.points(curves, name, levels, *values, look, **style)
    figure.points(gaps, name, levels, *measured(rows, "gap_db"), look, **style)
    if coding:
        print(f"{name}: BLER up to {rows['bler'].max():.4f}")
figure.curve(curves, "maximum sum rate (analytic)", levels, rows["sum_rate"], 7, ls="-")
figure.save(legend_columns=3)
