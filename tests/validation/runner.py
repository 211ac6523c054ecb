"""The full run: checks every case, writes the page, and fails unless all agree."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from validation import page
from validation.case import AGREES
from validation.subjects import CASES, SUBJECTS


def main():
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    names = [case.name for case in CASES]
    with ProcessPoolExecutor(options.processes, get_context("spawn")) as pool:
        outcomes = pool.map(_check, range(len(CASES)))
        return publish(SUBJECTS, zip(names, outcomes, strict=True), page.PAGE)


def publish(subjects, named_outcomes, path: Path):
    """Prints each verdict as it arrives, writes the page, and gives the exit status."""
    outcomes = {}
    for name, outcome in named_outcomes:
        outcomes[name] = outcome
        print(f"{outcome.verdict:10}{name}", flush=True)
    path.write_text(page.render(subjects, outcomes), "utf-8")
    agreeing = sum(outcome.verdict == AGREES for outcome in outcomes.values())
    print(f"{agreeing} of {len(outcomes)} cases agree. Wrote {path}")
    return int(agreeing < len(outcomes))


def _check(index):
    """By index, since cases hold functions that cannot be sent to a process."""
    return CASES[index].check(is_full=True)
