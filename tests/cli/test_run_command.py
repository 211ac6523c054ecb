"""The commands `txrx run` and `txrx check-receiver`."""

import json
from pathlib import Path

import pytest
from helpers import PLUGIN, SYSTEM, assert_measured, cli, invoke
from pytest import approx

import txrx

pytestmark = [pytest.mark.usefixtures("in_scratch_folder"), pytest.mark.slow]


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
