"""What a drawn channel does to chips, and the matrix that describes it."""

import numpy as np
import pytest
from helpers import DELAYS
from pytest import approx

import txrx
from channel import Channel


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
