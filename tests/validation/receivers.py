"""Multi-user receivers, on systems small enough to solve by hand."""

import numpy as np
from scipy import stats
from scipy.integrate import quad

import design
from channel import Channel
from txrx import Link, Receiver
from validation.case import Case, Subject
from validation.formulas import FIVE_POWERS, FIVE_RATES, q_function, real_rate
from validation.measure import simulated

NOTES = """
    Two BPSK users arrive with the amplitudes 3 and 2, on unit sequences of correlation 0.5 or on a
    single chip. The BER is the weaker user's: a Gaussian probability, averaged over the stronger
    user's bit.
"""
STRONG_SNR = 3.0  # amplitudes over that of the noise
WEAK = 2.0
CORRELATION = 0.5
UNIT_SEQUENCES = np.array([[1, CORRELATION], [0, np.sqrt(1 - CORRELATION**2)]])
SIGNATURES = UNIT_SEQUENCES * [STRONG_SNR, WEAK]
POWERS = np.array([STRONG_SNR, WEAK]) ** 2
CORRELATED = Link(design.from_sequences(UNIT_SEQUENCES, POWERS / 2), "bpsk", measure_channel=False)
ONE_CHIP = Link(design.optimal(POWERS, 1, 1), "bpsk", measure_channel=False)
GAUSSIAN_PAIR = design.optimal([4, 1], 1, 1)
FILTERS = {
    "matched": SIGNATURES[:, 1],
    "decorrelator": np.linalg.inv(SIGNATURES)[1],
    "lmmse": np.linalg.solve(SIGNATURES @ SIGNATURES.T + np.eye(2), SIGNATURES[:, 1]),
}


def linear_ber(weights):
    interference, signal = weights @ SIGNATURES / np.linalg.norm(weights)
    return (q_function(signal + interference) + q_function(signal - interference)) / 2


def density_given_plus(received):
    """On one chip, when the weak user sends +1."""
    return np.mean(stats.norm.pdf(received - WEAK - np.array([STRONG_SNR, -STRONG_SNR])))


def map_ber():
    def lesser_density(received):
        return min(density_given_plus(received), density_given_plus(-received))

    return quad(lesser_density, 0, 15, points=[STRONG_SNR])[0]


def hard_sic_ber():
    """It decides −1 below −STRONG_SNR, and between 0 and STRONG_SNR."""
    means = WEAK + np.array([STRONG_SNR, -STRONG_SNR])
    below = q_function(STRONG_SNR + means)
    between = q_function(-means) - q_function(STRONG_SNR - means)
    return np.mean(below + between)


def five_users_lmmse_rate():
    """Seven streams are orthogonal. Those of powers 2 and 3 share the last dimension."""
    orthogonal = FIVE_RATES[:3].sum() + real_rate(8 * 5) / 8
    shared = real_rate(16 / (1 + 24)) + real_rate(24 / (1 + 16))
    return orthogonal + shared / 8


def equal_pair_layers():
    """The middle layer gets half of the sum rate, so its SINR is √3 − 1."""
    last = 1 / (np.sqrt(3) - 1) - 1
    return [1 - last, 1, last]


def our_layers(run):
    layers = design.rate_splitting(design.optimal([1, 1], 1, 1))
    return layers.design.powers[layers.stream_order]


CASES = [
    *[
        Case(
            f"BER, `{name}`, correlation 0.5",
            "Q at the filter's output",
            linear_ber(weights),
            simulated("ber", CORRELATED, 10_000_000, name, user=1),
        )
        for name, weights in FILTERS.items()
    ],
    Case(
        "BER, `sic` with hard decisions, one chip",
        "decision regions",
        hard_sic_ber(),
        simulated("ber", ONE_CHIP, 5_000_000, Receiver("sic", decisions="hard"), user=1),
    ),
    Case(
        "BER, `map`, one chip",
        "integral of the lesser density",
        map_ber(),
        simulated("ber", ONE_CHIP, 5_000_000, "map", user=1),
    ),
    Case(
        "The channel's information, two equal QPSK users on one chip, SNR 40 dB",
        "entropy of their sum",
        2 * stats.entropy([1, 2, 1], base=2),
        simulated(
            "channel_information",
            Link(design.optimal([1, 1], 1, 1), "qpsk", snr_db=40, measure_channel="all"),
            2_000_000,
        ),
    ),
    Case(
        "Rate, `lmmse`, the five users",
        "each stream's SINR",
        five_users_lmmse_rate(),
        simulated("information", Link(design.optimal(FIVE_POWERS, 8, 2)), 5_000_000),
    ),
    Case(
        "Rate of power 1, decoded before power 4",
        "½ log(1 + 1/5)",
        real_rate(1 / 5),
        simulated(
            "information",
            Link(GAUSSIAN_PAIR),
            30_000_000,
            Receiver("sic-ideal", order=[1, 0]),
            user=1,
        ),
    ),
    Case(
        "Sum rate of powers 4 and 1, with gains of 0 and −10 dB",
        "½ log(1 + 4.1)",
        real_rate(4.1),
        simulated(
            "information",
            Link(GAUSSIAN_PAIR, channel=Channel(gains_db=[0, -10])),
            10_000_000,
            "sic-ideal",
        ),
    ),
    Case(
        "Powers of the layers that split two equal users",
        "equal rates, solved by hand",
        equal_pair_layers(),
        our_layers,
        form=".4g",
    ),
]
SUBJECT = Subject("Multi-user receivers", NOTES, CASES)
