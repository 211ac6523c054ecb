"""Seeded rows of every kind of link, which no change may move by accident.

After a change that moves them on purpose:

    PYTHONPATH=tests python tests/project/test_pinned.py NAME...
"""

import json
import sys

import pytest
from helpers import DELAYS, FIVE_USERS, ROOT, THREE, Clipper, detect, rayleigh

import design
from channel import Channel
from txrx import Coding, Link, Receiver, simulate
from txrx.link.spec import with_stage

PINNED = ROOT / "tests" / "pinned"
SHORT = Coding(rate=0.5, block_symbols=256)
BLOCKS, EACH_FADE = Coding(block_symbols=1024), Coding(adapt_rates=True)
LONG = Coding("long-ldpc", block_symbols=8192, shaping=True)
CORRELATED = Channel("rician", 20, antennas=2, antenna_correlation=0.6)
OFFSET_PULSES = Channel(roll_off=0.5, delays=[0, 0.5, 1.25])
PEDESTRIAN = Channel(profile="ped-a", chip_rate=7.68e6, coherence=64)
OUTDATED = rayleigh(512, feedback_correlation=0.95)
RANDOM = design.from_family("random", [4, 2, 1], 4, 1, rng=0)

CASES = {
    "gaussian": lambda: (Link(FIVE_USERS), ["lmmse", "sic-ideal", "time-sharing-ideal"]),
    "qam": lambda: (Link(THREE, ["16qam", "8psk", "4pam"], snr_db=15), ["sic", "map", "ep"]),
    "fdma": lambda: (Link(design.fdma([3, 1], 4), "qpsk", ebn0_db=4), ["matched"]),
    "fading": lambda: (Link(THREE, "qpsk", snr_db=12, channel=rayleigh(20)), ["lmmse", "sic"]),
    "rician": lambda: (Link(THREE, ebn0_db=8, channel=Channel("rician", 1)), ["decorrelator"]),
    "delays": lambda: (Link(FIVE_USERS, "bpsk", channel=Channel(delays=DELAYS)), ["sic"]),
    "multipath": lambda: (Link(THREE, channel=rayleigh(16, taps=[1, 0.5])), ["sic-ideal"]),
    "coded": lambda: (Link(THREE, "qpsk", snr_db=6, coding=SHORT), ["lmmse", "sic", "idd"]),
    "chosen": lambda: (Link(THREE, "auto", channel=rayleigh(8), coding=Coding()), ["sic"]),
    "shaped": lambda: (Link(THREE, "auto", snr_db=18, coding=Coding(shaping=True)), ["sic"]),
    "adaptive": lambda: (Link(FIVE_USERS, "qpsk", channel=rayleigh(64), adapt=True), ["sic"]),
    "pilots": lambda: (Link(THREE, channel=rayleigh(32)), [Receiver("lmmse", pilots=2)]),
    "plug-in": lambda: (Link(THREE, "16qam", snr_db=20, channel=rayleigh(512)), [detect]),
    "antennas": lambda: (Link(THREE, "qpsk", snr_db=6, channel=CORRELATED), ["lmmse", "sic"]),
    "pulses": lambda: (Link(THREE, snr_db=10, channel=OFFSET_PULSES), ["lmmse", "sic-ideal"]),
    "profile": lambda: (Link(THREE, "qpsk", snr_db=10, channel=PEDESTRIAN), ["lmmse"]),
    "long-ldpc": lambda: (Link(THREE, "auto", snr_db=18, coding=LONG), ["sic"]),
    "fade-rates": lambda: (Link(THREE, "auto", channel=rayleigh(512), coding=EACH_FADE), ["sic"]),
    "outdated": lambda: (
        Link(THREE, "auto", channel=OUTDATED, adapt=True, coding=Coding()),
        ["sic"],
    ),
    "rate-splitting": lambda: (
        Link(THREE, "auto", coding=BLOCKS, sharing="rate-splitting"),
        ["sic"],
    ),
    "long-codes": lambda: (Link(RANDOM, "qpsk", channel=rayleigh(8), long_codes=True), ["lmmse"]),
    "clipper": lambda: (with_stage(Link(THREE, "qpsk"), Clipper("transmitter")), ["lmmse"]),
    "time-sharing": lambda: (Link(FIVE_USERS, sharing="time-sharing"), ["sic-ideal"]),
}


def measure(name):
    """Every value of the case's rows that is not None, under its path."""

    def leaves(value, path):
        if isinstance(value, dict | list):
            for key, each in value.items() if isinstance(value, dict) else enumerate(value):
                yield from leaves(each, f"{path}/{key}")
        elif value is not None:
            yield path, float(f"{value:.9g}") if isinstance(value, float) else value

    return dict(leaves(simulate(*CASES[name](), symbols=8192, seed=7).rows, ""))


@pytest.mark.parametrize("name", CASES)
def test_rows_are_as_pinned(name):
    found, pinned = measure(name), json.loads((PINNED / f"{name}.json").read_text())
    for path, value in pinned.items():
        # Another processor's rounding may tip a decision or two.
        counted = "ber" in path or "ser" in path.split("/")[-1] or "errors" in path
        if not isinstance(value, bool | str):
            value = pytest.approx(value, rel=5e-3 if counted else 1e-4, abs=1e-6)
        assert found[path] == value, path


if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        (PINNED / f"{case}.json").write_text(json.dumps(measure(case)) + "\n")
