"""Antennas, band-limited chips, delay profiles and peak power."""

import numpy as np
import pytest
from helpers import FIVE, assert_budget_adds_up, assert_measured, assert_rate, detect
from matplotlib.figure import Figure
from pytest import approx
from scipy.signal import fftconvolve

import design
import txrx
from channel import Channel
from channel.profiles import PROFILES
from txrx import Link, Receiver, simulate
from txrx.link.chain import Chain
from txrx.link.simulation import Simulation
from txrx.link.spec import layout_of

ONE, TWO = design.optimal([1], 1), design.optimal([10, 10], 1, 1)


@pytest.mark.parametrize(("antennas", "rate"), [(1, 2.9065), (2, 4.0586), (4, 5.1811)])
def test_one_user_on_several_antennas(antennas, rate):
    link = Link(ONE, snr_db=10, channel=Channel("rayleigh", 1, antennas=antennas))
    row = simulate(link, symbols=400_000)[0]
    for field in ("information", "channel_information", "theory", "capacity"):
        assert_measured(row, field, rate, relative=0.005)
    assert_measured(row, "gap_db", 0)


def test_bpsk_on_two_antennas():
    link = Link(ONE, "bpsk", snr_db=10, channel=Channel("rayleigh", 1, antennas=2))
    assert_rate(simulate(link, symbols=10**6)[0], "ber", 1.599e-3)


def test_correlated_antennas(rng):
    taps = Channel("rayleigh", antennas=3, antenna_correlation=0.6).draw(1, 1, 40_000, rng).taps
    gains = taps[:, 0, :, 0, 0]
    assert gains.T @ gains[:, 0].conj() / 40_000 == approx([1, 0.6, 0.36], abs=4 / 200)
    # Fully correlated, two antennas are one with twice the power.
    link = Link(ONE, snr_db=6.99, channel=Channel("rayleigh", 1, antennas=2, antenna_correlation=1))
    known, estimated = (
        simulate(link),
        simulate(Link(ONE, snr_db=10, channel=Channel("rayleigh", 1))),
    )
    assert_measured(known[0], "information", 2.9065)
    assert known[0].sum_rate == approx(estimated[0].sum_rate, abs=0.03)


def test_a_plug_in_sees_only_a_taller_matrix(five):
    def checked(chips, state):
        assert state.matrix.shape == (3 * 8, 9)
        return detect(chips, state)

    link = Link(five, "16qam", snr_db=8, channel=Channel("rician", 50, antennas=3))
    built_in, own = simulate(link, ["lmmse", checked], symbols=2000)
    assert own.information == approx(built_in.information, rel=1e-4)
    assert built_in.reference == "sequence_rate" and not built_in.sum_rate_is_maximum


@pytest.mark.parametrize(
    ("roll_off", "delay", "rate"), [(0.22, 0, 4.3923), (0.22, 0.5, 4.7292), (1, 0.5, 5.9237)]
)
def test_users_a_fraction_of_a_chip_apart(roll_off, delay, rate):
    link = Link(TWO, baseband="complex", channel=Channel(roll_off=roll_off, delays=[0, delay]))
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
        return simulate(Link(TWO, baseband="complex", channel=channel), symbols=10)[0]

    short = row(2)
    assert abs(short.truncation_error) > 0.005
    assert short.sequence_rate - short.truncation_error == approx(4.7292, abs=5e-4)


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


@pytest.mark.parametrize("name", PROFILES)
def test_profiles_have_their_delay_spread_and_unit_energy(name, rng):
    spread = {"ped-a": 46e-9, "ped-b": 633e-9, "veh-a": 370e-9, "veh-b": 4001e-9}.get(name, 3e-7)
    channel = Channel(profile=name, chip_rate=60 / spread, delay_spread=spread)
    powers = np.mean(np.abs(channel.draw(1, 4096, 2000, rng).taps) ** 2, axis=0).ravel()
    lags = np.arange(len(powers))
    assert powers.sum() == approx(1, abs=4 / 2000**0.5)
    assert np.sqrt(np.cov(lags, aweights=powers, ddof=0)) == approx(60, rel=0.05)


def test_a_profiles_line_of_sight_hardly_fades(rng):
    first = (
        Channel(profile="tdl-e", chip_rate=1e8, delay_spread=1e-6)
        .draw(1, 4096, 500, rng)
        .taps[..., 0]
    )
    # A Rician power's relative variance is (2K + 1)/(K + 1)², with K = 22 dB.
    assert np.std(np.abs(first) ** 2) / np.mean(np.abs(first) ** 2) == approx(0.112, rel=0.15)


def test_a_coded_link_with_everything_meets_its_target(tmp_path):
    (tmp_path / "radio.toml").write_text(
        f"""
        system = {{gain = 8, powers = {FIVE}, max_codes = 2, snr_db = 12}}
        transmitter = {{code = "ldpc", block_symbols = 2048}}
        run = {{symbols = 40960, receivers = [{{use = "sic", pilots = 16}}]}}
        [channel]
        antennas = 2
        profile = "ped-b"
        chip_rate = 3.84e6
        roll_off = 0.22
        coherence = 256
        """
    )
    row = txrx.run(tmp_path / "radio.toml", out=tmp_path / "out")[0]
    assert row.bler_low <= 1e-2 and row.bler <= 2e-2
    assert 0.6 * row.sequence_rate < row.goodput < row.information < row.sequence_rate
    assert row.capacity is None and (tmp_path / "out" / "spectrum.png").exists()
    assert_budget_adds_up(row)


def test_peak_power_of_known_waveforms():
    def papr(built, modulation, **more):
        return simulate(Link(built, modulation, **more), symbols=10)[0].users[0]

    assert papr(design.optimal([1], 8, 1), "qpsk").papr_db == approx(0, abs=1e-5)
    assert papr(design.tdma([1] * 4, 4), "qpsk").papr_db == approx(10 * np.log10(4), abs=1e-5)
    assert_measured(papr(ONE, "16qam"), "papr_db", 10 * np.log10(1.8))
    assert_measured(
        papr(ONE, "gaussian", baseband="complex"), "papr_db", 10 * np.log10(np.log(1000))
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


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delays": [0, 0.5]}, "whole chips unless there is a roll_off"),
        ({"profile": "ped-c"}, "profile must be one of"),
        ({"profile": "ped-a"}, "needs chip_rate"),
        ({"profile": "ped-a", "chip_rate": 1e6, "model": "awgn"}, "needs model 'rayleigh'"),
        ({"profile": "tdl-a", "chip_rate": 1e6}, "needs delay_spread"),
        ({"model": "nakagami", "antennas": 2, "antenna_correlation": 0.5}, "needs Gaussian fades"),
        ({"profile": "veh-b", "chip_rate": 1e12}, "lower chip_rate"),
        ({"profile": "veh-b", "chip_rate": 1e9}, "frame.* at most"),
        ({"model": "rayleigh", "antennas": 1024, "roll_off": 0.01, "frame": 500}, "at most"),
    ],
)
def test_channels_that_cannot_be_are_refused_before_any_work(options, message):
    with pytest.raises(ValueError, match=message):
        simulate(Link(TWO, channel=Channel(**options)))
