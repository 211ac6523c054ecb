"""What the benchmarks share."""

import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

# txrx gets glibc to reuse freed memory, so the peer gets the same.
KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**30), "MALLOC_TRIM_THRESHOLD_": str(2**32)}


def seconds(function, repeats=3):
    """The best of several runs, after one that warms up."""
    function()
    return min(once(function)[0] for _ in range(repeats))


def once(function):
    start = time.perf_counter()
    result = function()
    return time.perf_counter() - start, result


def keep_to_one_core():
    """This process and all that it starts, the peer too."""
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", TXRX_PROGRESS="off")
    threadpool_limits(1)


def noisy_words(code, blocks, snr_db):
    """Random messages, their codewords, and the LLRs of those as BPSK in noise."""
    rng, variance = np.random.default_rng(1), 10 ** (-snr_db / 10)
    bits = rng.integers(0, 2, (blocks, code.k), np.uint8)
    words = code.encode(bits)
    received = 1 - 2.0 * words + rng.normal(0, variance**0.5, words.shape)
    return bits, words, (2 / variance * received).astype(np.float32)


def ask_peer(python, job, script="peer.py", **arrays):
    with tempfile.TemporaryDirectory() as folder:
        question, answer = Path(folder, "in.npz"), Path(folder, "out.npz")
        np.savez(question, **arrays)
        command = [python, Path(__file__).with_name(script), job, question, answer]
        subprocess.run(command, check=True, env=os.environ | KEEP_MEMORY)
        return dict(np.load(answer))


def report(work, ratio, unit, detail, at_least=-np.inf, at_most=np.inf):
    goal = (
        f"≥ {at_least:g}"
        if np.isfinite(at_least)
        else f"≤ {at_most:g}"
        if np.isfinite(at_most)
        else ""
    )
    verdict = "" if not goal else ", met" if at_least <= ratio <= at_most else ", NOT MET"
    print(f"| {work} | {ratio:.3g} × {unit} | {goal}{verdict} | {detail} |", flush=True)


def agree(what, ours, theirs, tolerance):
    if not np.all(np.abs(ours - theirs) <= tolerance):
        raise SystemExit(f"the answers differ in {what}: {ours} against {theirs}")
