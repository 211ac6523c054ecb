"""Local worker processes: what they can run, and how they start and end."""

import os
import subprocess
import sys
import threading
import time
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from helpers import detect

from channel import Channel
from txrx import Link, simulate
from txrx.study import workers


@pytest.mark.slow
def test_a_notebook_class_runs_on_workers_under_fading(five):
    namespace = {"__name__": "notebook", "detect": detect}
    exec(
        "class Mine:\n    def detect(self, chips, state):\n"
        "        return chips @ state.matrix.conj()",
        namespace,
    )
    link = Link(five, "qpsk", channel=Channel("rayleigh"))
    one, two = (
        simulate(link, namespace["Mine"], symbols=10_000, workers=count) for count in (1, 2)
    )
    assert one.rows == two.rows


@pytest.mark.parametrize("is_reaped", [True, False])
def test_a_worker_on_windows_ends_with_its_parent(is_reaped, monkeypatch):
    ended = threading.Event()
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as parent:
        windows = SimpleNamespace(
            name="nt", getppid=lambda: parent.pid, dup2=Mock(), _exit=lambda code: ended.set()
        )
        monkeypatch.setattr(workers, "os", windows)
        monkeypatch.setattr(workers, "signal", Mock())
        monkeypatch.setattr(workers, "WATCH_SECONDS", 0.01)
        workers._serve_parent(parent.pid)
        assert not ended.wait(0.1)
        parent.kill()
        if is_reaped:
            parent.wait()
        assert ended.wait(60)


def test_workers_ask_every_blas_for_one_thread(monkeypatch):
    executor = Mock()
    monkeypatch.setattr("loky.ProcessPoolExecutor", executor)
    with workers.open_pool(2, None, 1):
        settings = executor.call_args.kwargs["env"]
    assert settings["VECLIB_MAXIMUM_THREADS"] == settings["OPENBLAS_NUM_THREADS"] == "1"


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_workers_that_grow_are_not_restarted_as_leaking(monkeypatch):
    def grow(megabytes):
        sys.held = np.ones(megabytes * 2**17)
        time.sleep(0.6)
        return os.getpid()

    monkeypatch.setattr(workers, "run_batch", grow)
    with workers.open_pool(2, None, 1) as pool:
        rounds = [
            {each.result() for each in [pool.submit(size) for _ in range(2)]}
            for size in (0, 0, 400, 400, 400)
        ]
    assert len(set.union(*rounds)) <= 2
