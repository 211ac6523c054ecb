"""The example and figures of Yun and Cho."""

import numpy as np
from scipy.special import exp1

import design
from channel import Channel
from txrx import Link
from validation.case import Case, Subject
from validation.formulas import (
    FIVE_DIMENSIONS,
    FIVE_POWERS,
    FIVE_RATES,
    best_dimensions,
    real_rate,
    snr_at,
    user_rates,
)
from validation.measure import mean_of, simulated

NOTES = """
    The source is Y. H. Yun and J. H. Cho, [arXiv:1211.6491](https://arxiv.org/abs/1211.6491). It
    prints the bandwidths of its five-user example, and otherwise curves, not tables. So the other
    values are computed from its formulas, not read from its figures. The five users have powers 30,
    15, 10, 7 and 3, a gain N of 8 and a limit n̄ of 2 codes. Fig. 3 has users of power 10 on 128
    chips. Fig. 7 has 100 users on 100 chips, in complex baseband, with a new design for each fade.
    Measured rates are for Gaussian streams and ideal SIC.
"""
PRINTED = "printed in the paper"
FORMULA = "its formula"
DELAYS = [0, 3, 5, 1, 7]  # chips
FIVE = design.optimal(FIVE_POWERS, 8, 2)
SUM_RATE = FIVE_RATES.sum()
FIG_7_USERS = 100  # and chips
FIG_7_SNR_DB = 17.64  # where two codes each have an Eb/N0 of 10 dB


def first_bandwidths(run):
    # One real chip a second takes half a hertz.
    plan = design.plan_fdma(FIVE_POWERS, bandwidth=0.5, noise_density=1, max_bandwidths=1 / 8)
    return plan.steps()[0]


def equal_users_rate(users, max_codes):
    """Fig. 3: each has the power 10, on 128 chips."""
    return users * user_rates(10, min(max_codes, 128 / users), 128)


def figure_3(users, limits):
    return Case(
        f"Fig. 3, {users} users, n̄ = {', '.join(map(str, limits))}",
        FORMULA,
        [equal_users_rate(users, limit) for limit in limits],
        lambda run: [design.joint_rate(design.optimal([10] * users, 128, each)) for each in limits],
    )


def figure_5_rate(run):
    built = design.optimal([1 / 80] * 80, 128, 2)

    def rate(snr):
        return design.joint_rate(built, noise=1 / snr)

    return rate(design.snr_at_ebn0(rate, 10))


def figure_7_link(max_codes):
    built = design.optimal([1] * FIG_7_USERS, FIG_7_USERS, max_codes)
    channel = Channel("rayleigh", coherence=10)
    return Link(built, snr_db=FIG_7_SNR_DB, channel=channel, adapt=True, measure_channel=False)


def figure_7_one_code():
    """Every user has a dimension of its own, so this is the rate of one Rayleigh link."""
    noise = 10 ** (-FIG_7_SNR_DB / 10)
    return np.exp(noise) * exp1(noise) / np.log(2)


def figure_7_two_codes(run):
    mean_power = 10 ** (FIG_7_SNR_DB / 10) / FIG_7_USERS
    powers = run.rng.exponential(mean_power, (run.size(100_000), FIG_7_USERS))
    dimensions = best_dimensions(powers, FIG_7_USERS, 2)
    return mean_of(2 * user_rates(powers, dimensions, FIG_7_USERS).sum(axis=1))


def measured_rate(link, symbols, user=None):
    return simulated("information", link, symbols, "sic-ideal", user)


CASES = [
    Case(
        "Five users: bandwidths",
        PRINTED,
        FIVE_DIMENSIONS / 16,
        lambda run: FIVE.allocation.bandwidths,
    ),
    Case(
        "Five users: the algorithm's first step",
        PRINTED,
        FIVE_POWERS / 130,
        first_bandwidths,
        form=".3f",
    ),
    Case(
        "Five users: MAC capacity",
        FORMULA,
        real_rate(FIVE_POWERS.sum()),
        lambda run: FIVE.allocation.capacity(),
    ),
    Case(
        "Five users: rate of the built sequences",
        FORMULA,
        SUM_RATE,
        lambda run: design.joint_rate(FIVE),
    ),
    Case("Five users: CDMA", FORMULA, SUM_RATE, measured_rate(Link(FIVE), 10_000_000)),
    Case(
        "Five users: FDMA",
        FORMULA,
        SUM_RATE,
        measured_rate(
            Link(design.fdma(FIVE_POWERS, 8, 2, subcarriers=40, baseband="real")), 500_000
        ),
    ),
    Case(
        "Five users: TDMA",
        FORMULA,
        SUM_RATE,
        measured_rate(Link(design.tdma(FIVE_POWERS, 8, 2, slots=40)), 1_000_000),
    ),
    Case(
        "Five users: CDMA with delays",
        FORMULA,
        SUM_RATE,
        measured_rate(
            Link(design.optimal(FIVE_POWERS, 8, 2, delays=DELAYS), channel=Channel(delays=DELAYS)),
            2_000_000,
        ),
    ),
    Case(
        "Five users: the channel's information, complex",
        FORMULA,
        2 * SUM_RATE,
        simulated(
            "channel_information", Link(FIVE, baseband="complex", measure_channel="all"), 2_000_000
        ),
    ),
    Case(
        "Five users: the weakest, by time sharing",
        "its FDMA rate",
        FIVE_RATES[4],
        simulated("information", Link(FIVE), 5_000_000, "time-sharing-ideal", user=4),
    ),
    Case(
        "Five users: the weakest, by rate splitting",
        "its FDMA rate",
        FIVE_RATES[4],
        measured_rate(Link(FIVE, sharing="rate-splitting"), 5_000_000, user=4),
    ),
    figure_3(40, [1, 2, 3, 4]),
    figure_3(80, [1, 2]),
    Case(
        "Fig. 3, 160 users, n̄ = 1",
        FORMULA,
        equal_users_rate(160, 1),
        measured_rate(Link(design.optimal([10] * 160, 128, 1)), 500_000),
    ),
    Case(
        "Fig. 5, load 0.625, n̄ = 2, Eb/N0 10 dB",
        "its single-user limit",
        real_rate(snr_at(10, lambda snr: np.log2(1 + snr))),
        figure_5_rate,
    ),
    Case(
        f"Fig. 7, Rayleigh, SNR {FIG_7_SNR_DB} dB, n̄ = 1",
        FORMULA,
        figure_7_one_code(),
        measured_rate(figure_7_link(1), 50_000),
    ),
    Case(
        f"Fig. 7, Rayleigh, SNR {FIG_7_SNR_DB} dB, n̄ = 2",
        "its formula, on drawn fades",
        figure_7_two_codes,
        measured_rate(figure_7_link(2), 30_000),
    ),
]
SUBJECT = Subject("The paper", NOTES, CASES)
