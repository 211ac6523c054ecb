"""Errors, bits and SINRs are counted for what was sent."""

import numpy as np
import pytest
from helpers import FOLLOWS_THE_FADES, ONE, ONE_UNLIMITED, assert_rate, detect, rayleigh
from pytest import approx
from scipy import stats

import design
from txrx import Coding, Link, simulate


def test_symbol_error_rate():
    axis = 1.5 * stats.norm.sf(np.sqrt(10**1.2 / 5))
    for receiver in ("lmmse", "map", detect):
        row = simulate(Link(ONE_UNLIMITED, "16qam", snr_db=12), receiver)[0]
        assert_rate(row, "ser", 1 - (1 - axis) ** 2)
    assert_rate(
        simulate(Link(ONE_UNLIMITED, "8psk"), lambda chips, state: 0 * chips)[0], "ser", 7 / 8
    )


def test_padding_counts_in_the_rate_but_not_the_ber():
    row = simulate(
        Link(ONE_UNLIMITED, "64qam", snr_db=30, coding=Coding(rate=0.5, block_length=1000)),
        symbols=167_000,
    )[0]
    assert (row.blocks, row.bits, row.bler) == (1000, 484_000, 0)
    assert row.goodput == approx(484 / 167)
    assert row.bler_high == approx(3.68e-3, rel=1e-3)
    assert row.ber_high > 0 and row.goodput_low < row.goodput and row.goodput_se > 0


def test_bler_never_rises_again():
    links = [
        Link(ONE_UNLIMITED, "16qam", snr_db=snr, coding=Coding(rate=0.5, block_symbols=200))
        for snr in (-40, 10, 20, 40, 120)
    ]
    dead, *alive = simulate(links, symbols=20_000)
    assert (dead.bler, dead.goodput, dead.gap_db) == (1, 0, None)
    assert_rate(dead, "ber", 0.5)
    assert [row.bler for row in alive] == [0] * 4


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["sic-ideal", "decorrelator"])
def test_a_stream_makes_no_errors_in_the_fades_in_which_it_is_off(receiver):
    """Fades so short that one unit of the standard error holds several."""
    link = Link(design.tdma([1, 1], 2, 2), "qpsk", snr_db=60, channel=rayleigh(4), adapt=True)
    row = simulate(link, receiver, symbols=8192)[0]
    assert row.bits == 8192 * 2 * 2
    assert row.ser < 1e-3 and row.ber < 1e-3


def test_a_stream_that_is_never_on_has_no_sinr():
    link = Link(ONE, "auto", snr_db=-40, channel=rayleigh(256), coding=FOLLOWS_THE_FADES)
    for row in simulate(link, ["lmmse", detect], symbols=1024):
        assert (row.goodput, row.sinr_db, row.ber) == (0, None, None)
