"""The command line and scenario files."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import PLUGIN, assert_measured, cli
from pytest import approx
from typer.testing import CliRunner

import design
import txrx
from txrx.cli import app

DESIGN = ["design", "--powers", "30,15,10,7,3", "--gain", "8", "--max-codes", "2"]
SYSTEM = "[system]\ngain = 8\npowers = [30, 15, 10, 7, 3]\nmax_codes = 2\n"
SCENARIOS = sorted((Path(__file__).parents[1] / "experiments" / "scenarios").glob("*.toml"))


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(*arguments):
    return CliRunner().invoke(app, list(arguments))


def test_design_as_json():
    found = json.loads(invoke(*DESIGN, "--json", "--delays", "0,3,5,1,7", "--save", "d.npz").stdout)
    assert (found["sum_rate"], found["capacity"]) == approx((2.945588073, 3.022197060))
    assert [(u["size"], u["codes"], u["orthogonal_codes"]) for u in found["users"]][1:] == [
        ("oversized", 2, 2), ("critical", 2, 2), ("undersized", 2, 1), ("undersized", 1, 0),
    ]  # fmt: skip
    assert design.joint_rate(txrx.load_design("d.npz"), delays=[0, 3, 5, 1, 7]) == approx(
        2.945588073
    )
    equal = json.loads(invoke(*DESIGN, "--json", "--split", "equal").stdout)
    assert [user["orthogonal_codes"] for user in equal["users"]] == [2, 2, 2, 0, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--powers", "1,-2"], "powers must be finite, from 0 to 1e+100, got -2"),
        (["--powers", "1,x"], "powers must be numbers"),
        (["--powers", "none.csv"], "none.csv: cannot be read"),
        (["--max-codes", "1.5"], "got 1.5"),
        (["--noise", "0"], "noise must be positive"),
        (["--delays", "0,1"], "delays"),
        (["--save", "d.txt"], "save must end in"),
    ],
)
def test_bad_design_input(arguments, message):
    result = invoke(*DESIGN, *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr and result.stderr.count("\n") == 1


def test_the_default_run():
    result = invoke("run", "--json", "--workers", "1")
    document = json.loads(result.stdout, parse_constant=pytest.fail)
    assert document["format"] == 1
    assert {(row["modulation"], row["receiver"]) for row in document["rows"]} >= {
        ("gaussian", "sic-ideal"),
        ("auto", "lmmse"),
        ("auto", "sic"),
    }
    for row in document["rows"][:4]:
        assert_measured(row, "information", row["theory"])
    assert txrx.load("txrx-results/demo").rows == document["rows"]
    assert {"rates.png", "gaps.png", "budget.png", "report.html", "results.csv", "results.mat"} <= {
        each.name for each in Path("txrx-results/demo").iterdir()
    }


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


@pytest.mark.parametrize("path", SCENARIOS, ids=lambda path: path.name)
def test_example_scenarios(path):
    results = txrx.run(path, overrides={"run.symbols": 5000})
    assert results[0].symbols and 0 < results[0].information < 1.05 * results[0].capacity


def test_a_plug_in_beside_the_users_own_channel_py():
    Path("mine.py").write_text(
        "from helper import detect as inner\n\ndef detect(chips, state, scale):\n"
        "    print('noise')\n    return scale * inner(chips, state)\n"
    )
    Path("helper.py").write_text(PLUGIN)
    Path("channel.py").write_text("raise SystemExit('wrong channel')")
    Path("s.toml").write_text(
        SYSTEM + '[run]\nreceivers = ["lmmse", {use = "mine.py:detect", scale = 7}]'
    )
    Path("elsewhere").mkdir()
    result = cli("run", "../s.toml", "--json", "--workers", 2, cwd="elsewhere")
    lmmse, mine = json.loads(result.stdout)["rows"]
    assert mine["information"] == approx(lmmse["information"], rel=1e-5)
    assert "channel.py hides the package 'channel'" in cli("run", "s.toml").stderr


def test_check_receiver_and_tracebacks():
    Path("good.py").write_text(PLUGIN)
    Path("bad.py").write_text("def detect(chips, state):\n    return chips[10**9]\n")
    assert invoke("check-receiver", "good.py:detect").exit_code == 0
    checked = invoke("check-receiver", "bad.py:detect")
    assert checked.exit_code == 1 and "return chips[10**9]" in checked.stdout
    ran = invoke("run", "--set", "run.receivers=bad.py:detect")
    assert ran.exit_code == 2 and "'bad.py:detect' raised" in ran.stderr and "line 2" in ran.stderr
