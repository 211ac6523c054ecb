"""Measured values against closed forms, in fading on one antenna or several."""

import numpy as np
import pytest
from helpers import BPSK_AT_10_DB, DELAYS, ONE_UNLIMITED, assert_measured, assert_rate
from pytest import approx
from scipy.special import exp1

from channel import Channel
from txrx import Link, simulate


def test_bpsk_in_rayleigh_fading():
    row = simulate(
        Link(ONE_UNLIMITED, "bpsk", ebn0_db=10, channel=Channel("rayleigh", 1)), symbols=300_000
    )[0]
    assert approx(2.327e-2, abs=1e-5) == BPSK_AT_10_DB
    assert_rate(row, "ber", BPSK_AT_10_DB)
    assert row.ber_high - row.ber_low < 0.002


@pytest.mark.parametrize("coherence", [1, 20])
def test_ergodic_rate_and_outage(coherence):
    link = Link(ONE_UNLIMITED, snr_db=10, channel=Channel("rayleigh", coherence), outage_rate=2)
    row = simulate(link, symbols=200_000)[0]
    for field in ("information", "channel_information", "theory", "capacity"):
        assert_measured(row, field, np.exp(0.1) * exp1(0.1) / np.log(2))
    assert_rate(row, "outage", 1 - np.exp(-0.3))
    assert_measured(row, "sinr_db", 10)


@pytest.mark.slow
def test_fast_fading_with_multipath(five):
    link = Link(five, channel=Channel("rician", 1, delays=DELAYS, taps=[1, 0.5]))
    for row in simulate(link, ["lmmse", "sic-ideal"], symbols=4000):
        assert_measured(row, "information", row.theory)


@pytest.mark.slow
@pytest.mark.parametrize(("antennas", "rate"), [(1, 2.9065), (2, 4.0586), (4, 5.1811)])
def test_one_user_on_several_antennas(antennas, rate):
    link = Link(ONE_UNLIMITED, snr_db=10, channel=Channel("rayleigh", 1, antennas=antennas))
    row = simulate(link, symbols=400_000)[0]
    for field in ("information", "channel_information", "theory", "capacity"):
        assert_measured(row, field, rate, relative=0.005)
    assert_measured(row, "gap_db", 0)


@pytest.mark.slow
def test_bpsk_on_two_antennas():
    link = Link(ONE_UNLIMITED, "bpsk", snr_db=10, channel=Channel("rayleigh", 1, antennas=2))
    assert_rate(simulate(link, symbols=10**6)[0], "ber", 1.599e-3)
