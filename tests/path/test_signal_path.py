"""The signal path: its shortcuts equal its steps, and every kind of signal passes through it."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    DELAYS,
    FIVE_USERS,
    ROOT,
    THREE,
    assert_agree,
    detect,
    notices_are_ignored,
    rayleigh,
)
from pytest import approx

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Receiver, simulate
from txrx.link.spec import with_stage
from txrx.model.stage import Place

pytestmark = notices_are_ignored
RANDOM = design.from_family("random", [3, 2, 1], 4, 2, rng=0)
MANY_RANDOM = design.from_family("gaussian", [1] * 20, 24, 1, rng=0)


class Scaled:
    def __init__(self, place, factor):
        self.place, self.factor = place, factor

    def __call__(self, signal, context):
        return self.factor * signal


class Dither:
    def __init__(self, place):
        self.place = place

    def __call__(self, signal, context):
        return signal + context.rng.standard_normal(signal.shape)


LINKS = {
    "flat": Link(FIVE_USERS, "qpsk"),
    "antennas": Link(FIVE_USERS, channel=rayleigh(4, antennas=2)),
    "adapted": Link(FIVE_USERS, "qpsk", channel=rayleigh(4), adapt=True),
    "delays": Link(FIVE_USERS, "bpsk", channel=Channel(delays=DELAYS)),
    "pulses": Link(THREE, channel=rayleigh(2, roll_off=0.5, pulse_span=2, frame=8)),
    "long codes": Link(RANDOM, channel=rayleigh(4), long_codes=True),
    "many long codes": Link(MANY_RANDOM, long_codes=True),
    "coded": Link(THREE, "qpsk", coding=Coding(rate=0.5, block_symbols=128)),
    "a user without power": Link(design.optimal([2, 0, 1], 2), channel=rayleigh(4)),
}


@pytest.mark.parametrize("place", Place)
@pytest.mark.parametrize("name", LINKS)
def test_the_steps_give_what_the_shortcut_gives(name, place):
    link = LINKS[name]
    receiver = Receiver("lmmse", pilots=1) if link.channel.fades else "lmmse"
    direct, stepwise = (
        txrx.samples(each, 256, receiver=receiver).arrays()
        for each in (link, with_stage(link, Scaled(place, 1)))
    )
    assert stepwise.chips == approx(direct.chips, abs=1e-4)
    assert stepwise.known_matrix == approx(direct.known_matrix, abs=1e-9)


@pytest.mark.parametrize("place", Place)
def test_pilots_pass_through_the_stages(place):
    link = Link(THREE, snr_db=80, channel=rayleigh(8))
    errors = []
    for each in (link, with_stage(link, Dither(place))):
        data = txrx.samples(each, 80, receiver=Receiver("lmmse", pilots=2)).arrays()
        errors.append(np.abs(data.known_matrix - data.matrix).max())
    assert errors[0] < 0.01 < 0.1 < errors[1]


@pytest.mark.parametrize(
    ("place", "factor", "noise"), [(Place.RECEIVER, 0.5j, 1), (Place.TRANSMITTER, -2, 0.25)]
)
def test_with_pilots_a_gain_is_counted_once(place, factor, noise):
    """It is the same link at that noise. Counted twice, it left a tenth of the information."""
    receiver = Receiver(matched, pilots=4)
    link = Link(design.optimal([20, 20], 2, 1), "16qam", channel=rayleigh(50))
    staged = simulate(with_stage(link, Scaled(place, factor)), receiver, symbols=10_000)[0]
    right = simulate(replace(link, noise=noise), receiver, symbols=10_000)[0]
    assert_agree(staged, right, "information")
    assert_agree(staged, right, "ber")


class Trained:
    def train(self, chips, symbols, state):
        self.weights = np.linalg.lstsq(chips, symbols, rcond=None)[0]

    def detect(self, chips, state):
        return chips @ self.weights


def matched(chips, state):
    return chips @ state.matrix.conj()


@pytest.mark.parametrize("factor", [-0.5, 2])
def test_training_and_calibration_pass_through_the_stages(factor):
    """A gain at each transmitter is the same link at another SNR."""
    link = with_stage(Link(THREE, noise=1), Scaled(Place.TRANSMITTER, factor))
    rows = simulate(link, [Trained, matched], symbols=20_000)
    same = simulate(Link(THREE, noise=1 / factor**2), ["lmmse", "matched"], symbols=1)
    for row, right in zip(rows, same, strict=True):
        # Training on 1,000 rows costs a few parts in a thousand.
        assert row.information == approx(right.theory, abs=4 * row.information_se + 0.005)


def test_calibration_knows_no_more_than_the_receiver():
    """With a stage that does nothing, it must not become better for having seen the true taps."""
    link = Link(THREE, snr_db=10, channel=rayleigh(16))
    receiver = Receiver(detect, pilots=2)
    plain, staged = (
        simulate(each, receiver, symbols=1600)[0]
        for each in (link, with_stage(link, Scaled(Place.RECEIVER, 1)))
    )
    assert staged.information == approx(plain.information, rel=1e-4)


def test_only_the_path_propagates_signals():
    """Elsewhere a matrix may model a signal, for a likelihood, but never make one."""

    def files_with(text):
        sources = (ROOT / "txrx").rglob("*.py")
        return {
            path.relative_to(ROOT / "txrx") for path in sources if text in path.read_text("utf-8")
        }

    path = Path("path/signal_path.py")
    assert files_with(".propagate(") == {path}
    assert files_with(".arriving(") == {path, Path("metrics/scoring/density.py")}
