"""Measured values against closed forms, on channels that do not fade."""

import numpy as np
import pytest
from helpers import DELAYS, FIVE, ONE_UNLIMITED, assert_measured, assert_rate
from pytest import approx
from scipy.stats import norm

import design
from channel import Channel
from txrx import Link, simulate


@pytest.mark.parametrize("baseband", ["real", "complex"])
@pytest.mark.parametrize(
    ("powers", "gain", "limit", "symbols"), [(FIVE, 8, 2, 400_000), ([10] * 160, 128, 1, 10_000)]
)
def test_ideal_sic_measures_the_sum_rate(powers, gain, limit, symbols, baseband):
    built = design.optimal(powers, gain, limit)
    sic, lmmse = simulate(Link(built, baseband=baseband), ["sic-ideal", "lmmse"], symbols=symbols)
    best = built.allocation.sum_rate(1, baseband)
    assert (sic.sum_rate, sic.theory) == approx((best, best))
    assert_measured(sic, "information", best, relative=0.002)
    assert_measured(sic, "channel_information", best, relative=0.002)
    assert_measured(sic, "gap_db", 0)
    rates = design.lmmse_rates(built, 1, baseband)
    assert_measured(lmmse, "information", rates.sum(), relative=0.002)
    assert_measured(lmmse.users[3], "information", built.per_user(rates)[3])
    sinr = 2 ** (rates[-1] * gain * (2 if baseband == "real" else 1)) - 1
    assert_measured(lmmse.streams[-1], "sinr_db", 10 * np.log10(sinr))


@pytest.mark.parametrize("baseband", ["real", "complex"])
@pytest.mark.parametrize("gain", [1, 8, 64])
def test_bpsk(gain, baseband):
    row = simulate(Link(design.optimal([1], gain, 1), "bpsk", ebn0_db=4, baseband=baseband))[0]
    assert_rate(row, "ber", norm.sf(np.sqrt(2 * 10**0.4)))
    assert row.ber_high - row.ber_low < 0.002


@pytest.mark.parametrize("max_log", [False, True])
def test_16qam(max_log):
    assert_rate(
        simulate(Link(ONE_UNLIMITED, "16qam", ebn0_db=10, max_log=max_log), symbols=10**6)[0],
        "ber",
        1.754e-3,
    )


@pytest.mark.parametrize(("baseband", "rate"), [("real", 0.5), ("complex", 1)])
def test_one_gaussian_user(baseband, rate):
    results = simulate(Link(ONE_UNLIMITED, snr_db=0, baseband=baseband))
    assert_measured(results[0], "information", rate)
    assert f"{baseband} baseband" in str(results)
    assert results[0].ber is None and results[0].goodput is None
    assert results[0].ebn0_db == approx(0)


@pytest.mark.parametrize("snr_db", [-60, 120])
@pytest.mark.parametrize("users", [3, 12])
def test_gaussian_streams_at_extreme_snr(users, snr_db, rng):
    built = design.from_family("gaussian", [1] * users, 8, 1, rng=rng)
    receivers = ["matched", "decorrelator", "lmmse", "sic-ideal"]
    for row in simulate(Link(built, snr_db=snr_db), receivers, symbols=20_000):
        assert_measured(row, "information", row.theory)
        assert_measured(
            row, "channel_information", design.joint_rate(built, users / 10 ** (snr_db / 10))
        )


@pytest.mark.slow
@pytest.mark.parametrize("powers", [FIVE, [9, 1, 4], [5, 4, 3, 2, 1.5, 1, 0.7]])
@pytest.mark.parametrize("baseband", ["real", "complex"])
def test_cdma_fdma_and_tdma_agree(powers, baseband):
    for built in (
        design.optimal(powers, 8, 2),
        design.fdma(powers, 8, 2, baseband=baseband),
        design.tdma(powers, 8, 2),
    ):
        row = simulate(
            Link(built, baseband=baseband), "sic-ideal", symbols=3_000_000 // built.gain
        )[0]
        assert row.information == approx(
            design.allocate(powers, 8, 2).sum_rate(1, baseband), rel=0.005
        )
        assert_measured(row, "information", row.sum_rate - row.sequence_loss)


def test_rounding_is_reported():
    results = simulate(Link(design.tdma(FIVE, 8, 2, slots=8)), symbols=100)
    rounded = np.array([2, 2, 2, 1, 1]) / 8
    assert results[0].sequence_loss == approx(
        2.945588073 - rounded @ np.log2(1 + FIVE / rounded) / 2
    )
    assert "slots" in str(results)


@pytest.mark.slow
@pytest.mark.parametrize("sequences", ["aware", "blind", "random"])
@pytest.mark.parametrize("taps", [None, [0.8, 0.6]])
def test_delayed_link_measures_its_analytic_rate(sequences, taps, rng):
    built = design.optimal(FIVE, 8, 2, delays=DELAYS if sequences == "aware" else None)
    if sequences == "random":
        built = design.from_family("random", FIVE, 8, 2, rng=rng)
    link = Link(built, channel=Channel(delays=DELAYS, taps=taps))
    sic, lmmse = simulate(link, ["sic-ideal", "lmmse"], symbols=400_000)
    memory = {"delays": DELAYS, "taps": taps and [taps] * 5}
    assert_measured(sic, "information", design.joint_rate(built, **memory), relative=0.005)
    assert_measured(lmmse, "information", design.lmmse_rates(built, **memory).sum(), relative=0.005)
    assert [stream.theory for stream in sic.streams] == approx(
        design.sic_rates(built, **memory), abs=2e-4
    )


@pytest.mark.slow
def test_single_precision_changes_no_result(five):
    single, double = (
        simulate(Link(five, "64qam", arithmetic=each), "sic")[0] for each in ("single", "double")
    )
    assert abs(single.information - double.information) < 4 * 2**0.5 * double.information_se
