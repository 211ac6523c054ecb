"""Frames stand for a continuous transmission, or the link says that they do not."""

import numpy as np
import pytest
from helpers import ONE, TWO, assert_measured, notices_are_errors, rayleigh
from pytest import approx
from reference.alphabets import normal

import design
from channel import Channel
from txrx import Coding, Link, Receiver, simulate
from txrx.errors import Notice
from txrx.frames import yardsticks
from txrx.frames.continuous import continuous_rates

FRAME_ALLOWANCE = 0.01  # relative, under fading


@pytest.mark.slow
@notices_are_errors
@pytest.mark.parametrize(
    ("built", "channel", "right"),
    [
        (design.optimal([1, 1], 2, 1), rayleigh(2, delays=[0, 1]), 5.62),
        (ONE, rayleigh(8, taps=[1, 1]), 7.36),
    ],
    ids=["frames span fades", "frames would fit in a fade"],
)
def test_short_fades_give_the_continuous_transmissions_rate(built, channel, right):
    link = Link(built, snr_db=30, channel=channel, measure_channel=False)
    row = simulate(link, "lmmse", symbols=40_000)[0]
    for field in ("theory", "information"):
        assert row[field] == approx(right, abs=4 * row[f"{field}_se"] + FRAME_ALLOWANCE * right)


@notices_are_errors
@pytest.mark.parametrize(("periods", "coherence"), [(2, 1), (2, 5), (4, 2)])
def test_the_recursion_gives_the_dense_rates(periods, coherence, rng):
    fades, samples, streams = 30, 3, 2
    arrivals = normal((fades, periods, samples, streams), True, rng)
    intervals = fades * coherence
    # Three laps with open ends; the middle one stands for the continuous transmission.
    matrix = np.zeros((3 * intervals + periods, samples, 3 * intervals, streams), complex)
    for start in range(3 * intervals):
        matrix[start : start + periods, :, start] = arrivals[start // coherence % fades]
    matrix = matrix.reshape(-1, 3 * intervals * streams)
    gram = np.eye(matrix.shape[1]) + matrix.conj().T @ matrix
    joint = 2 * np.log(np.diag(np.linalg.cholesky(gram)).real)
    lmmse = -np.log(np.diag(np.linalg.inv(gram)).real)
    right = [np.split(each, 3)[1].sum() / intervals for each in (joint, lmmse)]
    assert continuous_rates(arrivals, coherence) == approx(right, rel=1e-6)


@notices_are_errors
def test_a_link_that_adapts_and_misses_its_edges_is_refused_unless_its_frame_is_given():
    with pytest.raises(ValueError, match=r"never meets the edge.*raise the coherence.*frame=8"):
        Link(ONE, snr_db=30, channel=rayleigh(8, taps=[1, 1]), adapt=True)
    with pytest.warns(Notice, match=r"about 1[1-5]\.\d% off"):
        Link(ONE, snr_db=30, channel=rayleigh(8, taps=[1, 1], frame=8), adapt=True)


@notices_are_errors
def test_an_order_for_each_fade_needs_frames_within_a_fade():
    link = Link(design.optimal([1, 1], 2, 1), "qpsk", channel=rayleigh(2, delays=[0, 1]))
    with pytest.raises(ValueError, match="per-fade"):
        simulate(link, Receiver("sic", order="per-fade"), symbols=100)


@notices_are_errors
def test_the_decorrelator_is_refused_where_the_frame_sets_its_rate():
    """Taps 1, 1 have a spectral null, so zero forcing without frames carries nothing."""
    with pytest.raises(ValueError, match=r"'decorrelator'.*zero forcing reaches further"):
        simulate(Link(ONE, snr_db=10, channel=Channel(taps=[1, 1])), "decorrelator")
    with pytest.warns(Notice, match="zero forcing reaches further"):
        link = Link(ONE, snr_db=10, channel=Channel(taps=[1, 1], frame=32))
        simulate(link, "decorrelator", symbols=64)


@notices_are_errors
def test_the_decorrelator_has_its_closed_form_elsewhere():
    echo = 0.5
    row = simulate(Link(ONE, snr_db=10, channel=Channel(taps=[1, echo])), "decorrelator")[0]
    sinr = 10 * (1 - echo**2) / (1 + echo**2)
    assert row.theory == approx(np.log2(1 + sinr) / 2, rel=1e-6)


@notices_are_errors
def test_the_decorrelator_is_not_judged_by_a_frame_of_its_own_length(monkeypatch):
    monkeypatch.setattr(yardsticks, "LEAST_LONG_COLUMNS", 32)  # the real size takes seconds
    link = Link(ONE, snr_db=10, channel=rayleigh(8, taps=[1, 1], frame=32))
    with pytest.warns(Notice, match="zero forcing reaches further"):
        simulate(link, "decorrelator", symbols=64)


@notices_are_errors
def test_a_link_that_adapts_is_not_told_to_take_a_longer_frame_than_a_fade():
    channel = rayleigh(8, delays=[1, 0])
    with pytest.raises(ValueError, match=r"about 2\d\.\d% off.*raise the coherence"):
        Link(design.optimal([1, 0.7], 2, 1), snr_db=33, channel=channel, adapt=True)


def overloaded(**frame):
    channel, coding = rayleigh(8, taps=[1, 1], **frame), Coding(rate=0.3, block_symbols=256)
    return Link(TWO, "qpsk", snr_db=30, channel=channel, coding=coding, measure_channel=False)


@pytest.mark.slow
@notices_are_errors
def test_coded_sic_gets_the_frame_that_its_last_stages_need():
    right = 7.70  # from dense filters on an open stream; frames within a fade give 8.28
    row = simulate(overloaded(), "sic", symbols=16_000)[0]
    assert row.theory == approx(right, abs=4 * row.theory_se + FRAME_ALLOWANCE * right)


@notices_are_errors
def test_a_frame_that_is_too_short_for_coded_sic_alone():
    link = overloaded(frame=8)
    simulate(link, "lmmse", symbols=256)
    with pytest.warns(Notice, match=r"the rates of receiver 'sic' about [6-9]\.\d% off"):
        simulate(link, "sic", symbols=256)


@notices_are_errors
def test_errors_at_the_edges_of_fades_are_announced():
    """The symbol error rate is 3.2e-3 in a continuous transmission, 1.8e-3 in separate fades."""
    with pytest.warns(Notice, match=r"separate fades.*roughly [12]e-03.*frame=128"):
        Link(ONE, "qpsk", snr_db=20, channel=rayleigh(64, taps=[1, 1]))
    Link(ONE, "qpsk", snr_db=20, channel=rayleigh(64, taps=[1, 1], frame=128))
    Link(ONE, "qpsk", snr_db=5, channel=rayleigh(64, taps=[1, 1]))


@notices_are_errors
def test_map_is_told_that_the_frame_counts():
    with pytest.raises(ValueError, match="a shorter `frame` helps"):
        simulate(Link(ONE, "bpsk", snr_db=20, channel=rayleigh(8, taps=[1, 1])), "map")


def test_the_frame_is_chosen_by_accuracy():
    def link(snr_db, frame=None):
        return Link(
            ONE, snr_db=snr_db, baseband="complex", channel=Channel(taps=[1, 1], frame=frame)
        )

    for snr_db, rate in ((30, 5.48), (50, 8.80)):
        row = simulate(link(snr_db), symbols=20_000)[0]
        assert row.theory == approx(rate, rel=0.005)
        assert_measured(row, "information", row.theory)
    with pytest.warns(Notice, match=r"frame of 32 intervals puts rates about 1[23]\.\d% off"):
        link(30, frame=32)
