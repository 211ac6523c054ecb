"""Tse and Hanly's multiuser efficiency, and the laws of fading that it is averaged over."""

import numpy as np
import pytest
from pytest import approx

from channel import Channel
from channel.power_law import power_law
from design.large_system import multiuser_efficiency

STEADY = (np.ones(1), np.ones(1))


@pytest.mark.parametrize("receiver", ["matched", "decorrelator", "lmmse"])
def test_unequal_powers_match_a_large_random_matrix(receiver, rng):
    gain, snrs = 400, np.repeat([1.0, 30.0], 100)
    matrix = rng.choice([-1, 1], (gain, 200)) * np.sqrt(snrs / gain)
    gram = matrix.T @ matrix
    sinrs = {
        "matched": snrs**2 / (np.sum(gram**2, axis=1) - snrs**2 + snrs),
        "decorrelator": 1 / np.diag(np.linalg.inv(gram)),
        "lmmse": 1 / np.diag(np.linalg.inv(np.eye(200) + gram)) - 1,
    }[receiver]
    # Finite systems differ from the limit by a few times 1/N.
    assert np.mean(sinrs / snrs) == approx(
        multiuser_efficiency(receiver, snrs, gain, *STEADY), rel=8 / gain
    )


@pytest.mark.parametrize("snr", [1e-10, 1, 1e14])
@pytest.mark.parametrize("streams", [1, 8, 64])
def test_lmmse_solves_its_equation_at_any_snr(snr, streams):
    sinr = snr * multiuser_efficiency("lmmse", np.full(streams, snr), 8, *STEADY)
    assert sinr == approx(snr / (1 + streams / 8 * snr / (1 + sinr)), rel=1e-7)


@pytest.mark.parametrize(
    ("channel", "variance"),
    [
        (Channel(), 0),
        (Channel("rayleigh"), 1),
        *((Channel("nakagami", m_factor=m), 1 / m) for m in (0.5, 3, 1e5, 1e300)),
        *((Channel("rician", k_factor=k), (1 + 2 * k) / (1 + k) ** 2) for k in (0, 1, 100, 1e5)),
    ],
)
def test_a_law_has_the_moments_of_its_fades(channel, variance):
    gains, probabilities = power_law(channel)
    assert probabilities @ gains == approx(1, abs=1e-8)
    assert probabilities @ (gains - 1) ** 2 == approx(variance, abs=1e-7)
