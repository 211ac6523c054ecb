"""A run counts the same on any workers, and resumes to the same counts after any break."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
from helpers import PLUGIN, command

import txrx

pytestmark = pytest.mark.slow

STUDY = """
[system]
gain = 8
powers = [30, 15, 10, 7, 3]
max_codes = 2
[transmitter]
modulation = "qpsk"
[run]
receivers = ["sic", "mine.py:slow"]
symbols = 600000
errors = 200000
[sweep]
snr_db = [0, 10, 20]
"""

SLOW = f"""{PLUGIN}
import os, time

def slow(chips, state):
    time.sleep(float(os.environ.get("NAP", 0)))
    return detect(chips, state)
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A scenario with a plug-in and early stopping, and the rows of an unbroken run."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "mine.py").write_text(SLOW)
    (folder / "s.toml").write_text(STUDY)
    rows = txrx.run(folder / "s.toml").rows
    assert rows[0].symbols < rows[-1].symbols == 600_000
    return folder / "s.toml", rows


def test_two_workers_count_the_same(study):
    assert txrx.run(study[0], workers=2).rows == study[1]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def start(scenario, out, workers):
    """A run that has just stored something new."""
    store = out / "run.sqlite"
    before = max(store.stat().st_size if store.exists() else 0, 20_000)
    process = subprocess.Popen(
        command("run", scenario, "--out", out, "--workers", workers),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"NAP": "0.2"},  # so that it cannot end before it is stopped
    )
    wait_until(lambda: store.exists() and store.stat().st_size > before)
    return process


def test_a_killed_run_resumes_to_the_same_counts(study, tmp_path, rng):
    for count, stop in [(1, signal.SIGKILL), (2, signal.SIGKILL), (1, signal.SIGINT)]:
        process = start(study[0], tmp_path, count)
        time.sleep(rng.uniform(0, 0.3))
        process.send_signal(stop)
        message = process.communicate(timeout=60)[1]
        assert process.returncode in (-9, 130) and "Traceback" not in message
    assert txrx.run(study[0], out=tmp_path).rows == study[1]


def test_a_dead_worker_loses_nothing(study, tmp_path):
    process = start(study[0], tmp_path, 2)

    def helpers():
        return [
            each
            for each in psutil.Process(process.pid).children()
            if "LokyProcess" in " ".join(each.cmdline())
        ]

    wait_until(helpers)
    helpers()[0].kill()
    assert "run the same command again" in process.communicate(timeout=60)[1]
    assert txrx.run(study[0], out=tmp_path).rows == study[1]


def test_a_full_disk_loses_nothing(study, tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))

    arguments = command("run", study[0], "--out", tmp_path, "--workers", 1)
    stopped = subprocess.run(arguments, preexec_fn=small_disk, capture_output=True, text=True)
    assert stopped.returncode == 1 and "make room" in stopped.stderr
    assert txrx.run(study[0], out=tmp_path).rows == study[1]


def test_dask_with_a_worker_killed(study, tmp_path):
    from distributed import Client

    def dask(module, *arguments):
        common = [
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
            "--no-dashboard",
            "--scheduler-file",
            contact,
        ]
        return subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.{module}", *common, *arguments],
            stderr=subprocess.DEVNULL,
            cwd=tmp_path,
        )

    contact, plug_in = tmp_path / "scheduler.json", tmp_path / "private" / "mine.py"
    shutil.copytree(study[0].parent, plug_in.parent)
    cluster = [dask("dask_scheduler", "--port", "0")]
    cluster += [dask("dask_worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
    try:
        with Client(scheduler_file=str(contact), timeout=60) as client:
            client.wait_for_workers(2, timeout=60)
            arguments = command(
                "run",
                plug_in.with_name("s.toml"),
                "--json",
                "--out",
                tmp_path / "out",
                "--scheduler",
                client.scheduler.address,
            )
            with (tmp_path / "rows.json").open("w") as printed:
                process = subprocess.Popen(arguments, stdout=printed)
            cluster.append(process)
            wait_until(lambda: all(client.processing().values()))
            plug_in.unlink()
            cluster[1].kill()
            assert process.wait(timeout=120) == 0
        assert json.loads((tmp_path / "rows.json").read_text())["rows"] == study[1]
    finally:
        for each in cluster:
            each.kill()
            each.wait()
