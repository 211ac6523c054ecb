"""Chosen rates meet their target where the noise is not plain, or the run says why not."""

import numpy as np
import pytest
from helpers import ONE, TWO, detect, notices_are_errors, rayleigh
from pytest import approx

import design
from channel import Channel
from txrx import Coding, Link, Modem, Receiver, simulate
from txrx.errors import Notice

SHORT_BLOCKS = Coding(block_symbols=1024)
THREE = design.optimal([1, 1, 1], 1, 1)


def real_gains(fades, users, rng):
    return rng.uniform(0.8, 1.2, (fades, users))


@notices_are_errors
@pytest.mark.parametrize(
    ("modulation", "channel", "receiver"),
    [
        ("bpsk", None, "sic"),
        ("bpsk", None, "lmmse"),
        ("bpsk", None, Receiver(detect, rates="lmmse")),
        ("4pam", None, "sic"),
        (["qpsk", "bpsk"], None, "sic"),
        (["bpsk", "qpsk"], None, "sic"),
        ("bpsk", Channel(real_gains, 8), "sic"),
    ],
)
def test_real_streams_in_complex_baseband_meet_the_target(modulation, channel, receiver):
    link = Link(TWO, modulation, snr_db=8, baseband="complex", channel=channel, coding=SHORT_BLOCKS)
    row = simulate(link, receiver, symbols=1024 * 60)[0]
    assert row.bler_low <= 0.01 and row.bler < 0.05
    assert row.goodput > 0.7 * row.information


@notices_are_errors
@pytest.mark.parametrize("receiver", ["lmmse", "sic", Receiver(detect, rates="lmmse")])
def test_a_common_phase_changes_no_rate(receiver):
    def row(phase):
        points = Modem(np.array([1, -1]) * np.exp(1j * phase))
        link = Link(THREE, points, snr_db=8, baseband="complex", coding=SHORT_BLOCKS)
        return simulate(link, receiver, symbols=1024 * 30)[0]

    upright, turned = row(0), row(0.7)
    assert turned.bler_low <= 0.01 and turned.bler < 0.05
    assert turned.goodput == pytest.approx(upright.goodput, rel=0.05)


@notices_are_errors
def test_points_that_nearly_lie_on_a_line_meet_the_target():
    points = Modem(np.add.outer([-1, 1], [0.2j, -0.2j]).ravel())
    link = Link(THREE, points, snr_db=8, coding=SHORT_BLOCKS)
    row = simulate(link, "sic", symbols=1024 * 30)[0]
    assert row.bler_low <= 0.01 and row.goodput > 0.65 * row.information


@notices_are_errors
@pytest.mark.parametrize("receiver", ["ep", "pic"])
def test_rates_borrowed_from_lmmse_get_a_notice_before_the_run(receiver):
    link = Link(TWO, "auto", snr_db=20, coding=SHORT_BLOCKS)
    with pytest.raises(Notice, match=f"'{receiver}' has no formula.*can miss target_bler"):
        simulate(link, receiver)


@notices_are_errors
def test_a_blocked_fade_counts_as_a_very_weak_one():
    def goodput(least):
        def blocked(fades, users, rng):
            return np.where(rng.random((fades, users)) < 0.1, least, 1.0)

        coding = Coding(block_symbols=256)
        link = Link(ONE, "auto", snr_db=15, channel=Channel(blocked, 256), coding=coding)
        with pytest.warns(Notice, match="no rate can meet target_bler|clearly above") as said:
            row = simulate(link, symbols=256 * 200)[0]
        assert "no rate can meet" in str(said[0].message)
        return row.goodput

    assert goodput(0) == pytest.approx(goodput(1e-6))


@pytest.mark.slow
def test_an_estimates_error_lies_along_the_signature():
    def row(gain):
        built = design.optimal([1], gain, 1)
        link = Link(built, "auto", noise=gain / 100, channel=rayleigh(8), coding=Coding())
        return simulate(link, Receiver("lmmse", pilots=1), symbols=80_000)[0]

    narrow, wide = row(1), row(16)
    assert narrow.goodput > 3 and max(narrow.bler_low, wide.bler_low) <= 1e-2
    assert 16 * wide.goodput == approx(narrow.goodput, abs=4 * 2**0.5 * narrow.goodput_se)
    assert 16 * wide.information == approx(narrow.information, abs=6 * narrow.information_se)
