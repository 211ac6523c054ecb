"""Analytic rates, other sequences, FDMA and TDMA plans, and time sharing."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import gamma

import design

FIVE = [30, 15, 10, 7, 3]


@pytest.mark.parametrize("noise", [1e6, 1, 1e-12])
def test_sic_rates_add_up_in_any_order(noise, rng):
    built = design.from_family("gaussian", FIVE, 8, 2, rng=rng)
    for _ in range(5):
        rates = design.sic_rates(built, noise, stream_order=rng.permutation(9))
        assert rates.sum() == approx(design.joint_rate(built, noise), rel=1e-8)
        assert np.all(rates >= design.lmmse_rates(built, noise) * (1 - 1e-8))


def test_two_users_on_one_chip():
    built = design.optimal([4, 1], 1, 1)
    assert design.sic_rates(built, 1, "complex") == approx([1.585, 1.0], abs=1e-3)
    assert design.sic_rates(built, 1, "complex", order=[1, 0]) == approx([2.322, 0.263], abs=1e-3)


def test_multipath_rate_is_the_integral_over_the_spectrum():
    spectrum = np.abs(np.fft.fft([0.8, 0.5, 0.3], 4096)) ** 2
    built = design.optimal([5], 2)
    taps = [[0.8, 0.5, 0.3]]
    assert design.joint_rate(built, taps=taps) == approx(np.mean(np.log2(1 + 5 * spectrum)) / 2)
    mse = np.mean(1 / (1 + 5 * spectrum))
    assert design.lmmse_rates(design.optimal([5], 1), taps=taps) == approx(-np.log2(mse) / 2)


@pytest.mark.parametrize(("load", "rate"), [(0.625, 1.614923), (1, 2.224841), (2, 2.675558)])
@pytest.mark.parametrize("family", ["random", "gaussian", "isometric"])
def test_random_sequences(family, load, rate, rng):
    snr = design.snr_at_ebn0(lambda snr: design.random_rate(load, snr), 10)
    assert design.random_rate(load, snr) == approx(rate, abs=1e-6)
    users = round(256 * load)
    built = design.from_family(family, [snr / users] * users, 256, 1, rng=rng)
    assert design.joint_rate(built) == approx(rate, rel=0.01)


def test_figure_7(rng):
    def at_10_db(rate):
        return rate(design.snr_at_ebn0(rate, 10, "complex"))

    assert at_10_db(lambda snr: design.random_rayleigh_rate(1, snr)) == approx(3.74613, abs=1e-5)
    total = gamma(100, scale=0.01)
    unrestricted = at_10_db(lambda snr: total.expect(lambda g: np.log2(1 + snr * g), lb=0.3, ub=2))
    assert unrestricted == approx(5.89988, abs=1e-5)
    powers = rng.exponential(0.01, (20_000, 100))
    for limit, rate in [(1, 4.914), (2, 5.803)]:
        drawn = design.allocate(powers, 100, limit)
        found = at_10_db(lambda snr, drawn=drawn: drawn.sum_rate(1 / snr, "complex").mean())
        assert found == approx(rate, abs=0.006)


def test_no_rate_below_the_shannon_limit():
    with pytest.raises(ValueError, match=r"ebn0_db must be above -1\.59"):
        design.snr_at_ebn0(lambda snr: np.log2(1 + snr) / 2, -1.6)


@pytest.mark.parametrize(("gain", "values"), [(31, {-9, -1, 7}), (63, {-17, -1, 15})])
def test_gold_correlations_take_three_values(gain, values):
    codes = design.from_family("gold", [1] * (gain + 2), gain, 1).sequences
    assert set(np.rint((codes.T @ codes)[~np.eye(gain + 2, dtype=bool)])) <= values


def test_walsh_and_isometric_are_orthogonal(rng):
    walsh = design.from_family("walsh", [1] * 4, 8, 2).sequences
    own = design.from_family("isometric", [1], 8, 5, baseband="complex", rng=rng).sequences
    assert walsh.T @ walsh == approx(8 * np.eye(8))
    assert own.conj().T @ own == approx(8 * np.eye(5))
    with pytest.raises(ValueError, match="at most 8 for walsh"):
        design.from_family("walsh", FIVE, 8, 2)


def test_correlated_symbols_reduce_to_streams(rng):
    sequences = [rng.standard_normal((4, codes)) for codes in (3, 2)]
    covariances = [np.cov(rng.standard_normal((3, 9))), np.ones((2, 2))]
    built = design.from_correlated(sequences, covariances)
    sent = sum(s @ p @ s.T for s, p in zip(sequences, covariances, strict=True))
    assert built.matrix @ built.matrix.T == approx(sent)
    assert list(built.users) == [0, 0, 0, 1]


def test_physical_units_match_cdma():
    # 1 MHz carries 2 million real chips a second, and N0 W is the noise per chip.
    bands = design.plan_fdma(FIVE, 1e6, 1e-6, 2.5e5)
    slots = design.plan_tdma(FIVE, 1e6, 1e-6, 0.25, frame=0.01)
    assert bands.sum_rate == approx(2e6 * 2.945588073) == slots.sum_rate
    assert slots.durations == approx(np.array([2, 2, 2, 1.4, 0.6]) / 800)
    assert slots.slot_powers == approx([120, 60, 40, 40, 40])
    assert len(bands.steps()) == 5
    assert bands.steps()[0] == approx(np.array(FIVE) / 65 * 1e6)
    free = design.plan_fdma(FIVE, 1e6, 1e-6)
    assert free.sum_rate == approx(free.capacity)


@given(st.integers(0, 10**6))
def test_iterative_algorithm_ends_at_the_closed_form(seed):
    rng = np.random.default_rng(seed)
    plan = design.plan_fdma(rng.exponential(size=6), 1, 1, rng.uniform(0.02, 0.5, 6))
    assert plan.steps()[-1] == approx(plan.bandwidths)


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
