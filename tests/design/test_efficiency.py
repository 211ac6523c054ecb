"""Large-system rates of random sequences, and rates at a given Eb/N0."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import gamma

import design


@pytest.mark.parametrize(("load", "rate"), [(0.625, 1.614923), (1, 2.224841), (2, 2.675558)])
@pytest.mark.parametrize("family", ["random", "gaussian", "isometric"])
def test_random_sequences(family, load, rate, rng):
    snr = design.snr_at_ebn0(lambda snr: design.random_rate(load, snr), 10)
    assert design.random_rate(load, snr) == approx(rate, abs=1e-6)
    users = round(256 * load)
    built = design.from_family(family, [snr / users] * users, 256, 1, rng=rng)
    assert design.joint_rate(built) == approx(rate, rel=0.01)


@pytest.mark.slow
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
