"""A user's channel, constellation, code and design rule on a link and on workers."""

import numpy as np
import pytest
from helpers import FIVE, FOUR_TO_ONE, HAMMING, assert_agree
from pytest import approx

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Modem, simulate

PARTS = """
import numpy as np
import design

def draw(fades, users, rng):
    return rng.rayleigh(0.5**0.5, (fades, users)) * np.exp(2j * np.pi * rng.random((fades, users)))

def rule(powers):
    return design.optimal(powers, 8, 2)
"""


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_own_rayleigh_and_16qam_agree_with_the_built_in_ones(five, workers, tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)
    # Turned by a right angle, the grid is no longer labelled axis by axis.
    points = 3j * Modem("16qam").points
    own, built_in = (
        simulate(
            Link(five, modulation, channel=Channel(model, 4), measure_channel=False),
            symbols=40_000,
            workers=workers,
        )[0]
        for modulation, model in ((points, f"{tmp_path}/parts.py:draw"), ("16qam", "rayleigh"))
    )
    for field in ("information", "bit_information", "sum_rate", "ber", "ser"):
        assert_agree(own, built_in, field)


@pytest.mark.slow
def test_parts_travel_from_a_scenario_and_enter_the_hash(tmp_path):
    def run(parts, points, **more):
        (tmp_path / "parts.py").write_text(parts)
        (tmp_path / "points.csv").write_text("real\n" + points)
        return txrx.run(tmp_path / "s.toml", out=tmp_path / "out", **more)[0]

    (tmp_path / "s.toml").write_text(
        f'system = {{gain = 8, powers = {FIVE}, max_codes = 2}}\ndesign.adapt = "parts.py:rule"\n'
        'channel.model = "parts.py:draw"\ntransmitter.modulation = "points.csv"\n'
        'run = {symbols = 3000, receivers = "lmmse", measure_channel = false}'
    )
    first = run(PARTS, "-3\n-1\n3\n1", workers=2)
    assert first.sequence_rate == approx(first.sum_rate)
    assert run(PARTS, "-3\n-1\n1\n3").ber > first.ber
    assert run(PARTS.replace("0.5**0.5", "0.1"), "-3\n-1\n3\n1").sum_rate < first.sum_rate / 2
    assert run(PARTS.replace("(powers,", "(powers / 2,"), "-3\n-1\n3\n1").theory < first.theory


class Broken:
    k, n = 20, 40

    def encode(self, bits):
        return np.tile(bits, 2)

    def decode(self, llrs):
        raise KeyError("oops")


def fading(model):
    return {"channel": Channel(model)}


def ruled(rule):
    return {"channel": Channel("rayleigh"), "adapt": rule}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (fading(lambda fades, users, rng: np.ones(users)), r"model '<lambda>'.*shape \(2,\)"),
        (fading(lambda f, u, rng: np.full((f, u), np.nan)), "model '<lambda>'.*NaN"),
        (fading(lambda f, u, rng: 1 / 0), r"(?s)model '<lambda>' raised.*own_parts.*ZeroDiv"),
        (fading(np.ones((9, 3))), "measured taps.*2 users"),
        (fading("nowhere.py:draw"), "nowhere.py: cannot be read"),
        (ruled(lambda powers: powers), "design rule '<lambda>' must return a design"),
        (ruled(lambda powers: design.optimal(powers, 2)), "rule '<lambda>'.*on 1 chips"),
        (ruled(lambda powers: design.optimal(2 * powers, 1, 1)), "power from design rule"),
        (
            ruled(lambda powers: design.optimal(powers * np.nan, 1)),
            "(?s)rule '<lambda>' raised.*nan",
        ),
        ({"coding": Coding(Broken)}, r"(?s)code 'Broken' raised in decode.*KeyError"),
        ({"coding": Coding(2 * HAMMING)}, "entries must be 0 or 1"),
        ({"modulation": [1, 2, 3]}, "2, 4, 8, … points"),
        ({"modulation": [1, np.nan]}, "points must be finite"),
        (
            {"modulation": Modem([-1, 1], probabilities=[0.2, 0.8]), "coding": Coding(rate=0.9)},
            "cannot be coded",
        ),
    ],
)
def test_faulty_parts_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        simulate(Link(FOUR_TO_ONE, **{"modulation": "qpsk"} | options), symbols=200)
