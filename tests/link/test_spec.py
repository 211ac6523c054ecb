"""The arguments of a link: its shorthands, and what it refuses."""

import resource
import subprocess
import sys

import numpy as np
import pytest
from helpers import HAMMING, assert_measured, notices_are_errors, notices_are_ignored

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Modem, NrLdpc, simulate

MEMORY_CAP = 4 * 10**9  # bytes
LARGE_CHANNELS = """
import numpy as np
import design
from channel import Channel
from txrx import Link, simulate

records = np.random.default_rng(0).normal(size=(100, 64, 4, 256)) / 16
tdl = {"profile": "tdl-a", "chip_rate": 1e6, "delay_spread": 1e-7}
for channel in (
    Channel(records, 4),
    Channel(antennas=256, **tdl),
    Channel(antennas=1024, **tdl),
    Channel(profile="veh-b", chip_rate=1e10),
    Channel(taps=[1, 1], frame=10**7),
):
    four = design.optimal([1] * 4, 128 if channel.coherence == 4 else 4, 1)
    try:
        link = Link(four, channel=channel)
        print("ran", simulate(link, symbols=4)[0].information > 0)
    except ValueError as error:
        print(error)
"""


@notices_are_ignored
@pytest.mark.parametrize(
    ("short", "long"),
    [
        ({"channel": "rayleigh"}, {"channel": Channel("rayleigh")}),
        ({"coding": "ldpc"}, {"coding": Coding("ldpc")}),
        ({"coding": NrLdpc(100, 300)}, {"coding": Coding(NrLdpc(100, 300))}),
        ({"coding": HAMMING}, {"coding": Coding(HAMMING)}),
        ({"modulation": Modem("8psk")}, {"modulation": "8psk"}),
        ({"coding": Coding(rate="1/2")}, {"coding": Coding(rate=0.5)}),
    ],
)
def test_shorthands(short, long):
    links = (
        Link(design.optimal([2, 1], 2), **{"modulation": "qpsk"} | each) for each in (short, long)
    )
    first, second = (simulate(link, symbols=4096).rows for link in links)
    assert first == second


@pytest.mark.parametrize(
    ("options", "receiver", "message"),
    [
        ({"modulation": "16qam", "baseband": "real"}, "lmmse", "baseband must be 'complex'.*4pam"),
        ({}, "sic", "Use 'sic-ideal'"),
        ({"modulation": "24qam"}, "lmmse", "modulation.*24qam"),
        ({"modulation": ["qpsk"] * 3}, "lmmse", "5 users or 9 streams, got 3"),
        ({"noise": 1, "snr_db": 3}, "lmmse", "only one of"),
        ({"noise": -1}, "lmmse", "noise.*-1"),
        ({"snr_db": np.nan}, "lmmse", "snr_db.*nan"),
        ({"ebn0_db": -2}, "lmmse", r"ebn0_db.*-1\.59"),
        ({"modulation": "auto"}, "lmmse", "needs code 'ldpc'"),
        ({"coding": txrx.Coding()}, "lmmse", "got 'gaussian'"),
        ({"adapt": True}, "lmmse", "adapt needs a fading"),
        ({"channel": Channel("rayleigh", 10**9)}, "lmmse", "at most"),
        ({}, "lmse", "Did you mean 'lmmse'"),
    ],
)
def test_bad_links(five, options, receiver, message):
    with pytest.raises(ValueError, match=message):
        simulate(Link(five, **options), receiver)


@notices_are_errors
def test_the_limit_is_on_the_snr_that_arrives():
    def row(gain, power, noise):
        channel = Channel(gain * np.array([[1j], [0.5]]), 4)
        return simulate(Link(design.optimal([power], 1, 1), noise=noise, channel=channel))[0]

    assert_measured(row(1e-7, 0.2, 2e-16), "information", np.log2([11, 3.5]).mean())
    with pytest.raises(ValueError, match=r"from -100 to 140 dB once .* mean gain, -142\.0 dB"):
        row(1e-7, 0.2, 2e-32)


@pytest.mark.slow
@notices_are_errors
def test_large_channels_run_or_are_refused_within_the_memory():
    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    command = [sys.executable, "-c", LARGE_CHANNELS]
    lines = subprocess.check_output(command, preexec_fn=capped, text=True).splitlines()
    *ran, profile, frame = lines
    assert ran == ["ran True"] * 3
    assert "chip_rate 1e+10" in profile and "the frame is 10000000 intervals" in frame
