"""The loss budget adds up, and names each loss for its cause."""

import numpy as np
import pytest
from helpers import (
    FOLLOWS_THE_FADES,
    ONE,
    assert_budget_adds_up,
    assert_measured,
    assert_rate,
    rayleigh,
    shaped,
    step,
)
from pytest import approx
from scipy.special import exp1

from channel import Channel
from txrx import Coding, Link, Receiver, simulate


def steps_of(row):
    return {step.step: step for step in row.budget}


@pytest.mark.slow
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


def test_multipath_is_not_called_a_code_limit():
    link = Link(ONE, "auto", snr_db=15, channel=Channel(taps=[1, 0.8]), coding=Coding())
    row = simulate(link, symbols=8192)[0]
    assert list(steps_of(row))[:2] == ["flat reference", "multipath, sequences"]
    assert not any("code limits" in name for name in steps_of(row))
    assert_budget_adds_up(row)


@pytest.mark.slow
def test_a_multilevel_codes_own_loss_is_not_negative():
    coding = Coding("long-ldpc", shaping=True, adapt_rates=True)
    link = Link(ONE, "auto", snr_db=20, channel=Channel("rician", 4096, 100), coding=coding)
    row = simulate(link, Receiver("lmmse", pilots=4), symbols=4096 * 8)[0]
    assert 0.03 < steps_of(row)["code and overhead"].bits < 0.3
    assert_budget_adds_up(row)


def test_the_back_off_for_outage_has_its_own_step(five):
    row = simulate(shaped(five, rayleigh(4096)), "sic", symbols=200_000)[0]
    assert step(row, "back-off for outage").db > 15 and 0 < step(row, "alphabet").db < 3
    assert_budget_adds_up(row)
