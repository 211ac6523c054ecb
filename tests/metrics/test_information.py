"""The information at a receiver's output, and the channel's own."""

import numpy as np
import pytest
from helpers import (
    FIVE_USERS,
    FOLLOWS_THE_FADES,
    ONE_UNLIMITED,
    PAIRS,
    TWO,
    assert_measured,
    detect,
    rayleigh,
)
from pytest import approx

import design
from channel import Channel
from txrx import Link, simulate


def test_16qam_stops_at_four_bits():
    row = simulate(Link(ONE_UNLIMITED, "16qam", snr_db=40))[0]
    for field in ("information", "bit_information", "channel_information"):
        assert 4 - 1e-6 < row[field] <= 4
    assert row.ber == 0 < row.ber_high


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


def test_users_add_up_when_one_is_clipped():
    def liar(chips, state):
        gain = np.diag(detect(state.matrix.T, state)).real
        return detect(chips, state) / gain, (1 / gain - 1) * [1, 1e-3]

    row = simulate(Link(design.optimal([1, 1], 2, 1), snr_db=10), liar, symbols=5000)[0]
    assert row.users[1].information == 0 and row.information == row.users[0].information
    assert_measured(row.users[0], "information", np.log2(11) / 4)
    weak = simulate(Link(design.optimal([1] * 64, 64, 1), snr_db=-50), symbols=5000)[0]
    assert sum(user.information for user in weak.users) == approx(weak.information)
    assert_measured(weak, "information", weak.theory)


@pytest.mark.slow
def test_the_channels_information_weighs_fades_by_their_length():
    link = Link(TWO, "auto", snr_db=8, channel=rayleigh(1024), coding=FOLLOWS_THE_FADES)
    row = simulate(link, "sic", symbols=1024 * 300)[0]
    # The same fades, and SIC loses next to nothing. Weighing by samples gave 7% less.
    assert row.channel_information == approx(row.information, rel=0.025)
    assert_measured(row, "channel_information", 2.42)


@pytest.mark.slow
@pytest.mark.parametrize("built", [FIVE_USERS, PAIRS])
@pytest.mark.parametrize("channel", [Channel(), rayleigh(4)])
def test_a_share_of_the_samples_gives_the_channels_information(built, channel):
    share, whole = (
        simulate(Link(built, "qpsk", channel=channel, measure_channel=how), symbols=30_000)[0]
        for how in (True, "all")
    )
    assert share.information == whole.information
    assert whole.channel_information_se <= share.channel_information_se * 1.2
    assert share.channel_information == pytest.approx(
        whole.channel_information, abs=4 * share.channel_information_se
    )
