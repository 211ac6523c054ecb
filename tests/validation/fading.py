"""Flat fading, on one antenna or several."""

from functools import partial

import numpy as np
from scipy import stats
from scipy.integrate import quad

import design
import txrx
from channel import Channel
from txrx import Link, Receiver
from validation.case import Case, Subject
from validation.formulas import diversity_rate, linear, snr_at
from validation.measure import simulated

NOTES = """
    The mean SNR at each antenna is 10 dB unless another is given. "Mean over the law" integrates
    the value in noise alone over the law of the received power. With pilots, e is the error of the
    LMMSE estimate and γ = (1 − e)/(e + 1/SNR). A link that is given its Eb/N0 solves for the SNR on
    drawn fades, so those cases have a tolerance of 0.2%.
"""
ONE = design.optimal([1], 1)
SNR_DB = 10
SNR = linear(SNR_DB)
MEAN = "mean over the law"
K_FACTOR = 4
M_FACTOR = 3
PILOTS = 2
OUTAGE_RATE = 2  # bit/chip


def link(modulation, model="rayleigh", coherence=1, **channel_options):
    channel = Channel(model, coherence, **channel_options)
    return Link(ONE, modulation, snr_db=SNR_DB, channel=channel, measure_channel=False)


def outage_link(model, **channel_options):
    channel = Channel(model, 4, **channel_options)
    return Link(ONE, snr_db=SNR_DB, channel=channel, outage_rate=OUTAGE_RATE, measure_channel=False)


def bpsk_ber(laplace):
    """`laplace(s)` is the mean of exp(−s · SNR) over the fades."""
    return quad(lambda angle: laplace(1 / np.sin(angle) ** 2), 0, np.pi / 2)[0] / np.pi


def branches_ber(mean_snrs):
    """BPSK on independent Rayleigh branches, combined in proportion to their gains."""
    return bpsk_ber(lambda s: np.prod(1 / (1 + s * np.array(mean_snrs))))


def rician_laplace(s):
    scattered = s * SNR / (1 + K_FACTOR)
    return np.exp(-K_FACTOR * scattered / (1 + scattered)) / (1 + scattered)


def rician_outage():
    power = stats.ncx2(2, 2 * K_FACTOR, scale=SNR / (2 + 2 * K_FACTOR))
    return power.cdf(2**OUTAGE_RATE - 1)


def qpsk_ber_with_pilots():
    error = 1 / (1 + PILOTS * SNR)
    sinr = (1 - error) / (error + 1 / SNR)
    return (1 - np.sqrt(sinr / (2 + sinr))) / 2


def own_rayleigh(fades, users, rng):
    return np.sqrt(rng.exponential(size=(fades, users)))


def own_real_gaussian(fades, users, rng):
    return rng.standard_normal((fades, users))


def bpsk_ber_with_real_pilots():
    """The chance that a sample and the pilots' mean, which are jointly Gaussian, differ in sign."""
    correlation = 1 / np.sqrt((1 + 1 / SNR) * (1 + 1 / (PILOTS * SNR)))
    return np.arccos(correlation) / np.pi


def our_snr_at_10_db(run, antennas=1):
    given_ebn0 = Link(ONE, ebn0_db=10, channel=Channel("rayleigh", 1, antennas=antennas))
    return linear(txrx.simulate(given_ebn0, symbols=10)[0].snr_db)


