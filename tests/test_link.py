"""Measured values against closed forms, on the Gaussian channel."""

import numpy as np
import pytest
from helpers import DELAYS, FIVE, assert_measured, assert_rate
from pytest import approx
from scipy.stats import norm

import design
import txrx
from channel import Channel, white_noise
from txrx import Link, Receiver, simulate
from txrx.metrics.statistics.intervals import rate_interval
from txrx.metrics.statistics.tally import Ratio
from txrx.numerics.fast_product import Product

ONE = design.optimal([1], 1)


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


def test_intervals_cover_the_truth(five):
    rows = [simulate(Link(five), "sic-ideal", symbols=2000, seed=seed)[0] for seed in range(200)]
    for field in ("information", "channel_information"):
        assert (
            0.90
            <= np.mean([abs(row[field] - 2.945588073) <= 1.96 * row[f"{field}_se"] for row in rows])
            <= 0.99
        )
    rows = [
        simulate(Link(ONE, "bpsk", ebn0_db=4), symbols=4000, seed=seed)[0] for seed in range(200)
    ]
    assert 0.90 <= np.mean([row.ber_low <= 1.250e-2 <= row.ber_high for row in rows]) <= 0.99


@pytest.mark.parametrize("baseband", ["real", "complex"])
@pytest.mark.parametrize("gain", [1, 8, 64])
def test_bpsk(gain, baseband):
    row = simulate(Link(design.optimal([1], gain, 1), "bpsk", ebn0_db=4, baseband=baseband))[0]
    assert_rate(row, "ber", norm.sf(np.sqrt(2 * 10**0.4)))
    assert row.ber_high - row.ber_low < 0.002


@pytest.mark.parametrize("max_log", [False, True])
def test_16qam(max_log):
    assert_rate(
        simulate(Link(ONE, "16qam", ebn0_db=10, max_log=max_log), symbols=10**6)[0], "ber", 1.754e-3
    )


@pytest.mark.parametrize(("baseband", "rate"), [("real", 0.5), ("complex", 1)])
def test_one_gaussian_user(baseband, rate):
    results = simulate(Link(ONE, snr_db=0, baseband=baseband))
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


def test_16qam_stops_at_four_bits():
    row = simulate(Link(ONE, "16qam", snr_db=40))[0]
    for field in ("information", "bit_information", "channel_information"):
        assert 4 - 1e-6 < row[field] <= 4
    assert row.ber == 0 < row.ber_high


def test_two_users_in_either_order():
    link = Link(design.optimal([4, 1], 1, 1), baseband="complex")
    rows = simulate(link, ["sic-ideal", Receiver("sic-ideal", order=[1, 0])])
    for row, rates in zip(rows, [(np.log2(3), 1), (np.log2(5), np.log2(1.2))], strict=True):
        for user, rate in zip(row.users, rates, strict=True):
            assert_measured(user, "information", rate)


def test_coinciding_points():
    row = simulate(Link(design.optimal([1, 1], 1, 1), "qpsk", snr_db=40), "map")[0]
    assert_measured(row, "channel_information", 3)
    assert_rate(row, "ber", 0.25)


def test_the_rates_are_ordered_with_mixed_modulations(five):
    modulation = ["64qam", ["8psk", "gaussian"], "4pam", ["16qam", "qpsk"], "8psk"]
    row = simulate(Link(five, modulation, snr_db=10), symbols=30_000)[0]
    assert [stream.modulation for stream in row.streams][1:5] == [
        "64qam",
        "8psk",
        "gaussian",
        "4pam",
    ]
    assert row.information < row.channel_information < row.sum_rate < row.capacity
    assert row.streams[3].ber is None
    assert row.bits == 30_000 * (12 + 3 + 4 + 6 + 3)
    assert sum(user.information for user in row.users) == approx(row.information)


def test_real_symbols_in_complex_baseband_get_honest_variances(rng):
    built = design.from_family("random", [1] * 12, 8, 1, rng=rng)
    real = simulate(Link(built, "bpsk", noise=1), "matched")[0]
    same = simulate(Link(built, "bpsk", noise=2, baseband="complex"), "matched")[0]
    assert abs(real.information - same.information) < 4 * np.hypot(
        real.information_se, same.information_se
    )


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


def test_the_schedule_gives_each_user_its_fdma_rate(five):
    row = simulate(Link(five), "time-sharing-ideal", symbols=500_000)[0]
    for user, rate in zip(
        row.users, [0.864858, 0.741342, 0.669694, 0.468786, 0.200908], strict=True
    ):
        assert_measured(user, "information", rate)


def test_single_precision_changes_no_result(five):
    single, double = (
        simulate(Link(five, "64qam", arithmetic=each), "sic")[0] for each in ("single", "double")
    )
    assert abs(single.information - double.information) < 4 * 2**0.5 * double.information_se


@pytest.mark.parametrize("gain", [512, 600])
def test_fast_products_equal_dense_ones(gain, rng):
    matrix = design.optimal(rng.uniform(0.5, 1, gain + 100), gain, 1).matrix[None]
    for each, spreads in ((matrix, True), (matrix.swapaxes(1, 2), False)):
        product, rows = (
            Product(each, spreads),
            white_noise((1, each.shape[2], 5), 1, rng, np.complex64),
        )
        assert product._strips(np.dtype(np.float32)) is not None
        assert product(rows) == approx(each @ rows, abs=1e-4)


def test_intervals_count_events():
    def interval(errors, size, burst):
        return rate_interval(Ratio.of(np.array(errors), size), burst)

    assert interval([0] * 1000, 1, 1) == approx((0, 3.68e-3), rel=1e-3)
    # Five events in a Poisson process: 1.62 to 11.67.
    five_events = [100] * 5 + [0] * 995
    assert np.array(interval(five_events, 1000, 100)) * 1e4 == approx([1.62, 11.67], rel=0.02)
    # Where an event can be five times as heavy, the limit is no lower than with none at all.
    assert interval(five_events, 1000, 500)[1] > interval([0] * 1000, 1000, 500)[1]


@pytest.mark.parametrize(
    ("options", "receiver", "message"),
    [
        ({"modulation": "16qam", "baseband": "real"}, "lmmse", "baseband must be 'complex'.*4pam"),
        ({}, "sic", "Use 'sic-ideal'"),
        ({"modulation": "24qam"}, "lmmse", "modulation.*24qam"),
        ({"modulation": ["qpsk"] * 3}, "lmmse", "5 users or 9 streams, got 3"),
        ({"noise": 1, "snr_db": 3}, "lmmse", "only one of"),
        ({"noise": -1}, "lmmse", "noise.*-1"),
        ({"snr_db": np.nan}, "lmmse", "snr_db.*nan"),
        ({"ebn0_db": -2}, "lmmse", r"ebn0_db.*-1\.59"),
        ({"modulation": "auto"}, "lmmse", "needs code 'ldpc'"),
        ({"coding": txrx.Coding()}, "lmmse", "got 'gaussian'"),
        ({"adapt": True}, "lmmse", "adapt needs a fading"),
        ({"channel": Channel("rayleigh", 10**9)}, "lmmse", "at most"),
        ({}, "lmse", "Did you mean 'lmmse'"),
    ],
)
def test_bad_links(five, options, receiver, message):
    with pytest.raises(ValueError, match=message):
        simulate(Link(five, **options), receiver)
