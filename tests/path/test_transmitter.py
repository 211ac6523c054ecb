"""The chips that each user sends."""

import numpy as np
import pytest
from pytest import approx

import design
import txrx


@pytest.mark.parametrize("baseband", ["real", "complex"])
def test_fdma_users_stay_in_their_bands(baseband, rng):
    built = design.fdma([30, 15, 10, 7, 3], 8, 2, subcarriers=40, baseband=baseband)
    edges = [0, 10, 20, 30, 37, 40]
    for each in txrx.Link(built, baseband=baseband).transmitters:
        chips = each.spread(each.draw(50, rng))
        if baseband == "real":
            chips = chips * np.exp(-1j * np.pi * np.arange(80) / 80)
        power = np.mean(np.abs(np.fft.fft(chips)) ** 2, axis=0)[:40]
        assert list(np.flatnonzero(power > 1e-12)) == list(range(*edges[each.user : each.user + 2]))


def test_tdma_users_stay_in_their_slots(rng):
    built = design.tdma([30, 15, 10, 7, 3], 8, 2)
    edges, slot_powers = [0, 10, 20, 30, 37, 40], [120, 60, 40, 40, 40]
    for each in txrx.Link(built, "bpsk").transmitters:
        expected = np.zeros(40)
        expected[edges[each.user] : edges[each.user + 1]] = slot_powers[each.user]
        assert np.mean(each.spread(each.draw(5, rng)) ** 2, axis=0) == approx(expected)
