"""Short versions of the validation cases, the rule that judges them, and the committed page."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import imports
from validation import page
from validation.case import AGREES, DISAGREES, TOO_ROUGH, Case, Estimate, Subject, as_estimate
from validation.runner import publish
from validation.subjects import CASES, MODULES

FOLDER = Path(page.__file__).parent
STALE = "docs/validation.md is out of date: run `make validate`"


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_the_short_version_agrees(case):
    outcome = case.check(is_full=False)
    assert outcome.agrees, outcome


def test_the_page_shows_every_case_and_all_agree():
    text = page.PAGE.read_text("utf-8")
    rows = page.rows_of(text)
    assert f"txrx {page.version()} " in text, STALE
    assert [row.name for row in rows] == [case.name for case in CASES], STALE
    assert [row.name for row in rows if row.verdict != AGREES] == []
    for row, case in zip(rows, CASES, strict=True):
        assert row.source == case.source, STALE
        if not callable(case.expected):
            assert row.expected == page.shown(as_estimate(case.expected), case.form), STALE


def test_no_two_cases_share_a_name():
    assert len({case.name for case in CASES}) == len(CASES)


def test_every_subject_is_listed():
    defined = {path for path in FOLDER.glob("*.py") if "\nSUBJECT = " in path.read_text("utf-8")}
    assert defined == {Path(module.__file__) for module in MODULES}


def test_cases_use_only_the_public_interface():
    used = {name for path in FOLDER.glob("*.py") for name in imports(path)}
    assert [name for name in used if re.match(r"(txrx|design|channel)\.", name)] == []
    assert not {"txrx", "design", "channel"} & set(imports(FOLDER / "formulas.py"))


@pytest.mark.parametrize(
    ("expected", "ours", "options", "verdict"),
    [
        (1, Estimate(1.0039, 0.001), {}, AGREES),
        (1, Estimate(1.0041, 0.001), {}, DISAGREES),
        (1, Estimate(0.9959, 0.001), {}, DISAGREES),
        (1, Estimate(1.0059, 0.001), {"tolerance": 0.002}, AGREES),
        (1, Estimate(1.0061, 0.001), {"tolerance": 0.002}, DISAGREES),
        (1, Estimate(1, 0.002), {}, TOO_ROUGH),
        (1, Estimate(1, 0.002, resolution=0.1), {}, AGREES),
        (Estimate(1, 0.1), Estimate(1.4, 0.04), {}, AGREES),
        (Estimate(1, 0.1), Estimate(1, 0.06), {}, TOO_ROUGH),
        (1, 0.5, {"at_most": True}, AGREES),
        (1, 1.5, {"at_most": True}, DISAGREES),
        (1, 1 + 1e-6, {}, DISAGREES),
        (0, 1, {}, DISAGREES),
        ([1, 2], [1, 3], {}, DISAGREES),
        ([1, 1], 1, {}, DISAGREES),
        (1, np.nan, {}, DISAGREES),
        (1, Estimate(1, np.nan), {}, DISAGREES),
    ],
)
def test_each_verdict_reaches_the_page_and_the_exit_status(
    expected, ours, options, verdict, tmp_path
):
    case = Case("a case", "a source", expected, lambda run: ours, **options)
    outcomes = [(case.name, case.check(is_full=True))]
    status = publish([Subject("A subject", "Notes.", [case])], outcomes, tmp_path / "page.md")
    text = (tmp_path / "page.md").read_text("utf-8")
    (row,) = page.rows_of(text)
    assert row.verdict.strip("*") == verdict
    assert (status == 0) == ("All agree" in text) == (verdict == AGREES)


def test_a_case_repeats_its_numbers():
    case = Case("a case", "a source", 0.5, lambda run: run.rng.random())
    assert case.check(is_full=False).ours.value == case.check(is_full=False).ours.value
