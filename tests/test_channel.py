import numpy as np
import pytest
from helpers import DELAYS
from pytest import approx
from scipy import stats

import design
import txrx
from channel import Channel, white_noise
from channel.noise import tail_uniform


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_complex_noise_splits_evenly(dtype, rng):
    noise = white_noise((10**6,), 0.25, rng, dtype)
    assert np.cov(noise.real, noise.imag) == approx(
        0.125 * np.eye(2), abs=4 * 0.125 * 2**0.5 / 1000
    )
    assert stats.kstest(noise.real / 0.125**0.5, "norm").pvalue > 1e-3


def test_fast_noise_has_normal_tails(rng):
    edges, counts = np.array([3, 4, 4.5, 5]), 0
    for _ in range(20):
        size = np.abs(white_noise((5 * 10**6,), 1, rng, np.float32))
        counts += (size[size > 3][:, None] > edges).sum(axis=0)
    expected = 1e8 * 2 * stats.norm.sf(edges)
    assert np.all(np.abs(counts - expected) < 4 * np.sqrt(expected))


def test_fast_noise_has_normal_tails_to_six_sigma_and_beyond(rng):
    # Only the smallest 2⁻¹⁸ of the words can give |x| > 5, so drawing from those alone samples
    # the tail 2¹⁸ times as densely.
    words = rng.integers(0, 2**13, 4 * 10**6, np.int32)
    size = np.sqrt(-2 * np.log(tail_uniform(words, rng))) * np.abs(
        np.cos(rng.uniform(0, 2 * np.pi, len(words)))
    )
    for edge in (5, 5.5, 6, 6.5):
        expected = len(words) * 2**18 * 2 * stats.norm.sf(edge)
        assert abs(np.sum(size > edge) - expected) < 4 * np.sqrt(expected)


def test_delayed_symbols_overlap_their_neighbours(rng):
    chips = rng.standard_normal((1, 32, 8))
    arrived = Channel(delays=[3], taps=[0.6, 0.8]).draw(1, 8).propagate(0, chips).ravel()
    assert arrived[4:] == approx(np.convolve(chips.ravel(), [0, 0, 0, 0.6, 0.8])[4:256])


@pytest.mark.parametrize(
    "channel",
    [
        Channel(),
        Channel(delays=DELAYS),
        Channel(taps=np.linspace(1, 0.1, 12) * 1j),
        Channel("rician", coherence=5),
        Channel("rayleigh", coherence=1, delays=DELAYS, taps=[1, 0.5]),
        Channel("rayleigh", coherence=100, delays=DELAYS),
    ],
)
def test_the_matrix_describes_what_happens_to_the_chips(channel, five, rng):
    drawn = channel.draw(5, 8, 1, rng)
    transmitters = txrx.Link(five, "qpsk").transmitters
    symbols = [each.draw(2 * drawn.frame, rng) for each in transmitters]
    chips = sum(
        drawn.propagate(each.user, each.spread(own)[None])
        for each, own in zip(transmitters, symbols, strict=True)
    )
    matrix = drawn.matrix(five.matrix[None], five.users)[0]
    assert chips.reshape(2, -1) == approx(np.hstack(symbols).reshape(2, -1) @ matrix.T)


@pytest.mark.parametrize("k_factor", [0, 4])
def test_fades_follow_their_distribution(k_factor, rng):
    channel = Channel("rician", k_factor=k_factor) if k_factor else Channel("rayleigh")
    gains = channel.draw(2, 1, 20_000, rng).power_gains.ravel()
    rice = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (k_factor + 1)))
    assert stats.kstest(np.sqrt(gains), rice.cdf).pvalue > 1e-3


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


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "ricean"}, "model.*ricean"),
        ({"coherence": 0}, "coherence.*0"),
        ({"delays": [0, 8]}, "delays.*8"),
        ({"delays": [0, 1, 2]}, "2 users.*3 values"),
        ({"taps": [0, 0]}, "taps"),
        ({"delays": [0, 1], "frame": 1}, "frame.*1"),
    ],
)
def test_bad_channels(options, message):
    with pytest.raises(ValueError, match=message):
        Channel(**options).mean(2, 8)
