"""The tables, figures and report of an output folder."""

import csv

import pytest
from helpers import FIVE, TWO_ORTHOGONAL
from matplotlib.figure import Figure

import txrx
from txrx import Link, simulate

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("suffix", "start"), [("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_folder_gets_vector_figures_and_keeps_the_users_own_mat_file(suffix, start, tmp_path):
    (tmp_path / "results.mat").write_text("mine")
    with pytest.warns(UserWarning, match="left as it is"):
        simulate(Link(TWO_ORTHOGONAL), symbols=10, out=tmp_path, figures=suffix)
    assert (tmp_path / f"gaps.{suffix}").read_bytes().startswith(start)
    assert (tmp_path / "results.mat").read_text() == "mine"


def test_names_stay_text(tmp_path):
    names = ["<script>alert(1)</script>", "=1+1", r"$\frac$", "[bold]x", "_日本"]
    (tmp_path / "p.csv").write_text(
        "user,power\n" + "".join(f"{n},{p}\n" for n, p in zip(names, FIVE, strict=True)), "utf-8"
    )
    receivers = [{"use": "lmmse", "name": name} for name in names]
    scenario = {
        "system": {"gain": 8, "powers": tmp_path / "p.csv"},
        "run": {"symbols": 500, "receivers": receivers},
    }
    results = txrx.run(scenario, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script>" not in page and "&lt;script&gt;" in page and "http:" not in page
    assert "[bold]x" in str(results)
    with (tmp_path / "results_by_user.csv").open(encoding="utf-8") as file:
        assert [line["name"] for line in csv.DictReader(file)][:2] == [names[0], "'=1+1"]
    assert list(results.to_dataframe()["receiver"]) == names
    ax = Figure().add_subplot()
    assert txrx.plot_rates(results, ax) is ax
    assert ax.containers[0][0].get_ydata()[0] == results[0].information