RECORDS = np.array([[3j], [0.5]])  # measured gains of two fades
TWO_ON_THREE_ANTENNAS = Link(
    design.optimal([SNR, SNR], 1, 1),
    "bpsk",
    channel=Channel("rayleigh", 1, antennas=3),
    measure_channel=False,
)
REAL_FADES = Link(
    ONE,
    "bpsk",
    snr_db=SNR_DB,
    baseband="real",
    channel=Channel(own_real_gaussian, 8),
    measure_channel=False,
)
CASES = [
    Case(
        "BER, BPSK, Rayleigh",
        "½ − ½√(SNR/(1 + SNR))",
        (1 - np.sqrt(SNR / (1 + SNR))) / 2,
        simulated("ber", link("bpsk"), 10_000_000),
    ),
    Case(
        "BER, BPSK, Rayleigh given as a function",
        MEAN,
        branches_ber([SNR]),
        simulated("ber", link("bpsk", own_rayleigh), 3_000_000),
    ),
    Case(
        f"BER, BPSK, Rician, K = {K_FACTOR}",
        MEAN,
        bpsk_ber(rician_laplace),
        simulated("ber", link("bpsk", "rician", k_factor=K_FACTOR), 10_000_000),
    ),
    Case(
        f"BER, BPSK, Rician, K = {K_FACTOR}, 2 antennas of correlation 1",
        "one antenna at twice the SNR",
        bpsk_ber(lambda s: rician_laplace(2 * s)),
        simulated(
            "ber",
            link("bpsk", "rician", k_factor=K_FACTOR, antennas=2, antenna_correlation=1),
            10_000_000,
        ),
    ),
    Case(
        f"BER, BPSK, Nakagami, m = {M_FACTOR}",
        MEAN,
        branches_ber([SNR / M_FACTOR] * M_FACTOR),
        simulated("ber", link("bpsk", "nakagami", m_factor=M_FACTOR), 10_000_000),
    ),
    Case(
        "BER, BPSK, Rayleigh, 2 antennas",
        MEAN,
        branches_ber([SNR, SNR]),
        simulated("ber", link("bpsk", antennas=2), 10_000_000),
    ),
    Case(
        "BER, BPSK, Rayleigh, 2 antennas of correlation 0.6",
        MEAN,
        branches_ber([1.6 * SNR, 0.4 * SNR]),
        simulated("ber", link("bpsk", antennas=2, antenna_correlation=0.6), 10_000_000),
    ),
    Case(
        "BER, BPSK, Rayleigh, `decorrelator`, 2 users of 10 dB on 3 antennas",
        "one user on 2 antennas",
        branches_ber([SNR, SNR]),
        simulated("ber", TWO_ON_THREE_ANTENNAS, 5_000_000, "decorrelator"),
    ),
    Case(
        f"BER, QPSK, Rayleigh, {PILOTS} pilots",
        "½ − ½√(γ/(2 + γ))",
        qpsk_ber_with_pilots(),
        simulated("ber", link("qpsk", coherence=8), 10_000_000, Receiver("lmmse", pilots=PILOTS)),
    ),
    Case(
        f"BER, BPSK, real Gaussian gains in real baseband, {PILOTS} pilots",
        "arccos(correlation)/π",
        bpsk_ber_with_real_pilots(),
        simulated("ber", REAL_FADES, 3_000_000, Receiver("lmmse", pilots=PILOTS)),
    ),
    *[
        Case(
            f"Rate, Rayleigh, {name}",
            MEAN,
            diversity_rate(SNR, antennas),
            simulated("information", link("gaussian", antennas=antennas), 5_000_000),
        )
        for antennas, name in {1: "1 antenna", 2: "2 antennas", 4: "4 antennas"}.items()
    ],
    Case(
        "Rate, two measured gains",
        "mean over the two",
        np.mean(np.log2(1 + SNR * np.abs(RECORDS) ** 2)),
        simulated("information", link("gaussian", RECORDS), 5_000_000),
    ),
    Case(
        f"Outage at {OUTAGE_RATE} bit/chip, Rayleigh",
        "exponential law",
        -np.expm1(-(2**OUTAGE_RATE - 1) / SNR),
        simulated("outage", outage_link("rayleigh"), 5_000_000),
    ),
    Case(
        f"Outage at {OUTAGE_RATE} bit/chip, Rician, K = {K_FACTOR}",
        "noncentral χ² law",
        rician_outage(),
        simulated("outage", outage_link("rician", k_factor=K_FACTOR), 5_000_000),
    ),
    Case(
        "Linear SNR at Eb/N0 10 dB, Rayleigh",
        "Eb/N0 = SNR/rate",
        snr_at(10, diversity_rate),
        our_snr_at_10_db,
        tolerance=0.002,
    ),
    Case(
        "Linear SNR at Eb/N0 10 dB, Rayleigh, 4 antennas",
        "Eb/N0 = SNR/rate",
        snr_at(10, partial(diversity_rate, branches=4)),
        partial(our_snr_at_10_db, antennas=4),
        tolerance=0.002,
    ),
]
SUBJECT = Subject("Fading and antennas", NOTES, CASES)
