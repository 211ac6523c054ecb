"""Plots stay legible and well formed."""

import io
from xml.etree import ElementTree

import pytest
from helpers import TWO_ORTHOGONAL
from matplotlib.figure import Figure

import txrx
from txrx import Link, simulate

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("plot", [txrx.plot_rates, txrx.plot_gaps, txrx.plot_errors])
def test_the_legend_is_clear_of_the_data_and_inside_the_figure(plot, results):
    figure = Figure(layout="constrained")
    ax = plot(results, figure.add_subplot())
    figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert not box.overlaps(ax.bbox) and figure.bbox.contains(*box.p0)


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("name", ["\x1b[31mred", "a\x00b\uffff", r"$\frac$ -->", r"\$a$ <&"])
def test_any_name_gives_a_well_formed_svg(name):
    links = Link(TWO_ORTHOGONAL).sweep(modulation={name: "qpsk"})
    results = simulate(links, txrx.Receiver("lmmse", name=name), symbols=10)
    results[0].users[0]["name"] = name
    figure, file = Figure(), io.BytesIO()
    plots = (txrx.plot_rates, txrx.plot_gaps, txrx.plot_errors, txrx.plot_users)
    for plot, ax in zip(plots, figure.subplots(4), strict=True):
        plot(results, ax).set_axis_off()
    figure.axes[-1].set_axis_on()
    figure.savefig(file, format="svg")
    assert ElementTree.fromstring(file.getvalue()).tag.endswith("svg")
