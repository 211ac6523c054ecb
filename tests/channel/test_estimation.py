"""Estimates of the taps from pilots."""

import numpy as np
from pytest import approx

from channel import Channel, white_noise


def test_the_estimator_knows_its_own_error(rng):
    drawn = Channel("rayleigh", delays=[0, 2], taps=[1, 1]).draw(2, 4, 20_000, rng)
    pilots, noise = (
        white_noise((2, 12), 1, rng, complex),
        white_noise((20_000, 1, 12), 2, rng, complex),
    )
    estimate, errors = drawn.estimated(pilots, noise, 2, np.full((2, 2), 0.5))
    assert np.mean(np.abs(estimate.taps - drawn.taps) ** 2, axis=(0, 1)).sum(1) == approx(
        errors, rel=4 / 20_000**0.5
    )
