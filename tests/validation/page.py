"""Writes the manual's validation page, and reads its rows back."""

import tomllib
from inspect import cleandoc
from pathlib import Path
from typing import NamedTuple

import numpy as np

from validation.case import (
    AGREES,
    DISAGREES,
    ERROR_RATE_RESOLUTION,
    RATE_RESOLUTION,
    ROUNDING,
    STANDARD_ERRORS,
    TOO_ROUGH,
)
from validation.measure import Z_95

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "validation.md"
HEADER = "| Case | Source | Its value | txrx | Margin | Verdict |"
ROUNDING_TEXT = np.format_float_scientific(ROUNDING, trim="-", exp_digits=1)
RULE = f"""\
`make validate` reruns them all and writes this page, from the cases in `tests/validation`.
`make test` runs short versions.

- **Source values** are published numbers, the output of a named package, or computed from the named
  formula with NumPy and SciPy alone. Rates are in bit/chip, and the noise variance is 1 unless an
  SNR is given.
- **A value with ±** is measured on random samples, and has its 95% interval. Other values are
  computed.
- **A case agrees** if the two values differ by no more than its *margin*: {STANDARD_ERRORS}
  standard errors of their difference, plus any tolerance that its section states. "Exact" allows a
  relative {ROUNDING_TEXT} for rounding. Otherwise it is marked {DISAGREES}.
- **Samples must be enough** to show an error of {RATE_RESOLUTION:.0%} in a rate, or
  {ERROR_RATE_RESOLUTION:.0%} in an error rate: their part of the margin is at most half of that.
  Against another simulation, it is enough to be twice as precise as that one. Otherwise the case is
  marked {TOO_ROUGH}.
"""


class Row(NamedTuple):
    name: str
    source: str
    expected: str
    ours: str
    margin: str
    verdict: str


def render(subjects, outcomes):
    """`outcomes` has an Outcome for each case's name."""
    parts = ["# Validation", _summary(outcomes), RULE.strip()]
    for subject in subjects:
        rows = [_row(case, outcomes[case.name]) for case in subject.cases]
        lines = [HEADER, "|---" * len(Row._fields) + "|"]
        lines += ["| " + " | ".join(row) + " |" for row in rows]
        parts += [f"## {subject.title}", cleandoc(subject.notes), "\n".join(lines)]
    return "\n\n".join(parts) + "\n"


def rows_of(text):
    lines = [line for line in text.splitlines() if line.startswith("| ") and line != HEADER]
    return [Row(*line[2:-2].split(" | ")) for line in lines]


def shown(estimate, form):
    pairs = zip(estimate.value.tolist(), estimate.error.tolist(), strict=True)
    return ", ".join(_number(value, error, form) for value, error in pairs)


def version():
    return tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]


def _summary(outcomes):
    start = f"txrx {version()} is compared here with closed forms and outside sources"
    start += f" in {len(outcomes)} cases."
    failed = [name for name, outcome in outcomes.items() if outcome.verdict != AGREES]
    if failed:
        return f"{start} **These fail: {'; '.join(failed)}.**"
    return f"{start} **All agree.**"


def _row(case, outcome):
    verdict = outcome.verdict
    if verdict != AGREES:
        verdict = f"**{verdict}**"
    expected = shown(outcome.expected, case.form)
    ours = shown(outcome.ours, case.form)
    return Row(case.name, case.source, expected, ours, _margin(outcome), verdict)


def _margin(outcome):
    sizes = np.abs(outcome.expected.value)
    if np.all(outcome.margin <= ROUNDING * sizes):
        return "exact"
    if not sizes.all():
        return f"{outcome.margin.max():.2g}"
    percent = 100 * np.max(outcome.margin / sizes)
    text = np.format_float_positional(percent, precision=2, fractional=False, trim="-") + "%"
    if outcome.at_most:
        return f"{text} above, any below"
    return text


def _number(value, error, form):
    if not 0 < error < np.inf:
        text = format(value, form)
        if "e-" in text:
            text = np.format_float_positional(float(text))
        return text.replace("-", "−")
    half_width = Z_95 * error
    decimals = max(0, 1 - int(np.floor(np.log10(half_width))))
    return f"{value:.{decimals}f} ± {half_width:.{decimals}f}"
