"""Designs that follow each fade, by the built-in rule or a user's."""

import numpy as np
import pytest
from helpers import DELAYS, FIVE, assert_measured, rayleigh, shaped
from pytest import approx

import design
from channel import Channel
from txrx import Coding, Link, simulate
from txrx.adaptation.redesign import optimal_signatures
from txrx.errors import Notice
from txrx.link.spec import layout_of


@pytest.mark.parametrize("split", ["fewest", "equal"])
@pytest.mark.parametrize(
    ("powers", "gain", "codes"), [(FIVE, 8, 2), ([1] * 7, 4, 1), ([5, 1], 6, 4)]
)
def test_the_redesign_of_many_fades_is_that_of_each(powers, gain, codes, split):
    built = design.optimal(powers, gain, codes, split=split)
    layout = layout_of(Link(built, channel=rayleigh(1), adapt=True))
    gains = np.vstack(
        [np.ones(len(powers)), np.random.default_rng(2).exponential(size=(60, len(powers)))]
    )
    for own, signatures in zip(gains, optimal_signatures(layout, gains), strict=True):
        wanted = design.optimal(own * powers, gain, codes, split=split)
        arriving = signatures * np.sqrt(own[layout.users])
        assert arriving[:, arriving.any(axis=0)] == pytest.approx(wanted.matrix, abs=1e-9)


@pytest.mark.parametrize("make", [design.optimal, design.fdma, design.tdma])
def test_design_rule_contract(make, rng):
    """Each built-in redesign passes the checks on a user's rule, with the same result."""
    built = make([3, 2, 1], 4, 2)
    links = [
        Link(built, channel=Channel("rayleigh", 20), adapt=adapt)
        for adapt in (True, built.redesign)
    ]
    built_in, own = simulate(links, symbols=600)
    for first, second in zip([built_in, *built_in.streams], [own, *own.streams], strict=True):
        for field in ("theory", "information", "sinr_db"):
            assert second[field] == pytest.approx(first[field], rel=1e-5)


@pytest.mark.slow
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


def test_a_stream_that_is_switched_off_sends_nothing():
    coding = Coding(rate=0.5, block_symbols=256)
    link = Link(
        design.tdma([1, 1], 2, 2),
        "qpsk",
        snr_db=60,
        channel=rayleigh(256),
        adapt=True,
        coding=coding,
    )
    row = simulate(link, symbols=25_600)[0]
    assert (row.bler, row.blocks, row.goodput) == (0, 200, 240 / 256)
    # In half of the fades one user gets both slots, and the other's power is not sent.
    power_sent = 10 ** ((row.ebn0_db - 60) / 10) * 240 / 256
    assert power_sent == approx(0.75, abs=4 * 0.25 / 100**0.5)


@pytest.mark.slow
def test_adapting_to_short_fades_is_no_worse_and_says_that_rates_stay(five):
    fixed = simulate(shaped(five, rayleigh(32)), "sic", symbols=200_000)[0]
    with pytest.warns(Notice, match="do not fit in fades of 32"):
        link = shaped(five, rayleigh(32), adapt=True)
    adapted = simulate(link, "sic", symbols=200_000)[0]
    assert adapted.gap_db < fixed.gap_db and adapted.bler <= 2e-2
