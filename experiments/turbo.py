"""Turbo receivers: Wang and Poor's four users, and IDMA beside optimal sequences."""

import warnings
from pathlib import Path

import numpy as np
from common import OPTIONS, Figure, effort, measured

import design
import txrx

# The packed design is one of the things to be shown.
warnings.filterwarnings("ignore", "on these sequences")

GENERATORS = ["23", "35"]
BER = "bit error rate"
EBN0 = "Eb/N0 (dB)"
LEAST_BER = 1e-5
# The comparison: 16 BPSK users send one bit each in 16 chips, less the code's tail.
USERS = 16
GAIN = 8
MESSAGE_BITS = 1020
TAIL_BITS = 4
ITERATIONS = 20
MOST_CHIPS = 1_200_000  # for each point


def convolutional(generators, message_bits):
    length = len(generators) * (message_bits + TAIL_BITS)
    options = {"block_length": length, "crc": False, "interleave": True}
    return txrx.Coding("convolutional", generators=generators, **options)


def draw(ax, label, levels, records, look, **style):
    """Points without any error are left out."""
    kept = [index for index, record in enumerate(records) if record.ber]
    values = measured([records[index] for index in kept], "ber")
    figure.points(ax, label, [levels[index] for index in kept], *values, look=look, lw=0.8, **style)


def run(sequences, coding, receiver, levels, symbols):
    link = txrx.Link(sequences, "bpsk", coding=coding, measure_channel=False)
    links = link.sweep(ebn0_db=levels)
    return txrx.simulate(links, receiver, symbols=effort(symbols), errors=200)


def wang_and_poor(ax, chart_ax):
    levels = [4] if OPTIONS.quick else [0, 1, 2, 3, 3.5, 4, 4.5]
    four = txrx.load_design(Path(__file__).with_name("scenarios") / "wang_poor.csv")
    coding = convolutional(GENERATORS, 128)
    rows = run(four, coding, txrx.Receiver("idd", detector="pic"), levels, 4_000_000)
    for index in range(5):
        steps = [row.by_iteration[index] for row in rows]
        draw(ax, f"iteration {index + 1}", levels, steps, index, ls="-")
    alone = run(ONE, coding, "lmmse", levels, 20_000_000)
    draw(ax, "one user alone", levels, alone.rows, 7, ls=":")

    link = txrx.Link(four, "bpsk", ebn0_db=4, coding=coding)
    chart = txrx.exit_chart(link, iterations=5, points=21, symbols=effort(100_000))
    txrx.plot_exit_chart(chart, chart_ax)
    for part in ("detector", "decoder"):
        errors = 1.96 * chart[f"{part}_se"]
        figure.record(chart_ax, part, "measured", chart.prior, chart[part], errors)


def idma_and_sequences(ax):
    levels = [4] if OPTIONS.quick else [2, 2.5, 3, 3.5, 4, 4.5]
    uncoded_levels = levels if OPTIONS.quick else [2, 3, 4, 5, 6, 7]
    powers = [1] * USERS
    same_chip = design.optimal(powers, 1)
    rate_half = convolutional(GENERATORS, MESSAGE_BITS)
    # Listing the generators again repeats each coded bit.
    repeated = convolutional(GENERATORS * GAIN, MESSAGE_BITS)
    repetition = txrx.Coding(
        "repetition", rate=1 / 16, block_length=16 * 1024, crc=False, interleave=True
    )
    systems = {
        "IDMA, repetition alone": (same_chip, repetition, uncoded_levels),
        "IDMA, code and repetition": (same_chip, repeated, levels),
        "optimal sequences (even), code": (design.even(powers, GAIN, 1), rate_half, levels),
        "optimal sequences (packed), code": (design.optimal(powers, GAIN, 1), rate_half, levels),
    }
    idd = txrx.Receiver("idd", detector="pic", iterations=ITERATIONS)
    for look, (label, (sequences, coding, own_levels)) in enumerate(systems.items()):
        rows = run(sequences, coding, idd, own_levels, MOST_CHIPS // sequences.gain).rows
        draw(ax, label, own_levels, rows, look, ls="-")
    alone = run(ONE, rate_half, "lmmse", levels, 20_000_000)
    draw(ax, "one user alone, code", levels, alone.rows, 7, ls=":")
    # One bit in each real chip needs the SNR 3, and Eb/N0 is half of that.
    limit_db = 10 * np.log10(3 / 2)
    figure.curve(ax, "maximum sum rate", [limit_db] * 2, [LEAST_BER, 1], look=6)


ONE = design.optimal([1], 1)
figure = Figure(__file__, 1, 3, size=(14, 5.8))
by_iteration, exit_chart, comparison = figure.panels
by_iteration.set_title("Wang and Poor's four users")
exit_chart.set_title("Their EXIT chart at an Eb/N0 of 4 dB")
comparison.set_title(f"{USERS} users, 1 bit/chip, {ITERATIONS} iterations")
for panel in (by_iteration, comparison):
    panel.set(xlabel=EBN0, ylabel=BER, yscale="log", ylim=(LEAST_BER, 0.5))
wang_and_poor(by_iteration, exit_chart)
idma_and_sequences(comparison)
figure.save()
