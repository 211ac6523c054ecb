"""The contract of every channel model, and a user's own models and gains."""

import numpy as np
import pytest
from helpers import DELAYS, FOUR_TO_ONE, ONE_UNLIMITED, assert_measured, assert_rate
from pytest import approx
from scipy.io import savemat

from channel import Channel
from channel.argument_checks import MODELS
from txrx import Coding, Link, Receiver, simulate


def name_of(model):
    return model if isinstance(model, str) else f"own-{model.__name__}"


def rayleigh(fades, users, rng):
    return rng.rayleigh(0.5**0.5, (fades, users))


class Rays:
    def draw(self, fades, users, rng):
        return rng.normal(0, 0.125**0.5, (fades, 2, users, 4)).view(complex)


@pytest.mark.slow
@pytest.mark.parametrize("model", [*MODELS, rayleigh, Rays], ids=name_of)
def test_channel_contract(model, five, rng):
    """Unit mean power, the same draws from the same seed, and a matrix that tells the truth."""
    channel = Channel(model, 1, delays=DELAYS, gains_db=[0, -3, 0, 0, 6])
    gains = channel.draw(5, 8, 2000, rng).power_gains.reshape(-1, 5) / [1, 0.5012, 1, 1, 3.981]
    assert gains.mean(0) == approx(np.ones(5), abs=1e-3 + 4 * gains.std() / len(gains) ** 0.5)
    drawn, again = (channel.draw(5, 8, 1, np.random.default_rng(3)) for _ in range(2))
    assert np.array_equal(drawn.taps, again.taps)
    symbols = rng.standard_normal((1, drawn.frame, 9))
    chips = sum(
        drawn.propagate(user, symbols[..., five.users == user] @ five.matrix.T[five.users == user])
        for user in range(5)
    )
    assert chips.ravel() == approx(drawn.matrix(five.matrix[None], five.users)[0] @ symbols.ravel())
    for row in simulate(Link(five, channel=channel), ["lmmse", "sic-ideal"], symbols=2000):
        assert_measured(row, "information", row.theory)


def test_the_smallest_channel_gives_the_textbook_ber():
    row = simulate(Link(ONE_UNLIMITED, "bpsk", ebn0_db=10, channel=Channel(rayleigh, 1)))[0]
    assert_rate(row, "ber", 2.327e-2)


def test_gains_are_taken_as_given_and_the_design_does_not_know():
    row = simulate(
        Link(FOUR_TO_ONE, channel=Channel(gains_db=[0, -10 * np.log10(4)])), "sic-ideal"
    )[0]
    assert row.snr_db == approx(10 * np.log10(5))
    assert_measured(row, "information", np.log2(1 + 4.25) / 2)
    assert row.sum_rate == approx(np.log2(1 + 4.25) / 2)


@pytest.mark.parametrize("name", ["h.npy", "h.npz", "h.mat", "both.mat:h", "h.csv"])
def test_measured_taps_are_drawn_as_they_are(name, tmp_path):
    records = np.array([[3j, 0], [0.5, 2]])
    np.save(tmp_path / "h.npy", records)
    np.savez(tmp_path / "h.npz", measured=records)
    savemat(tmp_path / "h.mat", {"h": records})
    savemat(tmp_path / "both.mat", {"h": records, "fc": 2.4e9})
    np.savetxt(tmp_path / "h.csv", records, delimiter=",")
    link = Link(FOUR_TO_ONE, channel=Channel(f"{tmp_path}/{name}", 1))
    row = simulate(link, "sic-ideal", symbols=20_000)[0]
    assert_measured(row, "information", np.mean(np.log2([1 + 36, 1 + 1 + 4])))


@pytest.mark.slow
@pytest.mark.parametrize("model", ["rayleigh", rayleigh, Rays], ids=name_of)
def test_pilots_and_codes_work_with_any_channel(model):
    link = Link(
        FOUR_TO_ONE,
        "auto",
        snr_db=15,
        channel=Channel(model, 32),
        coding=Coding(block_symbols=2048),
    )
    known, estimated = simulate(link, ["sic", Receiver("sic", pilots=4)], symbols=20_480)
    assert 0.6 * known.goodput < estimated.goodput < known.goodput < known.sequence_rate
    assert estimated.bler_low < 0.01
