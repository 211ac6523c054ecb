import numpy as np
import pytest
from helpers import DELAYS, FIVE, assert_measured, assert_rate
from pytest import approx
from scipy.special import exp1

import design
from channel import Channel, white_noise
from design.algebra import lmmse_filter
from txrx import Link, Receiver, simulate
from txrx.numerics.block_filters import lmmse_filters

ONE = design.optimal([1], 1)
BPSK_AT_10_DB = (1 - np.sqrt(10 / 11)) / 2


def test_bpsk_in_rayleigh_fading():
    row = simulate(Link(ONE, "bpsk", ebn0_db=10, channel=Channel("rayleigh", 1)), symbols=300_000)[
        0
    ]
    assert approx(2.327e-2, abs=1e-5) == BPSK_AT_10_DB
    assert_rate(row, "ber", BPSK_AT_10_DB)
    assert row.ber_high - row.ber_low < 0.002


def test_twenty_fades_give_a_wide_interval():
    link = Link(ONE, "bpsk", ebn0_db=10, channel=Channel("rayleigh", 1000))
    rows = [simulate(link, symbols=20_000, seed=seed)[0] for seed in range(100)]
    assert np.mean([row.ber_low <= BPSK_AT_10_DB <= row.ber_high for row in rows]) >= 0.95


@pytest.mark.parametrize("coherence", [1, 20])
def test_ergodic_rate_and_outage(coherence):
    link = Link(ONE, snr_db=10, channel=Channel("rayleigh", coherence), outage_rate=2)
    row = simulate(link, symbols=200_000)[0]
    for field in ("information", "channel_information", "theory", "capacity"):
        assert_measured(row, field, np.exp(0.1) * exp1(0.1) / np.log(2))
    assert_rate(row, "outage", 1 - np.exp(-0.3))
    assert_measured(row, "sinr_db", 10)


def test_ebn0_uses_the_ergodic_rate():
    row = simulate(Link(ONE, ebn0_db=10, channel=Channel("rayleigh", 1)), symbols=10)[0]
    snr = 10 ** (row.snr_db / 10)
    assert snr / (np.exp(1 / snr) * exp1(1 / snr) / np.log(2)) == approx(10, rel=0.002)


@pytest.mark.parametrize("delays", [None, DELAYS])
def test_adapting_reaches_the_sum_rate_of_every_fade(delays):
    built, channel = (
        design.optimal(FIVE, 8, 2, delays=delays),
        Channel("rayleigh", 40, delays=delays),
    )
    fixed, adapted = (
        simulate(Link(built, channel=channel, adapt=on), "sic-ideal", symbols=12_000)[0]
        for on in (False, True)
    )
    assert adapted.theory == approx(adapted.sum_rate)
    assert fixed.theory < fixed.sum_rate - 0.05
    assert_measured(adapted, "information", adapted.theory)


def test_streams_switched_off_send_no_bits():
    built = design.tdma([1, 1], 4, slots=4)
    row = simulate(
        Link(built, "qpsk", snr_db=60, channel=Channel("rayleigh", 10), adapt=True), symbols=1000
    )[0]
    assert (row.bits, row.bit_errors) == (1000 * 4 * 2, 0)


def test_fast_fading_with_multipath(five):
    link = Link(five, channel=Channel("rician", 1, delays=DELAYS, taps=[1, 0.5]))
    for row in simulate(link, ["lmmse", "sic-ideal"], symbols=4000):
        assert_measured(row, "information", row.theory)


def test_imperfect_knowledge_costs_rate(five):
    link = Link(five, snr_db=10, channel=Channel("rayleigh", 50))
    options = [{}, {"pilots": 1}, {"pilots": 25}, {"noise_error_db": -10}]
    exact, few, many, wrong = simulate(
        link, [Receiver("lmmse", **each) for each in options], symbols=50_000
    )
    assert few.information_diff_high < -exact.information / 50
    assert 0.48 < many.information / exact.information < 0.5
    assert wrong.information_diff_high < 0
    assert few.theory is None


def test_the_estimator_knows_its_own_error(rng):
    drawn = Channel("rayleigh", delays=[0, 2], taps=[1, 1]).draw(2, 4, 20_000, rng)
    pilots, noise = (
        white_noise((2, 12), 1, rng, complex),
        white_noise((20_000, 1, 12), 2, rng, complex),
    )
    estimate, errors = drawn.estimated(pilots, noise, 2, np.full((2, 2), 0.5))
    assert np.mean(np.abs(estimate.taps - drawn.taps) ** 2, axis=(0, 1)).sum(1) == approx(
        errors, rel=4 / 20_000**0.5
    )


@pytest.mark.parametrize("shape", [(8, 10), (8, 3), (40, 50), (40, 7)])
def test_block_filters_equal_the_plain_ones(shape, rng):
    a = white_noise((3, *shape), 10, rng, complex)
    for fast, plain in zip(lmmse_filters(a), lmmse_filter(a), strict=True):
        assert fast == approx(plain, abs=1e-10)
