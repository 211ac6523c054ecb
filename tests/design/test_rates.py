"""Analytic rates of given sequences."""

import numpy as np
import pytest
from helpers import FIVE
from pytest import approx

import design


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
