"""Random sequences against the formulas for large systems."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

import design
import txrx
from validation.case import Case, Subject
from validation.formulas import real_rate, snr_at
from validation.measure import simulated

NOTES = """
    The formulas are limits for many chips, at a load of β streams a chip. They are from Verdú and
    Shamai (1999), Shamai and Verdú (2001) and Tse and Hanly (1999). Each measured rate is for one
    draw of ±1 sequences on 2,100 chips. Its interval leaves out the scatter between draws, so the
    tolerance is 0.5%.
"""
GAIN = 2100
ONE_DRAW = 0.005  # relative; draws scatter by up to 0.13%
LOADS = [0.625, 1, 2]
SNR = 10  # of all streams together
HALF_LOAD = 0.5
STREAM_SNR = SNR / HALF_LOAD


def joint_rate(load, snr):
    """The mean of the real rate over the Marchenko–Pastur law of eigenvalues."""
    least = (1 - np.sqrt(load)) ** 2
    most = (1 + np.sqrt(load)) ** 2

    def weighted_rate(eigenvalue):
        density = np.sqrt((eigenvalue - least) * (most - eigenvalue)) / (2 * np.pi * eigenvalue)
        return density * real_rate(snr / load * eigenvalue)

    return quad(weighted_rate, least, most, epsabs=1e-12, epsrel=1e-12)[0]


def rayleigh_rate(snr):
    """Complex, at a load of 1."""

    def mean(function):
        return quad(lambda power: function(power) * np.exp(-power), 0, np.inf, epsabs=1e-12)[0]

    def excess(eta):
        return eta - 1 + mean(lambda power: snr * power * eta / (1 + snr * power * eta))

    efficiency = brentq(excess, 1e-6, 1)
    linear_part = mean(lambda power: np.log2(1 + snr * power * efficiency))
    return linear_part - np.log2(efficiency) + (efficiency - 1) * np.log2(np.e)


def lmmse_sinr():
    def excess(sinr):
        return sinr - STREAM_SNR / (1 + HALF_LOAD * STREAM_SNR / (1 + sinr))

    return brentq(excess, 0, STREAM_SNR)


def rate_at_10_db(load):
    return joint_rate(load, snr_at(10, lambda snr: 2 * joint_rate(load, snr)))


def our_rate_at_10_db(load):
    snr = design.snr_at_ebn0(lambda snr: design.random_rate(load, snr), 10)
    return design.random_rate(load, snr)


def measured_rate(receiver):
    def measure(run):
        built = design.from_family("random", [1] * round(HALF_LOAD * GAIN), GAIN, 1, rng=run.rng)
        link = txrx.Link(built, snr_db=10 * np.log10(SNR), measure_channel=False)
        return simulated("information", link, 20_000, receiver)(run)

    return measure


SINRS = {
    "matched": STREAM_SNR / (1 + HALF_LOAD * STREAM_SNR),
    "decorrelator": STREAM_SNR * (1 - HALF_LOAD),
    "lmmse": lmmse_sinr(),
}
CASES = [
    Case(
        "`random_rate`, β = 0.625, 1, 2, Eb/N0 10 dB",
        "Verdú and Shamai",
        [rate_at_10_db(load) for load in LOADS],
        lambda run: [our_rate_at_10_db(load) for load in LOADS],
    ),
    Case(
        "`random_rayleigh_rate`, β = 1, SNR 10 dB",
        "Shamai and Verdú",
        rayleigh_rate(SNR),
        lambda run: design.random_rayleigh_rate(1, SNR),
    ),
    Case(
        "`sic-ideal`, β = 0.5, SNR 10 dB",
        "Verdú and Shamai",
        joint_rate(HALF_LOAD, SNR),
        measured_rate("sic-ideal"),
        ONE_DRAW,
    ),
    *[
        Case(
            f"`{receiver}`, β = 0.5, SNR 10 dB",
            "Tse and Hanly",
            HALF_LOAD * real_rate(sinr),
            measured_rate(receiver),
            ONE_DRAW,
        )
        for receiver, sinr in SINRS.items()
    ],
]
SUBJECT = Subject("Random sequences", NOTES, CASES)
