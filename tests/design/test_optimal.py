"""Allocation, streams and sequences. Reference values are from the formulas of Yun and Cho."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize

import design

SIZES = ["oversized", "oversized", "critical", "undersized", "undersized"]
FIVE = np.array([30, 15, 10, 7, 3.0])


def test_five_user_values(five):
    allocation = five.allocation
    assert allocation.dimensions == approx([2, 2, 2, 1.4, 0.6])
    assert allocation.bandwidths == approx(np.array([1, 1, 1, 0.7, 0.3]) / 8)
    assert allocation.sum_rate() == approx(2.945588073, abs=1e-9)
    assert allocation.capacity() == approx(3.022197060, abs=1e-9)
    assert allocation.sum_rate(baseband="complex") == approx(2 * 2.945588073)
    fdma_point = [0.864858, 0.741342, 0.669694, 0.468786, 0.200908]
    assert allocation.user_rates() == approx(fdma_point, abs=1e-6)
    assert list(allocation.limits_for_capacity) == [4, 2, 2, 1, 1]
    assert five.powers == approx([15, 15, 7.5, 7.5, 5, 5, 5, 2, 3])
    assert design.lmmse_rates(five).sum() == approx(2.734727634, abs=1e-9)
    overlaps = np.abs(five.sequences.T @ five.sequences) > 1e-9
    assert (overlaps.sum(axis=0) == 1).sum() == 7
    assert np.abs(five.sequences) == approx(1)


@pytest.mark.parametrize(
    ("users", "limit", "rate"),
    [(40, 1, 1.612977), (40, 2, 2.913806), (40, 3, 4.097036), (40, 4, 4.323729),
     (80, 1, 3.225955), (80, 2, 4.822829), (160, 1, 5.322379)],
)  # fmt: skip
def test_figure_3(users, limit, rate):
    built = design.optimal([10] * users, 128, limit)
    assert built.allocation.sum_rate() == approx(rate, abs=1e-6)
    assert design.joint_rate(built) == approx(rate, abs=1e-6)


@st.composite
def systems(draw, decades=6):
    users, gain = draw(st.integers(1, 12)), draw(st.integers(1, 16))
    power = st.sampled_from([0, 0.1, 0.1, 0.2, 0.3, 1]) | st.floats(-decades, decades).map(
        lambda exponent: 10**exponent
    )
    powers = draw(st.lists(power, min_size=users, max_size=users).filter(any))
    limit = st.sampled_from([1, 1, 2, 3, 20, np.inf])
    limits = draw(limit | st.lists(limit, min_size=users, max_size=users))
    return np.array(powers), gain, np.array(limits)


@pytest.mark.slow
@settings(max_examples=400)
@given(systems(), st.sampled_from(["fewest", "equal"]), st.sampled_from(["auto", "dct", "random"]))
def test_sequences_reach_the_closed_form(system, split, basis):
    powers, gain, limits = system
    built = design.optimal(*system, split=split, basis=basis, rng=np.random.default_rng(0))
    assert design.joint_rate(built) == approx(built.allocation.sum_rate(), abs=1e-9)
    assert (built.sequences**2).sum(axis=0) == approx(gain)
    assert built.per_user(built.powers) == approx(powers, rel=1e-12, abs=0)
    assert np.all(np.bincount(built.users, minlength=len(powers)) <= limits)


@pytest.mark.slow
@settings(max_examples=400)
@given(systems(), st.sampled_from(["fewest", "equal"]), st.integers(0, 10**6))
def test_delays_cost_nothing(system, split, seed):
    delays = np.random.default_rng(seed).integers(0, system[1], len(system[0]))
    built = design.optimal(*system, split=split, delays=delays)
    assert design.joint_rate(built, delays=delays) == approx(built.allocation.sum_rate(), abs=1e-9)


@pytest.mark.slow
@settings(max_examples=150)
@given(systems(decades=3))
def test_closed_form_equals_a_numerical_optimum(system):
    powers, gain, limits = system
    caps = np.minimum(np.broadcast_to(limits, powers.shape) / gain, 1)[powers > 0]
    active = powers[powers > 0]

    def loss(t):
        slope = np.log1p(active / t) - active / (t + active)
        return -t @ np.log1p(active / t), -slope

    found = minimize(
        loss, caps / len(caps), jac=True, bounds=[(1e-12, cap) for cap in caps], method="SLSQP",
        constraints={"type": "ineq", "fun": lambda t: 1 - t.sum()},
        options={"ftol": 1e-15, "maxiter": 1000},
    )  # fmt: skip
    closed = design.allocate(*system).sum_rate()
    assert closed == approx(-found.fun / (2 * np.log(2)), abs=1e-6)


@given(systems())
def test_capacity_is_reached_exactly_when_nobody_is_oversized(system):
    powers, gain, _ = system
    limits = np.maximum(design.allocate(*system).limits_for_capacity, 1)
    enough = design.allocate(powers, gain, limits)
    assert enough.sum_rate() == approx(enough.capacity())
    assert "oversized" not in enough.sizes
    if limits.max() > 1:
        limits[np.argmax(limits)] -= 1
        assert "oversized" in design.allocate(powers, gain, limits).sizes


def test_leading_axes(rng):
    powers, limits = rng.exponential(size=(3, 4, 6)), [1, 2, np.inf, 1, 3, 1]
    together = design.allocate(powers, 8, limits)
    for index in np.ndindex(3, 4):
        alone = design.allocate(powers[index], 8, limits)
        assert together.sum_rate()[index] == approx(alone.sum_rate())
        assert list(together.sizes[index]) == list(alone.sizes)


@pytest.mark.parametrize("scale", 10.0 ** np.arange(-20, 21, 2))
def test_scale_and_order_do_not_matter(scale, rng):
    order = rng.permutation(5)
    allocation = design.allocate(np.array([0.3, 0.15, 0.1, 0.07, 0.03])[order] * scale, 8, 2)
    assert list(allocation.sizes) == [SIZES[user] for user in order]
    assert list(allocation.fewest_codes) == [[2, 2, 2, 2, 1][user] for user in order]
    assert list(allocation.orthogonal_codes) == [[2, 2, 2, 1, 0][user] for user in order]


def test_all_critical():
    built = design.optimal([0.1] * 8, 8, 1)
    assert set(built.allocation.sizes) == {"critical"}
    assert built.sequences.T @ built.sequences == approx(8 * np.eye(8))


@pytest.mark.parametrize("powers", [[1e12, 1, 1e-12], [1e20, 1, 1e-20]])
def test_nobody_is_lost_in_a_wide_range(powers):
    built = design.optimal(powers, 2, 1)
    assert built.powers == approx(powers, rel=1e-12, abs=0)
    assert design.joint_rate(built) == approx(built.allocation.sum_rate(), abs=1e-9)


@pytest.mark.parametrize("gain", [1, 12, 127])
def test_default_basis_spreads_over_all_chips(gain):
    built = design.optimal([2, 0, 1], gain, 1 if gain > 1 else 5)
    assert np.abs(built.sequences).min() > 1e-3
    assert built.allocation.sizes[1] == "inactive"


def test_given_split():
    split = [[15, 15], [7.5, 7.5], [5, 5], [4, 3], [1, 2]]
    built = design.optimal(FIVE, 8, 2, split=split)
    assert built.powers == approx(np.concatenate(split))
    assert design.joint_rate(built) == approx(2.945588073, abs=1e-9)
    with pytest.raises(ValueError, match="user 3 must be at most 5 per stream, got 6"):
        design.optimal(FIVE, 8, 2, split=[*split[:3], [6, 1], [3]])
    with pytest.raises(ValueError, match="add up to 3, got 2"):
        design.optimal(FIVE, 8, 2, split=[*split[:4], [2]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"powers": [1, -2]}, "powers.*-2"),
        ({"powers": [1, np.nan]}, "powers.*nan"),
        ({"powers": [0, 0]}, "powers.*0"),
        ({"powers": []}, "powers"),
        ({"max_codes": 0}, "max_codes.*0"),
        ({"max_codes": 1.5}, r"max_codes.*1\.5"),
        ({"max_codes": [1, 2, 3]}, "max_codes.*2 users.*3 values"),
        ({"delays": [0, 8]}, "delays.*8"),
        ({"gain": 2.5}, r"gain.*2\.5"),
        ({"gain": 10**9}, "gain.*at most"),
        ({"max_codes": 10**9, "split": "equal"}, "streams.*at most"),
        ({"gain": 12, "basis": "hadamard"}, "power of two.*12"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        design.optimal(**{"powers": [1, 2], "gain": 8, "max_codes": 2} | change)
