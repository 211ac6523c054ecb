"""What it costs a plug-in to return bare estimates when every interval has its own matrix.

plug_ins.py CASE prints that case's figures as JSON. It uses the public interface alone, so that it
runs on an earlier commit too.
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from timing import agree, once, report

import design
import txrx
from channel import Channel

ROOT = Path(__file__).resolve().parents[1]
EARLIER = "2d4a586"  # a release that fits each matrix on 256 rows
ROUNDS = 2
COMPARED_INTERVALS = 256  # of the run in which rows are counted and results compared
LONG_ENOUGH = 1.0  # seconds, for a timed run

LINKS = {
    "coherence 1": lambda: txrx.Link(
        design.optimal([30, 15, 10, 7, 3], 8, 2), "qpsk", channel=Channel("rayleigh", 1)
    ),
    "long codes": lambda: txrx.Link(
        design.from_family("random", [1] * 10, 16, 1, rng=np.random.default_rng(1)),
        "qpsk",
        snr_db=10,
        long_codes=True,
    ),
}


def lmmse(h, noise):
    """The weights (..., N, M) for estimates = chips @ weights."""
    covariance = h @ h.conj().mT + noise * np.eye(h.shape[-2])
    return np.linalg.solve(covariance, h).conj()


def tapered(h, noise):
    """A filter that is in no textbook."""
    return lmmse(h, noise * np.linspace(0.5, 2, h.shape[-2]))


def plug_in(rule, batched, bare, handed):
    """It adds the rows of each call to the list `handed`."""

    def detect(chips, state):
        handed.append(chips.size // chips.shape[-1])
        weights = rule(state.matrix, state.noise)
        estimates = chips @ weights
        if bare:
            return estimates
        responses = state.matrix.mT @ weights
        gains = np.einsum("...mm->...m", responses)[..., None, :]
        powers = np.sum(np.abs(responses) ** 2, axis=-2, keepdims=True)
        powers += state.noise * np.sum(np.abs(weights) ** 2, axis=-2, keepdims=True)
        return estimates / gains, powers / np.abs(gains) ** 2 - 1

    detect.batched = batched
    return detect


def measure(link, rule, batched, bare):
    """Intervals a second, the rows handed over for each measured one, and the information."""
    handed = []
    receiver = plug_in({"lmmse": lmmse, "tapered": tapered}[rule], batched, bare, handed)
    run = partial(txrx.simulate, LINKS[link](), receiver, seed=1)
    (row,) = run(symbols=COMPARED_INTERVALS)
    figures = {"rows": sum(handed) / row.symbols, "information": row.information}
    intervals = COMPARED_INTERVALS
    while True:
        taken, (row,) = once(partial(run, symbols=intervals))
        if taken > LONG_ENOUGH:
            return figures | {"speed": row.symbols / taken}
        intervals = int(intervals * min(1.5 * LONG_ENOUGH / taken, 30))


def measure_in(tree, *case):
    command = [sys.executable, __file__, json.dumps(case)]
    return json.loads(subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(tree)}))


def fastest(*case):
    return max((measure(*case) for _ in range(ROUNDS)), key=lambda each: each["speed"])


def bare_estimates(peer, rng):
    """Beside the same plug-in with its own variances, and beside the fit."""
    cases = [
        ("coherence 1", "lmmse", True, 3),
        ("coherence 1", "lmmse", False, 3),
        ("long codes", "lmmse", True, 3),
        ("coherence 1", "tapered", True, np.inf),
        ("coherence 1", "tapered", False, np.inf),
    ]
    with tempfile.TemporaryDirectory() as tree:
        archive = subprocess.check_output(["git", "archive", EARLIER], cwd=ROOT)
        subprocess.run(["tar", "-xC", tree], input=archive, check=True)
        for link, rule, batched, most_rows in cases:
            bare, own = (fastest(link, rule, batched, is_bare) for is_bare in (True, False))
            agree("information", bare["information"], own["information"], 1e-5)
            work = f"Bare {rule}, {'batched' if batched else 'not batched'}, {link}"
            detail = f"{bare['speed']:.3g} intervals/s; {own['speed']:.3g} with its own variances"
            report(work, bare["rows"], "the measured rows", detail, at_most=most_rows)
            if link == "long codes":  # which that release does not have
                continue
            then = measure_in(tree, link, rule, batched, True)
            agree("information", bare["information"], then["information"], 1e-5)
            detail = f"it handed over {then['rows']:.0f} rows for each measured one"
            report("Its speed", bare["speed"] / then["speed"], EARLIER, detail)


if __name__ == "__main__":
    print(json.dumps(measure(*json.loads(sys.argv[1]))))
