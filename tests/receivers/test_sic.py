"""Successive interference cancellation: uncoded, coded and ideal, and its order."""

import numpy as np
import pytest
from helpers import DELAYS, FIVE, assert_measured, rayleigh
from pytest import approx

import design
from channel import Channel
from txrx import Coding, Link, Receiver, simulate


def test_sic_cancels_its_own_decisions():
    link = Link(design.optimal([4, 1], 1, 1), "bpsk", snr_db=14)
    hard, ideal, lmmse = simulate(link, [Receiver("sic", decisions="hard"), "sic-ideal", "lmmse"])
    assert ideal.users[1].ber_high < hard.users[1].ber_low
    assert hard.users[1].ber_high < lmmse.users[1].ber_low


def test_two_users_in_either_order():
    link = Link(design.optimal([4, 1], 1, 1), baseband="complex")
    rows = simulate(link, ["sic-ideal", Receiver("sic-ideal", order=[1, 0])])
    for row, rates in zip(rows, [(np.log2(3), 1), (np.log2(5), np.log2(1.2))], strict=True):
        for user, rate in zip(row.users, rates, strict=True):
            assert_measured(user, "information", rate)


def test_the_schedule_gives_each_user_its_fdma_rate(five):
    row = simulate(Link(five), "time-sharing-ideal", symbols=500_000)[0]
    for user, rate in zip(
        row.users, [0.864858, 0.741342, 0.669694, 0.468786, 0.200908], strict=True
    ):
        assert_measured(user, "information", rate)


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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("delays", [None, [0, 1, 1]])
@pytest.mark.parametrize("modulation", ["qpsk", ["qpsk", "16qam", "8psk"]])
def test_ordering_for_each_fade_lowers_the_error_rate(modulation, delays, rng):
    built = design.from_family("gaussian", [1] * 3, 3, 1, baseband="complex", rng=rng)
    link = Link(
        built, modulation, snr_db=22, channel=rayleigh(8, delays=delays), measure_channel=False
    )
    names = [
        Receiver(use, order=order) for use in ("sic", "sic-ideal") for order in (None, "per-fade")
    ]
    fixed, ordered, ideal, ideal_ordered = simulate(link, names, symbols=16_000)
    assert ordered.ber_diff_high < 0
    assert ordered.theory == approx(ideal_ordered.theory) == approx(fixed.sequence_rate)
    assert ideal_ordered.ber < ideal.ber


def test_ordering_for_each_fade_with_codes():
    built, per_fade = design.optimal([1, 1], 1, 1), Receiver("sic", order="per-fade")
    link = Link(
        built, "qpsk", snr_db=20, channel=rayleigh(256), coding=Coding(rate=0.5, block_symbols=128)
    )
    assert simulate(link, ["sic", per_fade], symbols=256 * 100)[1].bler_diff_high < -0.1
    with pytest.raises(ValueError, match="whole blocks in a fade"):
        simulate(Link(built, "auto", channel=rayleigh(8), coding=Coding()), per_fade)
