"""The outage and the capacity that measurements stand beside."""

import numpy as np
import pytest
from helpers import ONE, assert_rate, rayleigh
from pytest import approx

import design
from channel import Channel
from txrx import Link, simulate


@pytest.mark.slow
def test_outage_is_of_one_fade_or_not_given():
    def row(coherence, receiver):
        channel = rayleigh(coherence, delays=[1])
        link = Link(design.optimal([1], 2, 2), snr_db=10, channel=channel, outage_rate=2)
        return simulate(link, receiver)[0]

    assert_rate(row(8, "sic-ideal"), "outage", 0.259)
    assert_rate(row(1, "lmmse"), "outage", 0.259)
    with pytest.warns(UserWarning, match="'sic-ideal' has no outage here"):
        assert row(1, "sic-ideal").outage is None


def test_capacity_is_a_bound_under_multipath():
    link = Link(design.optimal([1], 8, 1), snr_db=-20, channel=Channel(taps=[1, 1, 1]))
    row = simulate(link)[0]
    gains = np.abs(np.fft.fft([1, 1, 1], 4096)) ** 2 / 3
    floors = np.sort(1 / np.maximum(gains, 1e-9))
    level = np.min((4096 * 0.01 + np.cumsum(floors)) / np.arange(1, 4097))
    assert row.capacity == approx(np.mean(np.log2(np.maximum(level / floors, 1))) / 2, rel=2e-3)
    assert row.sum_rate < row.information < row.capacity
    assert simulate(Link(ONE, channel=rayleigh(8, taps=[1, 1])), symbols=80)[0].capacity is None
