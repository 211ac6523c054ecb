"""Named power delay profiles."""

import numpy as np
import pytest
from pytest import approx

from channel import Channel
from channel.profiles import PROFILES


@pytest.mark.parametrize("name", PROFILES)
def test_profiles_have_their_delay_spread_and_unit_energy(name, rng):
    spread = {"ped-a": 46e-9, "ped-b": 633e-9, "veh-a": 370e-9, "veh-b": 4001e-9}.get(name, 3e-7)
    channel = Channel(profile=name, chip_rate=60 / spread, delay_spread=spread)
    powers = np.mean(np.abs(channel.draw(1, 4096, 2000, rng).taps) ** 2, axis=0).ravel()
    lags = np.arange(len(powers))
    assert powers.sum() == approx(1, abs=4 / 2000**0.5)
    assert np.sqrt(np.cov(lags, aweights=powers, ddof=0)) == approx(60, rel=0.05)


def test_a_profiles_line_of_sight_hardly_fades(rng):
    first = (
        Channel(profile="tdl-e", chip_rate=1e8, delay_spread=1e-6)
        .draw(1, 4096, 500, rng)
        .taps[..., 0]
    )
    # A Rician power's relative variance is (2K + 1)/(K + 1)², with K = 22 dB.
    assert np.std(np.abs(first) ** 2) / np.mean(np.abs(first) ** 2) == approx(0.112, rel=0.15)
