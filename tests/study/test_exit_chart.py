"""EXIT charts, and the plots of turbo receivers."""

import numpy as np
import pytest
from helpers import ONE, THREE, notices_are_ignored
from matplotlib.figure import Figure
from pytest import approx

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Receiver, exit_chart, simulate

pytestmark = [pytest.mark.slow, notices_are_ignored]

REPEATED = Coding("repetition", rate=1 / 8, block_length=8192, crc=False, interleave=True)


def idma(users, ebn0_db=8):
    return Link(design.optimal([1] * users, 1), "bpsk", ebn0_db=ebn0_db, coding=REPEATED)


@pytest.mark.parametrize(("users", "converges"), [(8, True), (28, False)])
def test_the_trajectory_follows_the_curves(users, converges):
    chart = exit_chart(idma(users), iterations=8, points=25, symbols=16_384)
    from_detector, from_decoders = chart.trajectory.T
    expected = np.interp(np.append(0, from_decoders[:-1]), chart.prior, chart.detector)
    # The curves are interpolated, and real LLRs are not quite Gaussian.
    assert from_detector == approx(expected, abs=0.03)
    assert from_decoders == approx(np.interp(from_detector, chart.prior, chart.decoder), abs=0.03)
    assert (from_decoders[-1] > 0.99) == converges
    assert from_decoders[-1] > 0.99 or from_decoders[-1] < 0.3


@pytest.mark.parametrize("options", [{}, {"pilots": 4}])
def test_without_priors_the_detector_has_the_bit_information_of_its_row(options):
    link = Link(THREE, "16qam", snr_db=12, channel=Channel("rayleigh", 16), coding=REPEATED)
    chart = exit_chart(link, "map", iterations=1, points=2, symbols=8192, **options)
    row = simulate(link, Receiver("map", **options), symbols=8192)[0]
    data_share = 1 - options.get("pilots", 0) / 16
    expected = row.bit_information / data_share * 2 / 12
    assert chart.trajectory[0, 0] == approx(expected, rel=1e-4)
    assert chart.detector[0] == approx(expected, abs=4 * chart.detector_se[0])
    assert chart.decoder == approx([0, 1], abs=1e-6)


def test_priors_help_a_lone_user_only_if_its_labels_are_not_gray():
    natural = txrx.Modem([-3, -1, 1, 3])
    charts = [
        exit_chart(Link(ONE, modem, snr_db=5, coding=REPEATED), points=2, symbols=8192)
        for modem in ("bpsk", natural)
    ]
    assert np.ptp(charts[0].detector) < 1e-6
    assert np.diff(charts[1].detector) > 0.1


@pytest.mark.parametrize(
    ("link", "message"),
    [
        (lambda: Link(ONE, "bpsk"), "needs a coded link"),
        (lambda: Link(ONE, "bpsk", coding="polar"), "needs soft output"),
        (lambda: Link(ONE, "auto", snr_db=15, coding=Coding(shaping=True)), "is shaped"),
        (lambda: Link(THREE, "qpsk", channel="rayleigh", adapt=True, coding=REPEATED), "adapts"),
    ],
)
def test_links_that_a_chart_would_misstate_are_refused(link, message):
    with pytest.raises(ValueError, match=message):
        exit_chart(link(), symbols=100)


def test_the_plotted_trajectory_is_the_measured_one():
    chart = exit_chart(idma(8), iterations=3, points=3, symbols=8192)
    ax = txrx.plot_exit_chart(chart, Figure().add_subplot())
    (steps,) = [line for line in ax.lines if line.get_label().startswith("trajectory")]
    assert steps.get_xydata()[1:] == approx(chart.trajectory[:, ::-1])


def test_iterations_are_plotted_against_their_number_or_the_sweep():
    receivers = [Receiver("idd", iterations=10), "lmmse"]
    results = simulate(idma(8).sweep(ebn0_db=[2, 4]), receivers, symbols=8192)

    def curves(rows, **options):
        ax = txrx.plot_iterations(rows, Figure().add_subplot(), **options)
        handles, labels = ax.get_legend_handles_labels()
        return {label: bars[0].get_xydata() for bars, label in zip(handles, labels, strict=True)}

    swept = curves(results)
    assert [label.split()[-1] for label in swept] == ["1", "2", "3", "4", "6", "10", "lmmse"]
    third = [[row.ebn0_db, row.by_iteration[2].ber] for row in results[::2]]
    assert swept["idd(iterations=10): iteration 3"] == approx(np.array(third))
    by_number = np.array([[step.iteration, step.ber] for step in results[0].by_iteration])
    assert curves(results[0])["idd(iterations=10)"] == approx(by_number)
    assert curves(results, x="iteration")["Eb/N0 2 dB, idd(iterations=10)"] == approx(by_number)
    with pytest.raises(ValueError, match="a row of the receiver 'idd'"):
        curves(results[1])


def test_no_detector_seems_to_beat_the_optimum_one():
    coding = Coding("repetition", block_length=256, crc=False)
    link = Link(design.optimal([1] * 3, 1), "bpsk", snr_db=8, coding=coding)
    optimum, once, *others = (
        exit_chart(link, detector, iterations=1, points=5, symbols=60_000)
        for detector in ("map", "pic", "ep", Receiver("pic", iterations=2))
    )
    for chart in others:
        margin = 4 * np.hypot(chart.detector_se, optimum.detector_se)
        assert np.all(chart.detector < optimum.detector + margin)
        assert chart.detector[2:] == approx(once.detector[2:], abs=0.02)
