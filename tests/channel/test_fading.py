"""The laws of the fades, and their correlation across antennas."""

import numpy as np
import pytest
from helpers import ONE_UNLIMITED, assert_measured, notices_are_errors
from pytest import approx
from scipy import stats

from channel import Channel
from txrx import Link, simulate


@pytest.mark.parametrize("k_factor", [0, 4])
def test_fades_follow_their_distribution(k_factor, rng):
    channel = Channel("rician", k_factor=k_factor) if k_factor else Channel("rayleigh")
    gains = channel.draw(2, 1, 20_000, rng).power_gains.ravel()
    rice = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (k_factor + 1)))
    assert stats.kstest(np.sqrt(gains), rice.cdf).pvalue > 1e-3


@pytest.mark.parametrize("m_factor", [0.5, 3])
def test_nakagami_powers_have_a_gamma_law(m_factor, rng):
    powers = Channel("nakagami", m_factor=m_factor).draw(2, 1, 9000, rng).power_gains.ravel()
    assert stats.kstest(powers, stats.gamma(m_factor, scale=1 / m_factor).cdf).pvalue > 1e-3


def test_correlated_antennas(rng):
    taps = Channel("rayleigh", antennas=3, antenna_correlation=0.6).draw(1, 1, 40_000, rng).taps
    gains = taps[:, 0, :, 0, 0]
    assert gains.T @ gains[:, 0].conj() / 40_000 == approx([1, 0.6, 0.36], abs=4 / 200)
    # Fully correlated, two antennas are one with twice the power.
    link = Link(
        ONE_UNLIMITED,
        snr_db=6.99,
        channel=Channel("rayleigh", 1, antennas=2, antenna_correlation=1),
    )
    known, estimated = (
        simulate(link),
        simulate(Link(ONE_UNLIMITED, snr_db=10, channel=Channel("rayleigh", 1))),
    )
    assert_measured(known[0], "information", 2.9065)
    assert known[0].sum_rate == approx(estimated[0].sum_rate, abs=0.03)


@notices_are_errors
@pytest.mark.parametrize("correlation", [1, 0.6])
@pytest.mark.parametrize(
    "settings",
    [{"model": "rician"}, {"profile": "tdl-d", "chip_rate": 1e7, "delay_spread": 1e-7}],
    ids=["rician", "tdl-d"],
)
def test_the_line_of_sight_is_correlated_across_antennas(settings, correlation, rng):
    fades = 20_000
    channel = Channel(antennas=3, antenna_correlation=correlation, **settings)
    taps = channel.draw(1, 16, fades, rng).taps.reshape(fades, 3, -1)
    found = np.einsum("fl,fal->a", taps[:, 0].conj(), taps) / np.sum(np.abs(taps[:, 0]) ** 2)
    assert found == approx(correlation ** np.arange(3), abs=4 / fades**0.5)
