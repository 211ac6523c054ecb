"""Channels as users set them up: they run right, or get a notice or one line with the cause."""

import resource
import subprocess
import sys

import numpy as np
import pytest
from helpers import ONE, assert_measured, assert_rate
from pytest import approx

import design
from channel import Channel
from txrx import Link, Receiver, simulate
from txrx.errors import Notice

pytestmark = pytest.mark.filterwarnings("error::txrx.errors.Notice")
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


@pytest.mark.parametrize("correlation", [1, 0.6])
@pytest.mark.parametrize(
    "settings",
    [{"model": "rician"}, {"profile": "tdl-d", "chip_rate": 1e7, "delay_spread": 1e-7}],
    ids=["rician", "tdl-d"],
)
def test_the_line_of_sight_is_correlated_across_antennas(settings, correlation, rng):
    fades = 20_000
    channel = Channel(antennas=3, antenna_correlation=correlation, **settings)
    taps = channel.draw(1, 16, fades, rng).taps.reshape(fades, 3, -1)
    found = np.einsum("fl,fal->a", taps[:, 0].conj(), taps) / np.sum(np.abs(taps[:, 0]) ** 2)
    assert found == approx(correlation ** np.arange(3), abs=4 / fades**0.5)


@pytest.mark.parametrize(
    ("channel", "said"),
    [
        (Channel(profile="veh-a", chip_rate=3.84), "all paths of 'veh-a' fall on one chip"),
        (Channel(profile="tdl-a", chip_rate=1e6, delay_spread=1e-9), "delay_spread in s"),
        (Channel(taps=[0, -9.7, -19.2]), "these look like dB"),
    ],
)
def test_likely_slips_of_units_get_a_notice(channel, said):
    with pytest.warns(Notice, match=said):
        Link(ONE, channel=channel)


def test_pilots_on_a_real_channel_in_real_baseband():
    def real_gaussian(fades, users, rng):
        return rng.standard_normal((fades, users))

    link = Link(ONE, "bpsk", snr_db=10, baseband="real", channel=Channel(real_gaussian, 8))
    row = simulate(link, Receiver("lmmse", pilots=2), symbols=100_000)[0]
    # The signs of two jointly Gaussian values, a pilots' mean and a sample, differ this often.
    correlation = 1 / np.sqrt((1 + 0.1 / 2) * (1 + 0.1))
    assert_rate(row, "ber", np.arccos(correlation) / np.pi)


def test_a_sweep_can_give_a_channel_its_profile():
    (swept,) = Link(ONE).sweep(profile=["ped-a"], chip_rate=[7.68e6])
    direct = Link(ONE, channel=Channel(profile="ped-a", chip_rate=7.68e6))
    assert (
        simulate(swept, symbols=400)[0].information == simulate(direct, symbols=400)[0].information
    )


def test_the_limit_is_on_the_snr_that_arrives():
    def row(gain, power, noise):
        channel = Channel(gain * np.array([[1j], [0.5]]), 4)
        return simulate(Link(design.optimal([power], 1, 1), noise=noise, channel=channel))[0]

    assert_measured(row(1e-7, 0.2, 2e-16), "information", np.log2([11, 3.5]).mean())
    with pytest.raises(ValueError, match=r"from -100 to 140 dB once .* mean gain, -142\.0 dB"):
        row(1e-7, 0.2, 2e-32)


def test_large_channels_run_or_are_refused_within_the_memory():
    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))

    command = [sys.executable, "-c", LARGE_CHANNELS]
    lines = subprocess.check_output(command, preexec_fn=capped, text=True).splitlines()
    *ran, profile, frame = lines
    assert ran == ["ran True"] * 3
    assert "chip_rate 1e+10" in profile and "the frame is 10000000 intervals" in frame
