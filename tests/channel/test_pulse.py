"""Band-limited chips: their samples, their rates, and the error from cutting the pulse."""

import numpy as np
import pytest
from helpers import TWO_EQUAL, assert_measured
from pytest import approx
from scipy.signal import fftconvolve

from channel import Channel
from txrx import Link, Receiver, simulate
from txrx.link.chain import Chain
from txrx.link.simulation import Simulation
from txrx.link.spec import layout_of


@pytest.mark.slow
@pytest.mark.parametrize(
    ("roll_off", "delay", "rate"), [(0.22, 0, 4.3923), (0.22, 0.5, 4.7292), (1, 0.5, 5.9237)]
)
def test_users_a_fraction_of_a_chip_apart(roll_off, delay, rate):
    link = Link(
        TWO_EQUAL, baseband="complex", channel=Channel(roll_off=roll_off, delays=[0, delay])
    )
    results = simulate(link, "sic-ideal", symbols=400_000)
    row = results[0]
    assert row.sequence_rate == approx(rate, rel=1e-3)
    assert row.sequence_rate - row.truncation_error == approx(rate, abs=1e-4)
    assert_measured(row, "information", rate, relative=0.005)
    assert row.spectral_efficiency == approx(row.information / (1 + roll_off))
    assert row.sequence_rate <= row.capacity
    assert "not the maximum here" in str(results) and "from the joint rate" in str(results)


def test_the_error_from_cutting_the_pulse_is_reported():
    def row(span):
        channel = Channel(roll_off=0.22, delays=[0, 0.5], pulse_span=span)
        return simulate(Link(TWO_EQUAL, baseband="complex", channel=channel), symbols=10)[0]

    short = row(2)
    assert abs(short.truncation_error) > 0.005
    assert short.sequence_rate - short.truncation_error == approx(4.7292, abs=5e-4)


@pytest.mark.slow
def test_received_samples_equal_those_of_a_plain_waveform_simulation(five):
    """Chips as impulses at 40 samples a chip, a pulse built from its spectrum, paths as shifts."""
    fine, delays, taps = 40, [0, 2.5, 0.325, 7.9, 4], [0.8, 0, -0.6j]
    channel = Channel(roll_off=0.35, delays=delays, taps=taps, pulse_span=30, frame=40)
    link, heard = Link(five, "qpsk", snr_db=120, channel=channel), []
    chain = Chain(Simulation(layout_of(link), [Receiver("matched")], 1))
    chain.start_batch(0)
    chain.run(0, 40, lambda _, transmission, reception: heard.append(transmission))
    frequencies = np.abs(np.fft.fftfreq(400 * fine, 1 / fine))
    spectrum = np.cos(np.pi / 2 * np.clip((frequencies - 0.325) / 0.35, 0, 1))
    pulse = np.fft.fftshift(np.fft.ifft(spectrum).real) * fine
    waveform = 0
    for user, delay in enumerate(delays):
        own = five.users == user
        chips = (five.matrix[:, own] @ heard[0].sent.symbols[own, 0]).T.ravel()
        impulses = np.zeros((3, len(chips), fine), complex)
        impulses[..., 0] = [-chips, chips, -chips]
        sent = fftconvolve(impulses.ravel(), pulse)
        waveform += sum(
            tap * np.roll(sent, round((delay + lag) * fine)) for lag, tap in enumerate(taps)
        )
    # The link's clock starts a pulse span early, and its two samples share a chip's energy.
    start = (200 + 320 - 30) * fine
    plain = waveform[start : start + 320 * fine : fine // 2] / np.sqrt(2)
    in_time = heard[0].received.reshape(40, 2, 8).swapaxes(1, 2).ravel()
    assert np.abs(in_time - plain).max() < 1e-3 * np.abs(plain).max()
