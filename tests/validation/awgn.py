"""One user in white Gaussian noise."""

import numpy as np
from scipy.integrate import quad
from scipy.special import logsumexp, roots_hermitenorm

import design
import txrx
from channel import white_noise
from txrx import Link
from validation.case import Case, Subject
from validation.formulas import linear, q_function
from validation.measure import Z_95, share, simulated

NOTES = """
    Q is the tail of the standard normal law. The error rates of QAM add up the Gaussian
    probabilities of its decision regions, with Gray labels. Information is integrated numerically
    over the noise.
"""
ONE = design.optimal([1], 1)
NOISE_CHUNK = 1_000_000  # samples drawn at a time
TAIL_EDGE = 4.5  # standard deviations


def link(modulation, built=ONE, **options):
    return Link(built, modulation, measure_channel=False, **options)


def qam_axis(points, snr):
    """The levels of one axis in units of its noise, and their Gray labels."""
    count = round(np.sqrt(points))
    levels = np.arange(1 - count, count, 2.0)
    labels = np.arange(count) ^ (np.arange(count) >> 1)
    return levels * np.sqrt(snr / np.mean(levels**2)), labels


def qam_ber(points, ebn0_db):
    bits = np.log2(points)
    levels, labels = qam_axis(points, bits * linear(ebn0_db))
    edges = np.concatenate([[-np.inf], (levels[1:] + levels[:-1]) / 2, [np.inf]])
    decided_as = -np.diff(q_function(edges - levels[:, None]))
    wrong_bits = np.bitwise_count(labels ^ labels[:, None])
    return np.mean(np.sum(decided_as * wrong_bits, axis=1)) / (bits / 2)


def qam16_ser(snr_db):
    axis_errors = 1.5 * q_function(np.sqrt(linear(snr_db) / 5))
    return 1 - (1 - axis_errors) ** 2


def psk_ser(points, snr_db):
    exponent = linear(snr_db) * np.sin(np.pi / points) ** 2
    widest = np.pi * (points - 1) / points
    return quad(lambda angle: np.exp(-exponent / np.sin(angle) ** 2), 0, widest)[0] / np.pi


def information(levels, labels):
    """Between the label of an equally likely level, and that level in unit real noise."""
    noise, weights = roots_hermitenorm(101)
    received = levels[:, None, None] + noise[:, None]
    metrics = -((received - levels) ** 2) / 2
    has_sent_label = labels[:, None, None] == labels
    given_label = logsumexp(
        metrics, axis=2, b=has_sent_label / has_sent_label.sum(2, keepdims=True)
    )
    overall = logsumexp(metrics, axis=2, b=1 / len(levels))
    return np.mean((given_label - overall) @ weights) / weights.sum() / np.log(2)


def qam16_bit_information(snr_db):
    levels, labels = qam_axis(16, linear(snr_db))
    return 2 * (information(levels, labels & 1) + information(levels, labels >> 1))


def noise_tail(run):
    chunks = run.size(2000)
    beyond = 0
    for _ in range(chunks):
        noise = white_noise((NOISE_CHUNK,), 1, run.rng, np.float32)
        beyond += np.count_nonzero(np.abs(noise) > TAIL_EDGE)
    return share(beyond, chunks * NOISE_CHUNK)


def coverage(run):
    runs = run.size(2000)
    at_0_db = link("gaussian", snr_db=0)
    rows = [txrx.simulate(at_0_db, symbols=4000, seed=run.seed())[0] for _ in range(runs)]
    covered = sum(abs(row.information - 0.5) <= Z_95 * row.information_se for row in rows)
    return share(covered, runs)


CASES = [
    Case(
        "BER, BPSK, Eb/N0 9 dB",
        "Q(√(2Eb/N0))",
        q_function(np.sqrt(2 * linear(9))),
        simulated("ber", link("bpsk", ebn0_db=9), 500_000_000),
    ),
    Case(
        "BER, BPSK on 64 complex chips, Eb/N0 4 dB",
        "Q(√(2Eb/N0))",
        q_function(np.sqrt(2 * linear(4))),
        simulated(
            "ber",
            link("bpsk", design.optimal([1], 64, 1), ebn0_db=4, baseband="complex"),
            3_000_000,
        ),
    ),
    Case(
        "BER, 16-QAM, Eb/N0 10 dB",
        "decision regions",
        qam_ber(16, 10),
        simulated("ber", link("16qam", ebn0_db=10), 20_000_000),
    ),
    Case(
        "BER, 256-QAM, max-log, Eb/N0 18 dB",
        "decision regions",
        qam_ber(256, 18),
        simulated("ber", link("256qam", ebn0_db=18, max_log=True), 10_000_000),
    ),
    Case(
        "SER, 16-QAM, SNR 12 dB",
        "decision regions",
        qam16_ser(12),
        simulated("ser", link("16qam", snr_db=12), 10_000_000),
    ),
    Case(
        "SER, 8-PSK, SNR 14 dB",
        "integral over the phase",
        psk_ser(8, 14),
        simulated("ser", link("8psk", snr_db=14), 10_000_000),
    ),
    Case(
        "Information, real Gaussian, SNR 0 dB",
        "½ log(1 + SNR)",
        0.5,
        simulated("information", link("gaussian", snr_db=0), 50_000_000),
    ),
    Case(
        "Information, complex Gaussian, SNR 120 dB",
        "log(1 + SNR)",
        np.log2(1 + linear(120)),
        simulated("information", link("gaussian", snr_db=120, baseband="complex"), 1_000_000),
    ),
    Case(
        "Information, BPSK, SNR 0 dB",
        "integral",
        information(np.array([-1.0, 1.0]), np.arange(2)),
        simulated("information", link("bpsk", snr_db=0), 20_000_000),
    ),
    Case(
        "Information, 16-QAM, SNR 5 dB",
        "integral",
        2 * information(*qam_axis(16, linear(5))),
        simulated("information", link("16qam", snr_db=5), 10_000_000),
    ),
    Case(
        "Bit-wise information, 16-QAM, SNR 5 dB",
        "integral",
        qam16_bit_information(5),
        simulated("bit_information", link("16qam", snr_db=5), 10_000_000),
    ),
    Case(
        f"Share of the noise beyond {TAIL_EDGE}σ",
        f"2Q({TAIL_EDGE})",
        2 * q_function(TAIL_EDGE),
        noise_tail,
    ),
    Case("Share of 95% intervals that hold the true rate", "their definition", 0.95, coverage),
]
SUBJECT = Subject("One user in noise", NOTES, CASES)
