"""Chosen rates meet their target where the noise is not plain, or the run says why not."""

import numpy as np
import pytest
from helpers import ONE, TWO, detect

import design
from channel import Channel
from txrx import Coding, Link, Modem, Receiver, simulate
from txrx.errors import Notice

pytestmark = pytest.mark.filterwarnings("error::txrx.errors.Notice")
THREE = design.optimal([1, 1, 1], 1, 1)
SHORT_BLOCKS = Coding(block_symbols=1024)


def real_gains(fades, users, rng):
    return rng.uniform(0.8, 1.2, (fades, users))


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


@pytest.mark.parametrize("receiver", ["lmmse", "sic", Receiver(detect, rates="lmmse")])
def test_a_common_phase_changes_no_rate(receiver):
    def row(phase):
        points = Modem(np.array([1, -1]) * np.exp(1j * phase))
        link = Link(THREE, points, snr_db=8, baseband="complex", coding=SHORT_BLOCKS)
        return simulate(link, receiver, symbols=1024 * 30)[0]

    upright, turned = row(0), row(0.7)
    assert turned.bler_low <= 0.01 and turned.bler < 0.05
    assert turned.goodput == pytest.approx(upright.goodput, rel=0.05)


def test_points_that_nearly_lie_on_a_line_meet_the_target():
    points = Modem(np.add.outer([-1, 1], [0.2j, -0.2j]).ravel())
    link = Link(THREE, points, snr_db=8, coding=SHORT_BLOCKS)
    row = simulate(link, "sic", symbols=1024 * 30)[0]
    assert row.bler_low <= 0.01 and row.goodput > 0.65 * row.information


@pytest.mark.parametrize("receiver", ["ep", "pic"])
def test_rates_borrowed_from_lmmse_get_a_notice_before_the_run(receiver):
    link = Link(TWO, "auto", snr_db=20, coding=SHORT_BLOCKS)
    with pytest.raises(Notice, match=f"'{receiver}' has no formula.*can miss target_bler"):
        simulate(link, receiver)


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


def test_idd_is_refused_where_it_cannot_iterate():
    correlations = 0.3 * np.eye(4) + 0.7
    four = design.from_sequences(2 * np.linalg.cholesky(correlations).T, np.ones(4))
    link = Link(four, "bpsk", snr_db=6, coding=Coding("convolutional", crc=False, block_length=128))
    with pytest.raises(ValueError, match="soft output"):
        simulate(link, "idd", symbols=128)
