"""Scenario files: their keys, cases and sweeps, and the files that they name."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import DESIGN, ROOT, SMALL, SYSTEM, invoke
from pytest import approx

import txrx
from txrx.errors import Notice

SCENARIOS = sorted((ROOT / "experiments" / "scenarios").glob("*.toml"))


@pytest.mark.usefixtures("in_scratch_folder")
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[system]\ngian = 8", "unknown key 'system.gian'. Did you mean 'system.gain'?"),
        (SYSTEM + "symbols = 5", "Did you mean 'run.symbols'?"),
        (SYSTEM + '[sweep]\n"system.max_code" = [1]', "Did you mean 'system.max_codes'?"),
        (SYSTEM + "[sweep]\nsnr_db = 3", "must be a list"),
        (SYSTEM + "[sweep]\nsnr_db = [0, 999]", "snr_db must be from -100 to 140 dB, got 999"),
        ('[system]\ngain = "8"', "system.gain must be a valid integer, got '8'"),
        ('[system]\npowers = [1, "a"]', "system.powers must be a valid number, got 'a'"),
        ("[system]\ngain = 8", "system.powers must be given"),
        ('[system]\npowers = "C:\\Users\\p.csv"', "single quotes"),
        (SYSTEM + "[transmitter]\ncode_rate = 0.5", "code_rate needs a code"),
        (SYSTEM + "[run]\nsymbols = 0", "symbols must be positive"),
        (SYSTEM + "[run]\nerrors = 10", "Gaussian streams lack"),
        (SYSTEM + '[run]\nreceivers = ["mine.py:f"]', "mine.py: cannot be read"),
    ],
)
def test_bad_scenarios_stop_before_any_work(text, message):
    Path("s.toml").write_text(text)
    result = invoke("run", "s.toml", "--out", "out")
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert not Path("out").exists()


@pytest.mark.usefixtures("in_scratch_folder")
@pytest.mark.parametrize("depth", [200, 5000])
@pytest.mark.parametrize(
    "nest",
    [
        lambda depth: "seed = " + "[" * depth + "]" * depth,
        lambda depth: "seed = " + "{a = " * depth + "1" + "}" * depth,
        lambda depth: "[" + "a." * depth + "a]",
    ],
    ids=["lists", "tables", "keys"],
)
def test_a_scenario_that_is_nested_too_deep_gets_one_line(nest, depth):
    Path("s.toml").write_text(nest(depth))
    result = invoke("run", "s.toml")
    assert result.exit_code == 2
    assert result.stderr == "error: s.toml: lists and tables must be nested at most 32 deep\n"


@pytest.mark.usefixtures("in_scratch_folder")
def test_other_input_that_is_nested_too_deep_gets_one_line():
    brackets = "[" * 5000 + "]" * 5000
    result = invoke("run", "--set", f"seed={brackets}")
    assert result.exit_code == 2
    assert result.stderr == "error: --set seed: the value is nested too deep\n"
    endless = {}
    endless["system"] = [endless, endless]
    for argument in ("scenario", "overrides"):
        with pytest.raises(ValueError, match=f"^{argument}: .* nested at most"):
            txrx.run(**{argument: endless})
    Path("results.json").write_text(brackets)
    with pytest.raises(ValueError, match="not results that this version can read"):
        txrx.load("results.json")


@pytest.mark.usefixtures("in_scratch_folder")
def test_a_windows_scenario_with_its_own_files():
    Path("study/data").mkdir(parents=True)
    Path("study/data/p.csv").write_text("power\n8\n2\n")
    np.save("study/data/s.npy", [[1, 1, 1], [1, -1, 1]])
    text = "[system]\npowers = 'data\\p.csv'\nmax_codes = 2\n[design]\nsequences = 'data/s.npy'\n"
    Path("study/s.toml").write_text(text, "utf-16", newline="\r\n")
    result = invoke(
        "run",
        "study/s.toml",
        "--json",
        "--set",
        "run.symbols=500",
        "--set",
        "sweep.snr_db=0,10",
        "--set",
        "run.receivers=sic-ideal",
    )
    rows = json.loads(result.stdout)["rows"]
    assert [(row["snr_db"], row["symbols"]) for row in rows] == [(0, 500), (10, 500)]
    assert [stream["power"] for stream in rows[0]["streams"]] == approx([5, 3, 2])


@pytest.mark.usefixtures("in_scratch_folder")
def test_a_saved_design_and_the_reported_scenario_run_again():
    invoke(*DESIGN, "--save", "d.mat")
    first = txrx.run(
        {
            "design": {"sequences": "d.mat"},
            "run": {"symbols": 500},
            "sweep": {"system.max_codes": [2, np.inf]},
        }
    )
    assert first[1].theory == approx(2.945588073)
    assert txrx.run(json.loads(first.to_json())["scenario"]).rows == first.rows


@pytest.mark.slow
@pytest.mark.usefixtures("in_scratch_folder")
@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.name)
def test_example_scenarios(path):
    results = txrx.run(path, overrides={"run.symbols": 5000})
    # A turbo receiver reports no information, and its first points may deliver no block.
    row = results[-1] if results[0].by_iteration else results[0]
    assert row.symbols and 0 < (row.information or row.goodput) < 1.05 * row.capacity


@pytest.mark.parametrize(
    ("case", "sweep"),
    [({"system.snr_db": 3}, {"noise": [1, 2]}), ({"system.gain": 4}, {"system.gain": [2, 8]})],
)
def test_a_case_and_the_sweep_may_not_set_the_same(case, sweep):
    with pytest.raises(ValueError, match=r"case 0 sets system.*but the sweep sets"):
        txrx.run(SMALL | {"case": [case], "sweep": sweep})


def test_a_key_that_the_sweep_replaces_gets_a_notice():
    with pytest.warns(Notice, match="system.gain has no effect"):
        txrx.run(SMALL | {"sweep": {"system.gain": [2, 4]}})
