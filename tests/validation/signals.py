"""Constellations, sequences and peak power."""

import commpy
import numpy as np
from scipy.special import logsumexp

import design
import txrx
from txrx import Link, Modem
from validation.case import Case, Subject
from validation.formulas import linear
from validation.measure import repeated

NOTES = """
    Peak power is the level that is exceeded 0.1% of the time, over the mean, as a linear ratio.
    txrx takes its constellations from the `commpy` package, so that case shows only that they
    arrive unchanged.
"""
ONE = design.optimal([1], 1)
RECEIVED = 0.4 - 0.9j
VARIANCE = 0.2
COMMPY_MODULATORS = {
    "8pam": commpy.MPAMModulator(8),
    "8psk": commpy.MPSKModulator(8),
    "16qam": commpy.MQAMModulator(16),
    "1024qam": commpy.MQAMModulator(1024),
}


def all_labels(bits):
    return (np.arange(2**bits)[:, None] >> np.arange(bits)[::-1]) & 1


def points_unlike_commpys(run):
    count = 0
    for name, theirs in COMMPY_MODULATORS.items():
        modem = Modem(name)
        bits = all_labels(modem.bits).ravel()
        count += np.count_nonzero(~np.isclose(modem.modulate(bits), theirs.modulate(bits)))
    return count


def llrs_by_definition():
    labels = all_labels(4)
    points = COMMPY_MODULATORS["16qam"].modulate(labels.ravel())
    metrics = -(np.abs(RECEIVED - points) ** 2) / VARIANCE
    return [logsumexp(metrics[bit == 0]) - logsumexp(metrics[bit == 1]) for bit in labels.T]


def energy_at_distance_2(name):
    points = Modem(name).points
    distances = np.abs(points[:, None] - points)
    return np.mean(np.abs(points) ** 2) * (2 / distances[distances > 0].min()) ** 2


def gold_correlations(run):
    codes = design.from_family("gold", [1] * 65, 63, 1).sequences
    return np.unique(np.rint(codes.T @ codes)[~np.eye(65, dtype=bool)])


def peak_power(link, run):
    row = txrx.simulate(link, symbols=10, seed=run.seed())[0]
    return linear(row.users[0].papr_db)


CASES = [
    Case(
        "Points of 8-PAM, 8-PSK, 16- and 1024-QAM that differ", "CommPy", 0, points_unlike_commpys
    ),
    Case(
        "LLRs of one 16-QAM sample",
        "their definition",
        llrs_by_definition(),
        lambda run: Modem("16qam").llrs([RECEIVED], VARIANCE),
        form=".4g",
    ),
    Case(
        "Energy of 8-, 32- and 128-QAM at distance 2",
        "their geometry",
        [3 + np.sqrt(3), 20, 82],
        lambda run: [energy_at_distance_2(name) for name in ("8qam", "32qam", "128qam")],
    ),
    Case(
        "Correlations of Gold codes of 63 chips", "−1 and −1 ± 2⁴", [-17, -1, 15], gold_correlations
    ),
    Case(
        "Peak power, 16-QAM",
        "its corner points",
        18 / 10,
        repeated(lambda run: peak_power(Link(ONE, "16qam"), run), 100),
    ),
    Case(
        "Peak power, complex Gaussian",
        "ln 1000",
        np.log(1000),
        repeated(lambda run: peak_power(Link(ONE, baseband="complex"), run), 1500),
    ),
]
SUBJECT = Subject("Signals", NOTES, CASES)
