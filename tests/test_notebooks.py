"""Sweeps, picking rows, and how objects show and are saved."""

import io
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.io import loadmat

import design
import txrx
from channel import Channel
from txrx import Coding, Link, simulate

TWO = design.optimal([3, 1], 2, 1)


@pytest.fixture(scope="module")
def results():
    link = Link(TWO, "qpsk", noise=2, channel=Channel("rayleigh"))
    links = link.sweep(snr_db=np.arange(0, 11, 5), coherence=[1, 10])
    return simulate(links, ["lmmse", "sic"], symbols=500)


def test_a_sweep_runs_the_links_that_a_loop_would(results):
    row = results.where(coherence=10, snr_db=5, receiver="sic")[0]
    alone = simulate(
        Link(TWO, "qpsk", snr_db=5, channel=Channel("rayleigh", 10)), "sic", symbols=500
    )
    assert row.point == {"coherence": 10, "snr_db": 5}
    assert (row.information, row.bit_errors) == (alone[0].information, alone[0].bit_errors)


def test_sweeps_reach_the_coding_and_label_objects():
    link = Link(TWO, "qpsk", coding=Coding(rate=0.5, block_symbols=100))
    links = link.sweep(design={"cdma": TWO, "tdma": design.tdma([3, 1], 2, 1)}, rate=[0.4, 0.8])
    found = simulate(links, symbols=100)
    assert list(found["design"]) == ["cdma", "cdma", "tdma", "tdma"]
    assert [row.streams[0].code_rate for row in found] == pytest.approx([0.4, 0.8] * 2)


def test_curves_with_the_same_labels_stay_apart():
    links = [each for name in ("qpsk", "16qam") for each in Link(TWO, name).sweep(snr_db=[0, 5])]
    assert list(simulate(links, symbols=10)["link"]) == [0, 0, 1, 1]


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"snr": [1]}, "got 'snr'"),
        ({"snr_db": 3}, "snr_db must be a list"),
        ({"modulation": "qpsk"}, "modulation must be a list"),
        ({"snr_db": [1], "noise": [1]}, "only one of"),
        ({"channel": ["awgn"], "antennas": [2]}, "not both"),
    ],
)
def test_bad_sweeps(values, message):
    with pytest.raises(ValueError, match=message):
        Link(TWO).sweep(**values)


def test_picking(results):
    sic = results.where(receiver="sic", coherence=1, snr_db=[0, 10])
    assert sic["snr_db"].tolist() == [0, 10] and len(sic.seconds_per_symbol) == 2
    assert sic["ber"].tolist() == [row.ber for row in sic] and np.isnan(sic["goodput"]).all()
    with pytest.raises(ValueError, match=r"no row has snr_db = 7; there are \[0, 5, 10"):
        results.where(snr_db=7)
    with pytest.raises(ValueError, match="did you mean 'gap_db'"):
        results["gap_dB"]


def test_objects_show_briefly_and_as_tables(results):
    large = design.optimal([1] * 500, 256, 1)
    for each in (large, Link(large, "qpsk", channel=Channel("rician", antennas=2))):
        assert len(repr(each)) < 140 and each._repr_html_().count("<tr>") <= 22
    assert str(results).startswith("Distance from the maximum sum rate")
    named = simulate(Link(TWO), txrx.Receiver("lmmse", name="<b>"), symbols=10)
    assert "&lt;b&gt;" in named._repr_html_()


def test_a_mat_file_has_every_number(results, tmp_path):
    results.save(tmp_path / "r.mat")
    saved = loadmat(tmp_path / "r.mat", simplify_cells=True)
    for name in ("information", "coherence", "ber_high", "goodput"):
        np.testing.assert_array_equal(saved["rows"][name], results[name])
    assert list(saved["rows"]["receiver"]) == list(results["receiver"])
    assert list(saved["users"]["ber"]) == [user.ber for row in results for user in row.users]


@pytest.mark.parametrize(("suffix", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_folder_gets_vector_figures_and_keeps_the_users_own_mat_file(suffix, start, tmp_path):
    (tmp_path / "results.mat").write_text("mine")
    with pytest.warns(UserWarning, match="left as it is"):
        simulate(Link(TWO), symbols=10, out=tmp_path, figures=suffix)
    assert (tmp_path / f"gaps.{suffix}").read_bytes().startswith(start)
    assert (tmp_path / "results.mat").read_text() == "mine"


@pytest.mark.parametrize("plot", [txrx.plot_rates, txrx.plot_gaps, txrx.plot_errors])
def test_the_legend_is_clear_of_the_data_and_inside_the_figure(plot, results):
    figure = Figure(layout="constrained")
    ax = plot(results, figure.add_subplot())
    figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    assert not box.overlaps(ax.bbox) and figure.bbox.contains(*box.p0)


def test_results_are_plain_text_in_a_kernel_too(results, monkeypatch):
    text = str(results)
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    assert str(results) == text
    assert f"<td>{results[0].ber:.6g}<" in results[0]._repr_html_().replace(
        ' style="white-space: nowrap"', ""
    )


@pytest.mark.filterwarnings("ignore:Glyph")
@pytest.mark.parametrize("name", ["\x1b[31mred", "a\x00b\uffff", r"$\frac$ -->", r"\$a$ <&"])
def test_any_name_gives_a_well_formed_svg(name):
    links = Link(TWO).sweep(modulation={name: "qpsk"})
    results = simulate(links, txrx.Receiver("lmmse", name=name), symbols=10)
    results[0].users[0]["name"] = name
    figure, file = Figure(), io.BytesIO()
    plots = (txrx.plot_rates, txrx.plot_gaps, txrx.plot_errors, txrx.plot_users)
    for plot, ax in zip(plots, figure.subplots(4), strict=True):
        plot(results, ax).set_axis_off()
    figure.axes[-1].set_axis_on()
    figure.savefig(file, format="svg")
    assert ElementTree.fromstring(file.getvalue()).tag.endswith("svg")


def test_mathjax_is_kept_off_names():
    links = Link(TWO).sweep(modulation={"$b$": "qpsk"})
    results = simulate(links, txrx.Receiver("sic-ideal", name="$a$"), symbols=10)
    for shown in (results, results[0]):
        page = ElementTree.fromstring(f"<div>{shown._repr_html_()}</div>")
        with_names = [part for part in page if "$" in "".join(part.itertext())]
        assert {part.get("class") for part in with_names} == {"tex2jax_ignore mathjax_ignore"}


def test_a_long_parameter_gives_a_short_label_of_its_own():
    def weighted(chips, state, weights):
        return chips

    values = [np.eye(12), np.diag([1.0] * 11 + [2.0]), list(range(500)), "two\nlines", np.eye(2)]
    names = [txrx.Receiver(weighted, weights=each).name for each in values]
    assert len(set(names)) == len(names)
    assert all(name.isprintable() and len(name) < 60 for name in names)
    assert txrx.Receiver("sic", order=[1, 0]).name == "sic(order=[1, 0])"
