"""Rates, energy and errors are counted for what was sent, and losses are named for their cause."""

import numpy as np
import pytest
from helpers import ONE, TWO, assert_budget_adds_up, assert_measured, assert_rate, detect, rayleigh
from pytest import approx
from scipy.special import exp1

import design
from channel import Channel
from txrx import Coding, Link, Modem, Receiver, simulate
from txrx.metrics.statistics.intervals import rate_interval
from txrx.metrics.statistics.tally import Ratio

FOLLOWS_THE_FADES = Coding(adapt_rates=True)


def steps_of(row):
    return {step.step: step for step in row.budget}


def test_the_channels_information_weighs_fades_by_their_length():
    link = Link(TWO, "auto", snr_db=8, channel=rayleigh(1024), coding=FOLLOWS_THE_FADES)
    row = simulate(link, "sic", symbols=1024 * 300)[0]
    # The same fades, and SIC loses next to nothing. Weighing by samples gave 7% less.
    assert row.channel_information == approx(row.information, rel=0.025)
    assert_measured(row, "channel_information", 2.42)


def test_silent_streams_are_back_off_and_send_no_energy():
    channel = rayleigh(256, feedback_correlation=0.8)
    link = Link(ONE, "auto", snr_db=10, channel=channel, coding=FOLLOWS_THE_FADES)
    row = simulate(link, symbols=256 * 300)[0]
    assert steps_of(row)["receiver"].db == approx(0, abs=1e-6)
    assert_measured(row, "theory", np.exp(0.1) * exp1(0.1) / np.log(2))
    assert_rate(row, "outage", 1 - np.exp(-(np.sqrt(11) - 1) / 10))
    share_on = row.blocks / 300
    assert share_on < 0.6
    assert row.ebn0_db == approx(10 + 10 * np.log10(share_on * row.symbols / row.bits))
    assert_budget_adds_up(row)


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


def test_ebn0_goes_by_the_reference_rate_on_several_antennas():
    link = Link(design.optimal([1] * 4, 1, 1), snr_db=20, channel=rayleigh(1, antennas=4))
    row = simulate(link, symbols=20_000)[0]
    assert row.ebn0_db == approx(20 - 10 * np.log10(row.sequence_rate))
    assert row.ebn0_db == approx(6.56, abs=0.03)
    (same,) = link.sweep(ebn0_db=[6.56])
    assert simulate(same, symbols=10)[0].snr_db == approx(20, abs=0.05)


def test_ebn0_goes_by_the_entropy_of_uncoded_shaped_symbols():
    probabilities = np.array([0.05, 0.45, 0.45, 0.05])
    shaped = Modem([-3, -1, 1, 3], labels=[0, 1, 3, 2], probabilities=probabilities)
    snr_db = 10 + 10 * np.log10(2 * -probabilities @ np.log2(probabilities))
    assert snr_db == approx(16.02 - 1.34, abs=0.01)
    assert simulate(Link(ONE, shaped, ebn0_db=10), symbols=10)[0].snr_db == approx(snr_db)
    assert simulate(Link(ONE, shaped, snr_db=snr_db), symbols=10)[0].ebn0_db == approx(10)


def test_multipath_is_not_called_a_code_limit():
    link = Link(ONE, "auto", snr_db=15, channel=Channel(taps=[1, 0.8]), coding=Coding())
    row = simulate(link, symbols=8192)[0]
    assert list(steps_of(row))[:2] == ["flat reference", "multipath, sequences"]
    assert not any("code limits" in name for name in steps_of(row))
    assert_budget_adds_up(row)


def test_a_multilevel_codes_own_loss_is_not_negative():
    coding = Coding("long-ldpc", shaping=True, adapt_rates=True)
    link = Link(ONE, "auto", snr_db=20, channel=Channel("rician", 4096, 100), coding=coding)
    row = simulate(link, Receiver("lmmse", pilots=4), symbols=4096 * 8)[0]
    assert 0.03 < steps_of(row)["code and overhead"].bits < 0.3
    assert_budget_adds_up(row)


def test_light_failures_do_not_lower_the_limit_on_the_bit_error_rate():
    blocks, bits = 10**6, 1000

    def limit(*failures):
        errors = np.pad(np.array(failures, float), (0, blocks - len(failures)))
        return rate_interval(Ratio.of(errors, bits), burst=bits / 2)[1]

    assert limit() <= limit(2) <= limit(2, 3)
    assert limit(2, 3) > (2 + 3 + bits / 2) / (blocks * bits)
