"""Receivers that estimate the channel from pilots, or are told the wrong noise level."""

import numpy as np
from helpers import ONE, assert_rate, notices_are_errors

from channel import Channel
from txrx import Link, Receiver, simulate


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


@notices_are_errors
def test_pilots_on_a_real_channel_in_real_baseband():
    def real_gaussian(fades, users, rng):
        return rng.standard_normal((fades, users))

    link = Link(ONE, "bpsk", snr_db=10, baseband="real", channel=Channel(real_gaussian, 8))
    row = simulate(link, Receiver("lmmse", pilots=2), symbols=100_000)[0]
    # The signs of two jointly Gaussian values, a pilots' mean and a sample, differ this often.
    correlation = 1 / np.sqrt((1 + 0.1 / 2) * (1 + 0.1))
    assert_rate(row, "ber", np.arccos(correlation) / np.pi)
