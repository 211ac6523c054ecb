"""The receivers that take a group of streams jointly: MAP, MMSE-PIC and EP."""

import itertools

import numpy as np
import pytest
from helpers import assert_measured, assert_rate, rayleigh
from pytest import approx
from scipy.special import logsumexp

import design
from channel import Channel, white_noise
from txrx import Link, simulate
from txrx.adaptation.policy import fixed_mcs
from txrx.link.spec import layout_of
from txrx.receivers.host.views import state_for
from txrx.receivers.joint.exact import Map


@pytest.mark.parametrize("baseband", ["real", "complex"])
@pytest.mark.parametrize("modulation", [["16qam", "qpsk", "qpsk"], ["8psk", "bpsk", "16qam"]])
@pytest.mark.parametrize("at_once", [16, 2**18])
def test_map_equals_brute_force(modulation, baseband, at_once, rng, monkeypatch):
    monkeypatch.setattr("txrx.modulation.hypotheses.ENTRIES_AT_ONCE", at_once)
    built = design.from_family("gaussian", [3, 2, 1], 2, 1, baseband=baseband, rng=rng)
    layout = layout_of(Link(built, modulation))
    state = state_for(layout, fixed_mcs(layout), built.matrix[None], 0.7, rng)
    chips, receiver = white_noise((1, 20, 2), 6, rng, complex), Map()
    receiver.prepare(state)
    found = receiver.detect(chips, state).log_posteriors
    every = np.array(list(itertools.product(*(modem.points for modem in state.modems))))
    metrics = -np.sum(np.abs(chips[0, :, None] - every @ built.matrix.T) ** 2, axis=2) / 0.7
    for column, modem in enumerate(state.modems):
        plain = np.transpose(
            [logsumexp(metrics[:, every[:, column] == point], axis=1) for point in modem.points]
        )
        assert found[column][0] == approx(plain - metrics.max(axis=1, keepdims=True), abs=1e-4)


@pytest.fixture
def overloaded(rng):
    return Link(design.from_family("gaussian", [1] * 10, 8, 1, rng=rng), "qpsk", snr_db=14)


@pytest.mark.slow
def test_nobody_beats_map_and_ep_beats_lmmse(overloaded):
    best, *others = simulate(
        overloaded, ["map", "matched", "decorrelator", "lmmse", "sic", "pic", "ep"], symbols=5000
    )
    for row in others:
        assert row.ber_diff_high > 0 > row.information_diff_low
    lmmse, sic, pic, ep = others[2:]
    for row in (sic, pic, ep):
        assert row.ber_high < lmmse.ber_low
        assert row.information > lmmse.information + 4 * row.information_se
    assert best.information < best.channel_information


def test_map_refuses_a_large_group():
    with pytest.raises(ValueError, match=r"'map'.*2\^26 hypotheses.*'ep'"):
        simulate(Link(design.optimal([1] * 13, 12, 1), "16qam"), "map")


def test_map_takes_each_fades_own_groups(five):
    link = Link(five, "16qam", snr_db=20, channel=rayleigh(50), adapt=True, measure_channel=False)
    lmmse, best = simulate(link, ["lmmse", "map"], symbols=1000)
    assert best.information_diff_low > 0 and best.ber < lmmse.ber


def test_coinciding_points():
    row = simulate(Link(design.optimal([1, 1], 1, 1), "qpsk", snr_db=40), "map")[0]
    assert_measured(row, "channel_information", 3)
    assert_rate(row, "ber", 0.25)


def test_map_quotes_the_limit_that_a_group_exceeds():
    built = design.optimal([1] * 23, 1, 1)
    layout = layout_of(Link(built, "bpsk"))
    state = state_for(layout, fixed_mcs(layout), built.matrix[None], 1.0, None)
    receiver = Map(max_points=16)
    with pytest.raises(ValueError, match=r"2\^23 hypotheses, but max_points is 16\."):
        receiver.check(state)
    # A rare fade meets `detect` without having been checked.
    receiver.prepare(state)
    with pytest.raises(ValueError, match=r"2\^23 hypotheses, but the limit .* is 4194304\."):
        receiver.detect(np.zeros((1, 1, 1)), state)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::txrx.errors.Notice")
def test_overstated_noise_does_not_make_weak_streams_seem_worse_than_with_lmmse():
    built = design.from_family("random", [1] * 5, 8, 1, rng=1)
    link = Link(built, "qpsk", snr_db=10, channel=Channel(gains_db=[75, 0, 0, 0, 0]))
    lmmse, pic, ep = simulate(link, ["lmmse", "pic", "ep"], symbols=20_000)
    assert min(pic.information, ep.information) > 0.99 * lmmse.information
