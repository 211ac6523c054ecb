"""The compiled demapper against plain NumPy."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import logsumexp, softmax

from channel import white_noise
from txrx import Modem
from txrx.coding.shaping.amplitudes import maxwell_boltzmann
from txrx.modulation.constellations import named

NAMES = ["bpsk", "qpsk", "4pam", "64pam", "8psk", "32psk", "16qam", "256qam", "4096qam"]
MODEMS = [*map(Modem, NAMES), Modem(maxwell_boltzmann(named("64qam"), 0.5, 1000))]


@pytest.mark.parametrize("modem", MODEMS, ids=repr)
@pytest.mark.parametrize(("real", "tolerance"), [(np.float32, 2e-4), (np.float64, 1e-9)])
def test_llrs_and_moments_equal_the_definition(modem, real, tolerance, rng):
    dtype = np.result_type(real, np.complex64) if modem.is_complex else real
    variance = rng.uniform(0.1, 2, 101)
    y = (rng.choice(modem.points, 101) + white_noise((101,), 0.1, rng, dtype)).astype(dtype)
    scale = variance if modem.is_complex else 2 * variance
    metrics = np.log(modem.probabilities) - np.abs(y[:, None] - modem.points) ** 2 / scale[:, None]
    ones = (np.arange(2**modem.bits) >> np.arange(modem.bits)[::-1, None]) & 1 == 1
    for max_log, combine in ((False, logsumexp), (True, np.max)):
        llrs = [
            combine(metrics[:, ~one], axis=1) - combine(metrics[:, one], axis=1) for one in ones
        ]
        assert modem.llrs(y, variance, max_log=max_log) == approx(
            np.ravel(llrs, "F"), abs=tolerance
        )
    weights = softmax(metrics, axis=1)
    mean, spread = modem.moments(y, variance)
    assert mean == approx(weights @ modem.points, abs=tolerance)
    assert spread == approx(weights @ np.abs(modem.points) ** 2 - np.abs(mean) ** 2, abs=tolerance)
    assert modem.nearest(modem.points) == approx(modem.points)
    assert modem.probabilities @ np.abs(modem.points) ** 2 == approx(1)


@pytest.mark.parametrize("variance", [1e-12, 1e6])
def test_llrs_stay_finite_with_the_right_sign(variance, rng):
    modem, bits = Modem("qpsk" if variance > 1 else "256qam"), rng.integers(0, 2, 800)
    llrs = modem.llrs(modem.modulate(bits), variance)
    assert np.isfinite(llrs).all()
    assert np.array_equal(llrs < 0, bits)
