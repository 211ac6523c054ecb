import ast
import subprocess
import sys
from pathlib import Path

import numpy as np
from pytest import approx

import design
from channel import Channel

FIVE = [30, 15, 10, 7, 3]
DELAYS = [0, 3, 5, 1, 7]
ONE = design.optimal([1], 1, 1)
TWO = design.optimal([3, 1], 1, 1)
PLUGIN = """
import numpy as np

def detect(chips, state):
    h = state.matrix
    w = np.linalg.solve(h @ h.conj().T + state.noise * np.eye(len(h)), h)
    return chips @ w.conj()
"""


def detect(chips, state):
    h = state.matrix
    w = np.linalg.solve(h @ h.conj().T + state.noise * np.eye(len(h)), h)
    return chips @ w.conj()


def rayleigh(coherence, **more):
    return Channel("rayleigh", coherence, **more)


def assert_measured(record, field, truth, relative=None):
    """Within four standard errors, and within `relative` if that is given."""
    miss = abs(record[field] - truth)
    assert miss <= 4 * record[f"{field}_se"], (record[field], record[f"{field}_se"], truth)
    assert relative is None or miss <= relative * truth


def assert_rate(record, field, truth):
    """Within the 95% interval doubled, which is about four standard errors."""
    value, low, high = (record[field + end] for end in ("", "_low", "_high"))
    assert 2 * low - value <= truth <= 2 * high - value, (low, value, high, truth)


def assert_agree(first, second, field):
    """Two measurements within four standard errors of each other."""

    def error(record):
        if f"{field}_se" in record:
            return record[f"{field}_se"]
        return (record[f"{field}_high"] - record[f"{field}_low"]) / (2 * 1.96)

    miss = abs(first[field] - second[field])
    assert miss <= 4 * np.hypot(error(first), error(second)), (field, first[field], second[field])


def assert_budget_adds_up(row):
    start = row.capacity or row[row.reference]
    assert sum(step.bits for step in row.budget) == approx(start - row.goodput)
    assert row.budget[-1].rate == approx(row.goodput)
    measured_from_the_reference = row.budget[1:] if row.capacity else row.budget
    if row.gap_db is not None and None not in [step.db for step in row.budget]:
        assert sum(step.db for step in measured_from_the_reference) == approx(row.gap_db, abs=1e-6)


def command(*arguments):
    return [sys.executable, "-m", "txrx", *map(str, arguments)]


def cli(*arguments, cwd=None):
    return subprocess.run(command(*arguments), capture_output=True, text=True, cwd=cwd, timeout=300)


def imports(path):
    """Every module that a file may import, anywhere in it."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module


def claimed(label):
    """The numbers after `label` in a table row of the page on practicality."""
    page = (Path(__file__).parents[1] / "docs" / "practicality.md").read_text("utf-8")
    (line,) = (each for each in page.splitlines() if each.startswith(f"| {label} |"))
    return [float(cell.split()[0]) for cell in line[len(label) + 4 :].strip(" |").split("|")]


def pick(rng, *options):
    return options[rng.integers(len(options))]
