"""Each structured solver gives what a plain dense calculation gives, on the same samples."""

import numpy as np
import pytest
from helpers import DELAYS, FIVE_USERS, PAIRS, rayleigh

import design
from channel import Channel
from txrx import Coding, Link, Receiver, simulate
from txrx.adaptation.channel_draws import draw_channel
from txrx.link.spec import layout_of
from txrx.model.effective_channel import EffectiveChannel
from txrx.numerics import solvers
from txrx.receivers.joint import iterative

RNG = np.random.default_rng(5)
CHAIN = design.optimal(RNG.uniform(1, 2, 640), 512, 1)

LINKS = {
    "flat": (solvers.FlatSolver, Link(FIVE_USERS, "qpsk", channel=rayleigh(1))),
    "many groups": (solvers.FlatSolver, Link(PAIRS, "16qam", channel=rayleigh(8))),
    "real symbols": (solvers.FlatSolver, Link(FIVE_USERS, "bpsk", channel=rayleigh(4))),
    "real delays": (
        solvers.SpectralSolver,
        Link(FIVE_USERS, "bpsk", channel=Channel(delays=DELAYS)),
    ),
    "antennas": (solvers.FlatSolver, Link(FIVE_USERS, "qpsk", channel=rayleigh(2, antennas=2))),
    "adapted": (solvers.FlatSolver, Link(FIVE_USERS, "qpsk", channel=rayleigh(2), adapt=True)),
    "multipath": (
        solvers.SpectralSolver,
        Link(FIVE_USERS, "qpsk", channel=rayleigh(32, taps=[1, 0.5])),
    ),
    "delays": (solvers.SpectralSolver, Link(FIVE_USERS, "qpsk", channel=Channel(delays=DELAYS))),
    "long chain": (solvers.TightSolver, Link(CHAIN, "qpsk")),
}


@pytest.mark.parametrize("name", LINKS)
def test_a_solver_is_the_textbook_lmmse(name):
    (kind, link), rng = LINKS[name], np.random.default_rng(1)
    layout = layout_of(link)
    channel = draw_channel(layout, 9 if layout.fades else 1, rng)
    solver, h = channel.solver(layout.noise, layout.dtype), channel.matrix
    assert type(solver) is kind
    adjoint = h.conj().swapaxes(1, 2)
    gram = np.eye(h.shape[2]) + adjoint @ h / layout.noise
    errors = np.einsum("bmm->bm", np.linalg.inv(gram)).real
    assert solver.errors == pytest.approx(errors, rel=1e-7)
    assert solver.log_dets == pytest.approx(np.linalg.slogdet(gram)[1] / np.log(2), rel=1e-7)

    def samples(width):
        values = rng.normal(size=(len(h), 5, width, 2)) @ [1, 1j]
        return (values if layout.axes == 2 else values.real).astype(layout.dtype)

    chips, symbols = samples(h.shape[1]), samples(h.shape[2])
    means = np.linalg.solve(gram, adjoint @ chips.swapaxes(1, 2) / layout.noise).swapaxes(1, 2)
    assert solver.estimates(chips) * (1 - errors[:, None]) == pytest.approx(means, abs=1e-4)
    assert channel.arriving(symbols) == pytest.approx(symbols @ h.swapaxes(1, 2), abs=1e-3)


def assert_same_without_solvers(link, receivers, monkeypatch, fields, symbols=2048):
    fast = simulate(link, receivers, symbols=symbols)
    monkeypatch.setattr(EffectiveChannel, "solver", lambda *_: None)
    for ours, plain in zip(fast, simulate(link, receivers, symbols=symbols), strict=True):
        for field in fields:
            assert ours[field] == pytest.approx(plain[field], rel=2e-3), (ours.receiver, field)
            if field in ours.streams[0]:
                found, wanted = ([each[field] for each in row.streams] for row in (ours, plain))
                assert found == pytest.approx(wanted, rel=5e-3, abs=2e-3), (ours.receiver, field)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in LINKS if name != "long chain"])
def test_receivers_measure_the_same_with_dense_filters(name, monkeypatch):
    receivers = ["lmmse", "sic", Receiver("sic", decisions="hard"), "sic-ideal"]
    fields = ["information", "theory", "ber", "sinr_db", "sequence_rate"]
    assert_same_without_solvers(LINKS[name][1], receivers, monkeypatch, fields)


@pytest.mark.slow
@pytest.mark.parametrize("channel", [rayleigh(4), rayleigh(16, taps=[1, 0.5])])
def test_gaussian_streams_measure_the_same_with_dense_filters(channel, monkeypatch):
    link, fields = Link(FIVE_USERS, channel=channel), ["information", "channel_information"]
    assert_same_without_solvers(link, ["lmmse", "sic-ideal"], monkeypatch, fields)


def test_decoding_and_cancelling_is_the_same_with_dense_filters(monkeypatch):
    coding = Coding(rate=0.5, block_symbols=256)
    link = Link(FIVE_USERS, "qpsk", snr_db=7, channel=rayleigh(16), coding=coding)
    assert_same_without_solvers(link, "sic", monkeypatch, ["information", "goodput"], 8192)


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["ep", "pic"])
def test_banded_iterations_are_the_dense_ones(receiver, monkeypatch):
    link, bands, band_of = LINKS["delays"][1], [], iterative.band_of
    monkeypatch.setattr(
        iterative, "band_of", lambda grams: bands.append(band_of(grams)) or bands[-1]
    )
    banded = simulate(link, receiver, symbols=128)[0]
    assert any(bands)
    monkeypatch.setattr(iterative, "band_of", lambda grams: None)
    dense = simulate(link, receiver, symbols=128)[0]
    assert banded.information == pytest.approx(dense.information, rel=1e-4)
    assert banded.bit_errors == dense.bit_errors
