"""Sequences that are new in each interval: exact results for few chips, and limits for many."""

import numpy as np
from scipy import stats
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import exp1

import design
import txrx
from channel import Channel
from validation.case import Case, Subject
from validation.formulas import q_function, real_rate
from validation.measure import simulated
from validation.random_sequences import SINRS, SNR, STREAM_SNR

NOTES = """
    All cases have equal powers, a load of 0.5 and a total SNR of 10 dB. The first three are exact
    for 4 users on 8 chips. With ±1 chips, the matched filter's interference is a binomial sum. With
    complex Gaussian ones, the decorrelator keeps a share of the signal that has the beta law
    B(5, 3). The others are Tse and Hanly's (1999) limits for many chips. Measured rates on 64 chips
    have a tolerance of 5%, as so few chips are not yet the limit.
"""
FEW, MANY = 8, 64  # chips
NOT_YET_THE_LIMIT = 0.05  # relative
LOAD = 0.5
FADING = Channel("rayleigh", 2)


def link(gain, family="random", modulation="gaussian", **more):
    baseband = "real" if family == "random" else "complex"
    built = design.from_family(family, [1] * (gain // 2), gain, 1, baseband=baseband, rng=0)
    options = {"snr_db": 10 * np.log10(SNR), "measure_channel": False, "long_codes": True}
    return txrx.Link(built, modulation, **options, **more)


def matched_filter_ber():
    """Each chip of each other user adds ±1/N to a symbol of ±1."""
    chips = FEW * (FEW // 2 - 1)
    ones = np.arange(chips + 1)
    interference = (2 * ones - chips) / FEW
    return stats.binom.pmf(ones, chips, 0.5) @ q_function((1 + interference) * np.sqrt(STREAM_SNR))


def in_rayleigh_fading(sinr):
    """E log2(1 + sinr · g), for an exponential g."""
    return np.exp(1 / sinr) * exp1(1 / sinr) / np.log(2)


def decorrelator_rate(rate_at):
    """The other M − 1 sequences span as many of the N complex dimensions, at random."""
    others = FEW // 2 - 1
    kept = stats.beta(FEW - others, others)
    # Below 1e-3 lies a probability of 1e-14, and exp(1/sinr) would overflow.
    return LOAD * kept.expect(lambda share: rate_at(STREAM_SNR * share), lb=1e-3)


def lmmse_rate_in_fading():
    def excess(efficiency):
        def interference(gain):
            return STREAM_SNR * gain / (1 + efficiency * STREAM_SNR * gain) * np.exp(-gain)

        return efficiency * (1 + LOAD * quad(interference, 0, np.inf, epsabs=1e-13)[0]) - 1

    return LOAD * in_rayleigh_fading(STREAM_SNR * brentq(excess, 1e-3, 1, xtol=1e-14))


def limits(receivers, **more):
    return lambda run: txrx.simulate(link(FEW, **more), receivers, symbols=2)["large_system_rate"]


CASES = [
    Case(
        "Long codes, `matched`, BPSK: BER",
        "binomial sum",
        matched_filter_ber(),
        simulated("ber", link(FEW, modulation="bpsk"), 100_000, "matched"),
    ),
    Case(
        "Long codes, `decorrelator`",
        "beta law",
        decorrelator_rate(lambda sinr: np.log2(1 + sinr)),
        simulated("information", link(FEW, "gaussian"), 100_000, "decorrelator"),
    ),
    Case(
        "Long codes, `decorrelator`, Rayleigh",
        "beta law",
        decorrelator_rate(in_rayleigh_fading),
        simulated("information", link(FEW, "gaussian", channel=FADING), 200_000, "decorrelator"),
    ),
    Case(
        "`large_system_rate` of `matched`, `decorrelator`, `lmmse`",
        "Tse and Hanly",
        [LOAD * real_rate(sinr) for sinr in SINRS.values()],
        limits(list(SINRS)),
    ),
    Case(
        "`large_system_rate` of `lmmse`, Rayleigh",
        "Tse and Hanly",
        lmmse_rate_in_fading(),
        limits("lmmse", channel=FADING),
    ),
    *[
        Case(
            f"Long codes, `{receiver}`, N = {MANY}",
            "Tse and Hanly",
            LOAD * real_rate(sinr),
            simulated("information", link(MANY), 60_000, receiver),
            NOT_YET_THE_LIMIT,
        )
        for receiver, sinr in SINRS.items()
    ],
]
SUBJECT = Subject("Long codes", NOTES, CASES)
