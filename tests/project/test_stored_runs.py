"""What release 2d4a586 stored opens whole, and stays when its folder is used again."""

import json
import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from helpers import ROOT
from matplotlib.figure import Figure
from pytest import approx
from scipy.io import loadmat

import design
import txrx
from txrx.errors import Notice

STORED = ROOT / "tests" / "released" / "2d4a586"
DOCUMENT = json.loads((STORED / "results.json").read_text("utf-8"))
TABLES = ("batches", "runs", "files", "sources")


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(STORED, tmp_path / "stored")


def tables_of(folder):
    with closing(sqlite3.connect(folder / "run.sqlite")) as db:
        return {name: set(db.execute(f"SELECT * FROM {name}")) for name in TABLES}


def test_the_runs_open_whole(folder):
    for latest in (txrx.load(folder), txrx.load(folder, run=-1)):
        assert json.loads(latest.to_json()) == DOCUMENT
    earlier = txrx.load(folder, run=0)
    assert earlier.scenario == DOCUMENT["scenario"] | {"seed": 2}
    assert earlier[0].keys() == latest[0].keys() and earlier[0].information != latest[0].information
    assert len(latest.to_dataframe("streams")) == 6
    assert latest.to_csv() == (folder / "results.csv").read_text("utf-8")


def test_a_file_has_no_earlier_run(folder):
    with pytest.warns(UserWarning, match="run has no effect on a file"):
        assert txrx.load(folder / "results.json", run=0).rows == txrx.load(folder).rows


def test_the_mat_file_has_the_numbers_that_saving_gives(folder):
    txrx.load(folder).save(folder / "again.mat")
    stored = loadmat(folder / "results.mat", simplify_cells=True)
    again = loadmat(folder / "again.mat", simplify_cells=True)
    assert list(stored["rows"]["goodput"]) == [row["goodput"] for row in DOCUMENT["rows"]]
    for level in ("rows", "users", "streams"):
        for field, column in stored[level].items():
            np.testing.assert_equal(list(again[level][field]), list(column), err_msg=field)


def test_the_results_print_with_their_own_budget(folder):
    results = txrx.load(folder)
    for shown in (str(results), results._repr_html_()):
        for row in results:
            assert f"{row.goodput:.3f} ± {row.goodput_se:.3f}" in shown
            assert [step.step for step in row.budget if step.step not in shown] == []


@pytest.mark.parametrize(
    ("plot", "field"), [(txrx.plot_rates, "goodput"), (txrx.plot_gaps, "gap_db")]
)
def test_the_curves_plot(plot, field, folder):
    results = txrx.load(folder)
    ax = plot(results, Figure().add_subplot())
    assert [bars[0].get_ydata()[0] for bars in ax.containers] == list(results[field])


def test_the_errors_users_and_budget_plot(folder):
    row = txrx.load(folder)[1]
    errors, users, budget = Figure().subplots(3)
    txrx.plot_errors([row], errors, field="bler")
    txrx.plot_users(row, users)
    txrx.plot_budget(row, budget)
    assert errors.containers[-1][0].get_ydata()[0] == row.bler_high
    assert list(users.containers[-1].datavalues) == [user.goodput for user in row.users]
    steps = [bar.get_height() for bar in budget.patches[2:]]
    assert steps == approx([step.bits for step in row.budget])


@pytest.mark.parametrize("suffix", ["npz", "mat", "csv"])
def test_the_designs_open(suffix, folder):
    saved = txrx.load_design(folder / f"design.{suffix}")
    assert list(saved.powers) == [4, 2, 1] and list(saved.allocation.max_codes) == [1, 1, 1]
    # The strongest user has a chip to itself, and the other two share the second.
    assert design.joint_rate(saved) == approx(np.log2((1 + 2 * 4) * (1 + 2 * 3)) / 4)


@pytest.mark.slow
def test_a_new_run_in_the_folder_keeps_the_old_ones(folder):
    before = tables_of(folder)
    old_runs = [txrx.load(folder, run=run).to_json() for run in (0, 1)]
    assert all(before.values())
    with pytest.warns(Notice, match="another version of txrx.*starts again"):
        new = txrx.run(folder / "scenario.toml", out=folder)
    after = tables_of(folder)
    assert all(before[name] < after[name] for name in TABLES)
    assert [txrx.load(folder, run=run).to_json() for run in (0, 1)] == old_runs
    assert txrx.load(folder).to_json() == txrx.load(folder, run=2).to_json() == new.to_json()
    assert (folder / "design.mat").read_bytes() == (STORED / "design.mat").read_bytes()
