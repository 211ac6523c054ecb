"""The peak-to-average power ratio."""

import numpy as np
from helpers import ONE_UNLIMITED, assert_measured
from matplotlib.figure import Figure
from pytest import approx

import design
import txrx
from channel import Channel
from txrx import Link, Receiver, simulate
from txrx.link.simulation import Simulation
from txrx.link.spec import layout_of


def test_peak_power_of_known_waveforms():
    def papr(built, modulation, **more):
        return simulate(Link(built, modulation, **more), symbols=10)[0].users[0]

    assert papr(design.optimal([1], 8, 1), "qpsk").papr_db == approx(0, abs=1e-5)
    assert papr(design.tdma([1] * 4, 4), "qpsk").papr_db == approx(10 * np.log10(4), abs=1e-5)
    assert_measured(papr(ONE_UNLIMITED, "16qam"), "papr_db", 10 * np.log10(1.8))
    assert_measured(
        papr(ONE_UNLIMITED, "gaussian", baseband="complex"), "papr_db", 10 * np.log10(np.log(1000))
    )


def test_peak_power_with_a_pulse_equals_that_of_the_whole_waveform():
    from txrx.link.waveforms import waveform

    link = Link(design.optimal([2, 1], 4, 2), "qpsk", channel=Channel(roll_off=0.22))
    signal, _ = waveform(Simulation(layout_of(link), [Receiver("lmmse")], 5), 0, 0)
    powers = np.abs(signal) ** 2
    user = simulate(link, symbols=10)[0].users[0]
    assert powers.mean() == approx(2, rel=0.02)
    assert_measured(user, "papr_db", 10 * np.log10(np.quantile(powers, 0.999) / powers.mean()))
    frequencies, density = txrx.plot_spectrum(link, Figure().add_subplot()).lines[0].get_data()
    assert density[np.abs(frequencies) > 0.7].max() < density.max() - 40
