"""Time sharing and rate splitting reach any point on the sum-rate face, and no other."""

import numpy as np
import pytest
from helpers import FDMA_RATES, FIVE
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import design


@given(st.integers(0, 10**6), st.sampled_from(["fewest", "equal"]))
def test_time_sharing_reaches_the_fdma_point(seed, split):
    rng = np.random.default_rng(seed)
    users = rng.integers(1, 10)
    built = design.optimal(rng.exponential(5, users), 6, rng.integers(1, 4, users), split=split)
    schedule = design.time_sharing(built)
    rates = sum(part * design.sic_rates(built, order=order) for part, order in schedule)
    assert len(schedule) <= users
    assert min(part for part, _ in schedule) > 0
    assert built.per_user(rates) == approx(built.allocation.user_rates(), abs=1e-7)


def test_time_sharing_refuses_a_design_that_falls_short(rng):
    with pytest.raises(ValueError, match="must be optimal"):
        design.time_sharing(design.from_family("random", FIVE, 8, 2, rng=rng))


def rates_of(layers, noise=1.0, **more):
    by_stream = design.sic_rates(layers.design, noise, stream_order=layers.stream_order, **more)
    return layers.design.per_user(by_stream)


def test_the_five_user_example_splits_one_stream(five):
    layers = design.rate_splitting(five)
    shared = layers.stream_order[7:]
    assert layers.design.powers[shared] == approx([1.7628, 3, 0.2372], abs=1e-4)
    assert list(layers.design.users[shared]) == [3, 4, 3]
    assert rates_of(layers) == approx(FDMA_RATES, abs=1e-6)


@pytest.mark.slow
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


@pytest.mark.parametrize(
    ("powers", "gain", "delays"),
    [
        ([1e6, 1e5, 0.02, 0.03], 7, [1, 6, 2, 3]),
        ([0.7, 3e7, 0.005, 10], 6, [3, 0, 5, 2]),
        ([9e6, 0.001, 20, 0.009, 7e4, 2], 6, None),
    ],
)
def test_rate_splitting_ends_where_rounding_hides_all_progress(powers, gain, delays):
    built = design.optimal(powers, gain, delays=delays)
    layers = design.rate_splitting(built, delays=delays)
    assert rates_of(layers, delays=delays) == approx(built.allocation.user_rates(), abs=1e-8)
