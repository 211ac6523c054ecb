"""Goodput, rate selection, shaping and the loss budget."""

import numpy as np
import pytest
from helpers import DELAYS, FIVE, assert_rate, claimed
from pytest import approx

import design
from channel import Channel
from txrx import Coding, Link, Receiver, simulate

ONE = design.optimal([1], 1)


@pytest.mark.parametrize("snr_db", [0, 5, 10, 15, 20, 25])
def test_the_gap_to_the_sum_rate(five, snr_db):
    uniform, shaped = (
        simulate(
            Link(five, "auto", snr_db=snr_db, coding=Coding(shaping=on), measure_channel=False),
            "sic",
            symbols=250_000,
        )[0]
        for on in (False, True)
    )
    for row, label in ((uniform, "`ldpc`, uniform"), (shaped, "`ldpc`, shaped")):
        # The claim's own run is three times as long, and it is rounded.
        error = row.gap_db_se * np.hypot(1, 3**-0.5)
        assert row.gap_db == approx(claimed(label)[snr_db // 5], abs=3 * error + 0.005)
    assert shaped.goodput_high >= uniform.goodput_low
    for row in (uniform, shaped):
        assert row.bler <= 2e-2
        assert row.goodput < row.bit_information <= row.information + 1e-6 < row.sum_rate
        assert sum(step.bits for step in row.budget) == approx(row.capacity - row.goodput)
        assert sum(step.db for step in row.budget[1:]) == approx(row.gap_db)
        to_capacity = row.snr_db - 10 * np.log10(2**row.goodput - 1)
        assert sum(step.db for step in row.budget) == approx(to_capacity, abs=0.005)
        noise = 65 / 10 ** ((row.snr_db - row.gap_db) / 10)
        assert five.allocation.sum_rate(noise, "complex") == approx(row.goodput, rel=2e-4)


def test_a_large_system():
    link = Link(design.optimal([10] * 160, 128, 1), "auto", coding=Coding(), measure_channel=False)
    row = simulate(link, "sic", symbols=40_000)[0]
    assert row.gap_db < 3.5 and row.bler <= 2e-2


def test_each_receiver_gets_its_own_rates(five):
    link = Link(five, "auto", coding=Coding())
    results = simulate(link, ["lmmse", "sic", Receiver("lmmse", rates="sic")], symbols=20_000)
    lmmse, sic, forced = results
    assert [row.rates_for for row in results] == ["lmmse", "sic", "sic"]
    assert sic.streams[7].payload_bits > 3 * lmmse.streams[7].payload_bits
    assert forced.streams[7].bler == 1
    assert "uses the code rates chosen for sic" in str(results)


@pytest.mark.parametrize("ratio", [1, 1.2])
def test_colliding_streams_with_the_same_code_are_told_apart(ratio):
    link = Link(design.optimal([ratio, 1], 1, 1), "auto", snr_db=10, coding=Coding())
    assert simulate(link, "lmmse", symbols=10**6)[0].bler <= 2e-2


def test_weak_streams_get_low_rates():
    row = simulate(Link(ONE, "auto", snr_db=-15, coding=Coding()), symbols=10**6)[0]
    assert 0.3 * row.sum_rate < row.goodput and row.bler <= 2e-2


@pytest.mark.parametrize("failed", ["soft", "interference"])
def test_an_overloaded_first_stream_hurts_the_next(failed):
    def second_user(first):
        link = Link(
            design.optimal([12, 10], 1, 1), [first, "qpsk"], noise=2, coding=Coding(rate=0.4)
        )
        return simulate(link, [Receiver("sic", failed=failed), "sic-ideal"], symbols=50_000)

    assert [row.users[1].bler for row in second_user("qpsk")] == [0, 0]
    real, ideal = second_user("256qam")
    assert (real.users[0].bler, real.users[1].bler, ideal.users[1].bler) == (1, 1, 0)


@pytest.mark.parametrize(
    ("built", "channel"),
    [
        (design.optimal(FIVE, 8, 2, delays=DELAYS), Channel(delays=DELAYS)),
        (design.optimal(FIVE, 8, 2), Channel(taps=[1, 0.5], frame=8)),
        (design.optimal(FIVE, 8, 2), Channel("rayleigh", 8)),
        (design.fdma(FIVE, 8, 2), Channel()),
        (design.tdma(FIVE, 8, 2), Channel("rician", 64)),
    ],
)
def test_decode_and_cancel_on_every_channel(built, channel):
    row = simulate(Link(built, "auto", channel=channel, coding=Coding()), "sic", symbols=60_000)[0]
    assert row.bler_low <= 1e-2 and row.bler < 0.05
    assert 0.8 * row.theory < row.goodput < row.information


def test_padding_counts_in_the_rate_but_not_the_ber():
    row = simulate(
        Link(ONE, "64qam", snr_db=30, coding=Coding(rate=0.5, block_length=1000)), symbols=167_000
    )[0]
    assert (row.blocks, row.bits, row.bler) == (1000, 484_000, 0)
    assert row.goodput == approx(484 / 167)
    assert row.bler_high == approx(3.68e-3, rel=1e-3)
    assert row.ber_high > 0 and row.goodput_low < row.goodput and row.goodput_se > 0


def test_bler_never_rises_again():
    links = [
        Link(ONE, "16qam", snr_db=snr, coding=Coding(rate=0.5, block_symbols=200))
        for snr in (-40, 10, 20, 40, 120)
    ]
    dead, *alive = simulate(links, symbols=20_000)
    assert (dead.bler, dead.goodput, dead.gap_db) == (1, 0, None)
    assert_rate(dead, "ber", 0.5)
    assert [row.bler for row in alive] == [0] * 4


class Repeat:
    k, n = 40, 120

    def encode(self, bits):
        return np.tile(bits, 3)

    def decode(self, llrs):
        return llrs.reshape(len(llrs), 3, -1).sum(axis=1) < 0


@pytest.mark.parametrize("code", [Repeat(), "convolutional"])
def test_other_codes_cancel_too(code):
    link = Link(design.optimal([8, 1], 1, 1), ["qpsk", "16qam"], snr_db=30, coding=Coding(code))
    lmmse, sic = simulate(link, ["lmmse", "sic"], symbols=3000)
    assert (lmmse.users[1].bler, sic.bler) == (1, 0)


def test_iterating_lowers_the_bler(rng):
    built = design.from_family("gaussian", [1] * 10, 8, 1, rng=rng)
    link = Link(built, "qpsk", snr_db=9, coding=Coding(rate=0.6, block_symbols=256))
    lmmse, once, idd = simulate(
        link, ["lmmse", Receiver("idd", iterations=1), "idd"], symbols=10_000
    )
    assert once.bler == approx(lmmse.bler, abs=0.01)
    assert idd.bler_high < lmmse.bler_low / 2
    assert idd.information is None
