"""Rate splitting and time sharing: each user at a chosen rate."""

import numpy as np
import pytest
from helpers import DELAYS, FIVE, assert_measured
from pytest import approx

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Receiver, simulate
from txrx.errors import Notice

FDMA_RATES = [0.864858, 0.741342, 0.669694, 0.468786, 0.200908]


def rates_of(layers, noise=1.0, **more):
    by_stream = design.sic_rates(layers.design, noise, stream_order=layers.stream_order, **more)
    return layers.design.per_user(by_stream)


def test_the_five_user_example_splits_one_stream(five):
    layers = design.rate_splitting(five)
    shared = layers.stream_order[7:]
    assert layers.design.powers[shared] == approx([1.7628, 3, 0.2372], abs=1e-4)
    assert list(layers.design.users[shared]) == [3, 4, 3]
    assert rates_of(layers) == approx(FDMA_RATES, abs=1e-6)


@pytest.mark.parametrize("seed", range(60))
def test_layers_meet_any_point_on_the_face(seed):
    rng = np.random.default_rng(seed)
    users, gain, noise = rng.integers(1, 9), rng.integers(1, 7), 10 ** rng.uniform(-2, 2)
    system = (10 ** rng.uniform(-1, 1, users), gain, rng.integers(1, 4, users))
    if seed % 2:
        built, rates = design.optimal(*system, split=["fewest", "equal"][seed % 4 // 2]), None
        target = built.allocation.user_rates(noise)
    else:
        built = design.from_family("gaussian", *system, rng=rng)
        # One corner, a point on an edge, or one inside the face.
        weights = rng.dirichlet(np.ones(seed // 2 % 3 * 3 or 1))
        corners = [design.sic_rates(built, noise, order=rng.permutation(users)) for _ in weights]
        rates = target = built.per_user(weights @ corners)
    layers = design.rate_splitting(built, noise, rates=rates)
    assert rates_of(layers, noise) == approx(target, abs=1e-9)
    assert np.bincount(layers.origins, layers.design.powers) == approx(built.powers)
    if len(built.users) == users:
        assert len(layers.origins) <= 2 * users - 1
    phases = design.time_sharing(built, noise, rates=rates)
    shared = sum(part * design.sic_rates(built, noise, order=order) for part, order in phases)
    assert built.per_user(shared) == approx(target, abs=1e-9) and len(phases) <= users


@pytest.mark.parametrize("gain", [1, 23])
def test_a_group_of_32_users(gain, rng):
    built = design.optimal(rng.uniform(0.8, 1, 32), gain, 1)
    layers = design.rate_splitting(built)
    assert rates_of(layers) == approx(built.allocation.user_rates(), abs=1e-9)
    assert len(layers.origins) <= 63


@pytest.mark.parametrize("method", [design.rate_splitting, design.time_sharing])
def test_points_off_the_face_are_refused_with_the_users(five, method):
    with pytest.raises(ValueError, match=r"users \[4\] ask for 0\.4 bit/chip.* at most 0\.290"):
        method(five, rates=[*FDMA_RATES[:3], 0.269694, 0.4])
    with pytest.raises(ValueError, match=r"users \[0, 2\] ask for 3 "):
        method(design.optimal([1, 1, 1], 1, 1), 0.05, rates=[1.5, -3 + np.log2(61) / 2 + 0.1, 1.5])
    with pytest.raises(ValueError, match=r"add up to the sum rate.*2\.94559"):
        method(five, rates=np.multiply(FDMA_RATES, 0.9))
    method(five, rates=np.round(FDMA_RATES, 4))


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
