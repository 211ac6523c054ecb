"""The command `txrx design`."""

import json

import pytest
from helpers import DESIGN, cli, invoke
from pytest import approx

import design
import txrx


@pytest.mark.usefixtures("in_scratch_folder")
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


@pytest.mark.usefixtures("in_scratch_folder")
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


@pytest.mark.slow
def test_escape_codes_in_names_do_not_reach_the_terminal(tmp_path):
    (tmp_path / "p.csv").write_text("user,power,\x1b[31mnote\n\x1b]0;title\x07,1,x\n")
    ended = cli("design", "--powers", tmp_path / "p.csv", "--gain", 1)
    assert ended.returncode == 0 and not set("\x1b\x07") & set(ended.stdout + ended.stderr)
