"""Links that give each user a chosen rate, by rate splitting or time sharing."""

import numpy as np
import pytest
from helpers import DELAYS, FDMA_RATES, FIVE, assert_measured
from pytest import approx

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Receiver, simulate
from txrx.errors import Notice


@pytest.mark.slow
@pytest.mark.parametrize("sharing", ["rate-splitting", "time-sharing"])
@pytest.mark.parametrize("delays", [None, DELAYS])
def test_gaussian_streams_measure_their_fdma_rates(sharing, delays):
    link = Link(
        design.optimal(FIVE, 8, 2, delays=delays), sharing=sharing, channel=Channel(delays=delays)
    )
    for user, rate in zip(
        simulate(link, "sic-ideal", symbols=60_000)[0].users, FDMA_RATES, strict=True
    ):
        assert_measured(user, "information", rate)
        assert user.theory == approx(rate, abs=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("sharing", ["rate-splitting", "time-sharing"])
def test_real_codes_give_each_user_most_of_its_fdma_rate(five, sharing):
    coding = Coding("long-ldpc", shaping=True, block_symbols=16_384)
    link = Link(five, "auto", coding=coding, sharing=sharing, measure_channel=False)
    row = simulate(link, "sic", symbols=21 * 16_384)[0]
    assert all(user.goodput >= 0.88 * user.fdma_rate for user in row.users)


def test_a_chosen_point_on_a_channel_with_unknown_gains():
    channel, total = Channel(gains_db=[0, -10 * np.log10(2)]), np.log2(1 + 15) / 2
    link = Link(
        design.optimal([10, 10], 1, 1),
        channel=channel,
        sharing="rate-splitting",
        rates=[1.2, total - 1.2],
    )
    assert [user.theory for user in simulate(link, "sic-ideal", symbols=100)[0].users] == approx(
        [1.2, 0.8]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channel": "rayleigh"}, "does not fade"),
        ({"modulation": "qpsk"}, "Gaussian streams, or a code"),
        ({"channel": Channel(taps=[1, 1]), "rates": FDMA_RATES}, "must lie in the capacity region"),
        ({"sharing": None, "rates": FDMA_RATES}, "rates need sharing"),
    ],
)
def test_sharing_that_cannot_work_is_refused(five, options, message):
    with pytest.raises(ValueError, match=message):
        Link(five, **{"sharing": "rate-splitting"} | options)


@pytest.mark.slow
@pytest.mark.parametrize("sharing", ["time-sharing", "rate-splitting"])
@pytest.mark.parametrize(
    ("channel", "power_gain"), [(Channel(antennas=2), 2), (Channel(gains_db=-3), 10**-0.3)]
)
def test_the_default_target_allows_for_the_channels_gain(five, sharing, channel, power_gain):
    row = simulate(Link(five, channel=channel, sharing=sharing), "sic-ideal", symbols=200_000)[0]
    right = five.allocation.user_rates(1 / power_gain)
    assert [user.theory for user in row.users] == approx(right, rel=0.01)


def test_a_default_target_off_the_face_is_moved_onto_it(five):
    with pytest.warns(Notice, match="not on the sum-rate face"):
        link = Link(five, channel=Channel(taps=[1, 1]), sharing="rate-splitting")
    row = simulate(link, "sic-ideal", symbols=100)[0]
    assert row.theory == approx(row.sequence_rate)


@pytest.mark.parametrize(
    ("receiver", "message"),
    [
        ("lmmse", "cannot give users the rates that sharing asks for; use 'sic-ideal'"),
        (Receiver("sic-ideal", order=[4, 3, 2, 1, 0]), "leave the order out"),
    ],
)
def test_receivers_that_would_give_other_rates_are_refused(five, receiver, message):
    with pytest.raises(ValueError, match=message):
        simulate(Link(five, sharing="time-sharing"), receiver)


def test_a_scenario_with_sharing_runs_sic_alone_by_default():
    scenario = {"system": {"powers": [3, 1], "gain": 1}, "design": {"sharing": "rate-splitting"}}
    results = txrx.run(scenario | {"run": {"symbols": 100}})
    assert [row.receiver for row in results] == ["sic-ideal"]
