"""Standard errors and 95% intervals are as wide as the results vary."""

import numpy as np
import pytest
from helpers import BPSK_AT_10_DB, ONE, ONE_UNLIMITED, rayleigh
from pytest import approx

import design
from channel import Channel
from txrx import Coding, Link, Receiver, simulate
from txrx.metrics.statistics.intervals import rate_interval
from txrx.metrics.statistics.tally import Ratio
from txrx.receivers.sic.sic import Sic


@pytest.mark.slow
def test_intervals_cover_the_truth(five):
    rows = [simulate(Link(five), "sic-ideal", symbols=2000, seed=seed)[0] for seed in range(200)]
    for field in ("information", "channel_information"):
        assert (
            0.90
            <= np.mean([abs(row[field] - 2.945588073) <= 1.96 * row[f"{field}_se"] for row in rows])
            <= 0.99
        )
    rows = [
        simulate(Link(ONE_UNLIMITED, "bpsk", ebn0_db=4), symbols=4000, seed=seed)[0]
        for seed in range(200)
    ]
    assert 0.90 <= np.mean([row.ber_low <= 1.250e-2 <= row.ber_high for row in rows]) <= 0.99


def test_intervals_count_events():
    def interval(errors, size, burst):
        return rate_interval(Ratio.of(np.array(errors), size), burst)

    assert interval([0] * 1000, 1, 1) == approx((0, 3.68e-3), rel=1e-3)
    # Five events in a Poisson process: 1.62 to 11.67.
    five_events = [100] * 5 + [0] * 995
    assert np.array(interval(five_events, 1000, 100)) * 1e4 == approx([1.62, 11.67], rel=0.02)
    # Where an event can be five times as heavy, the limit is no lower than with none at all.
    assert interval(five_events, 1000, 500)[1] > interval([0] * 1000, 1000, 500)[1]


@pytest.mark.slow
def test_twenty_fades_give_a_wide_interval():
    link = Link(ONE_UNLIMITED, "bpsk", ebn0_db=10, channel=Channel("rayleigh", 1000))
    rows = [simulate(link, symbols=20_000, seed=seed)[0] for seed in range(100)]
    assert np.mean([row.ber_low <= BPSK_AT_10_DB <= row.ber_high for row in rows]) >= 0.95


def test_light_failures_do_not_lower_the_limit_on_the_bit_error_rate():
    blocks, bits = 10**6, 1000

    def limit(*failures):
        errors = np.pad(np.array(failures, float), (0, blocks - len(failures)))
        return rate_interval(Ratio.of(errors, bits), burst=bits / 2)[1]

    assert limit() <= limit(2) <= limit(2, 3)
    assert limit(2, 3) > (2 + 3 + bits / 2) / (blocks * bits)


@pytest.mark.slow
@pytest.mark.parametrize("coded", [False, True])
def test_the_gaps_error_is_its_scatter(five, coded):
    link, symbols = Link(five, snr_db=18, channel=rayleigh(100)), 5000
    if coded:
        coding = Coding(rate=0.5, block_symbols=128)
        link, symbols = Link(ONE, "qpsk", snr_db=20, channel=rayleigh(128), coding=coding), 6400
    rows = [simulate(link, "sic-ideal", symbols=symbols, seed=seed)[0] for seed in range(100)]
    scatter = np.std([row.gap_db for row in rows], ddof=1)
    # The scatter of 100 values is itself known to 7%.
    assert np.mean([row.gap_db_se for row in rows]) == approx(scatter, rel=4 * 0.07)


def covered(rows, field, truth):
    return np.mean([row[f"{field}_low"] <= truth <= row[f"{field}_high"] for row in rows])


@pytest.mark.slow
def test_intervals_in_fading_cover_the_truth():
    """A short form of benchmarks/interval_coverage.py."""
    coding = Coding(block_symbols=64, target_bler=0.1)
    link = Link(
        design.optimal([4, 1], 1, 1), "auto", snr_db=15, channel=rayleigh(64), coding=coding
    )
    truth = simulate(link, ["lmmse", "sic"], symbols=64 * 20_000, seed=1000)[1]
    rows = [simulate(link, ["lmmse", "sic"], symbols=64 * 100, seed=seed)[1] for seed in range(120)]
    for field in ("goodput", "gap_db", "outage", "information_diff", "goodput_diff", "bler_diff"):
        # 95% less three standard errors of a share of 120.
        assert covered(rows, field, truth[field]) >= 0.89, field
        width = np.mean([row[f"{field}_high"] - row[f"{field}_low"] for row in rows])
        assert width < 1.5 * 2 * 1.96 * np.std([row[field] for row in rows]), field


def test_no_interval_of_error_rates_has_width_0():
    link = Link(ONE, "qpsk", snr_db=30, coding=Coding(rate=0.5, block_symbols=100))
    row = simulate(link, ["lmmse", "sic"], symbols=10_000)[1]
    for field in ("ber_diff", "bler_diff", "goodput_diff"):
        assert row[f"{field}_low"] < row[field] == 0 < row[f"{field}_high"]


def test_one_small_failure_does_not_shrink_the_error_of_the_goodput(five):
    """The next block to fail could be a large one."""

    class SpoilsOneBlock(Sic):
        def detect(self, chips, state):
            found = super().detect(chips, state)
            if not spoilt:
                found.decoded[7].ok[0] = False
                spoilt.append(True)
            return found

    link, spoilt = Link(five, "auto", coding=Coding(target_bler=1e-4)), []
    clean, one = simulate(link, ["sic", Receiver(SpoilsOneBlock, rates="sic")], symbols=40_960)
    assert (clean.block_errors, one.block_errors) == (0, 1)
    assert one.goodput_se >= 0.9 * clean.goodput_se and one.goodput_low < clean.goodput_low
