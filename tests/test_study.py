"""Stopping, workers, resuming and stored runs."""

import csv
import json
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import tracemalloc
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil
import pytest
from helpers import FIVE, PLUGIN, cli, command, detect
from matplotlib.figure import Figure

import design
import txrx
from channel import Channel
from txrx import Link, Receiver, simulate
from txrx.study import workers
from txrx.study.fingerprint import fingerprint
from txrx.study.store import Store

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
FORMAT_1 = Path(__file__).with_name("format1")


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A scenario with a plug-in and early stopping, and the rows of an unbroken run."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "mine.py").write_text(SLOW)
    (folder / "s.toml").write_text(STUDY)
    rows = txrx.run(folder / "s.toml").rows
    assert rows[0].symbols < rows[-1].symbols == 600_000
    return folder / "s.toml", rows


@pytest.fixture
def batches_run(monkeypatch):
    ran, real = [], workers.run_batch
    monkeypatch.setattr(workers, "run_batch", lambda *task: ran.append(task[2:]) or real(*task))
    return ran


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


def test_two_workers_count_the_same(study):
    assert txrx.run(study[0], workers=2).rows == study[1]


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


def test_more_symbols_and_points_extend_a_run(five, tmp_path, batches_run):
    links = [Link(five, snr_db=snr) for snr in (0, 5)]
    simulate(links[1], symbols=50_000, out=tmp_path)
    batches_run.clear()
    extended = simulate(links, symbols=60_000, out=tmp_path)
    assert 70_000 <= sum(length for _, length in batches_run) < 85_000
    assert extended.rows == simulate(links, symbols=60_000).rows


def test_changes_neither_mix_with_old_counts_nor_destroy_them(tmp_path, batches_run):
    def run(powers, plug_in):
        (tmp_path / "p.csv").write_text(powers)
        (tmp_path / "mine.py").write_text(plug_in)
        batches_run.clear()
        return txrx.run(tmp_path / "s.toml", out=tmp_path / "out")[0]

    (tmp_path / "s.toml").write_text(
        '[system]\ngain = 1\npowers = "p.csv"\n[run]\nsymbols = 500\nreceivers = ["mine.py:detect"]'
    )
    first = run("3\n1", PLUGIN)
    assert run("3\n1", PLUGIN.replace("return chips", "return 0 * chips")).information < 1e-9
    assert run("1\n3", PLUGIN).users[0].information < first.users[0].information
    assert run("3\n1", PLUGIN) == first and not batches_run
    assert txrx.load(tmp_path / "out", run=1)[0].information < 1e-9


def test_fingerprints_see_globals_closures_and_state():
    def make(scale, offset, state):
        namespace = {"SCALE": scale, "__name__": "notebook"}
        exec(
            "class R:\n    def detect(self, chips, state):\n        return SCALE * chips", namespace
        )
        receiver = namespace["R"]()
        receiver.weights, receiver.shift = np.array(state), lambda: offset
        return fingerprint(receiver)

    assert make(1, 1, [1]) == make(1, 1, [1])
    assert len({make(1, 1, [1]), make(2, 1, [1]), make(1, 2, [1]), make(1, 1, [2])}) == 4


def test_a_second_run_on_the_folder_is_refused(tmp_path):
    with closing(Store(tmp_path / "run.sqlite")):
        second = cli(
            "run", "--out", tmp_path, "--set", "transmitter.modulation=qpsk", "--set", "snr_db=0"
        )
    assert second.returncode == 2 and "in use by another run" in second.stderr


def test_foreign_and_newer_stores_are_left_untouched(five, tmp_path):
    path = tmp_path / "run.sqlite"
    for statement, message in (
        ("CREATE TABLE mine (x)", "not a txrx store"),
        ("PRAGMA user_version = 2", "newer txrx"),
    ):
        with closing(sqlite3.connect(path)) as db:
            db.execute(statement)
        before = path.read_bytes()
        with pytest.raises(ValueError, match=message):
            simulate(Link(five), out=tmp_path)
        assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


def test_a_users_own_files_are_not_overwritten(five, tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(ValueError, match=r"would replace.*results\.csv"):
        simulate(Link(five), out=tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


def test_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    stored = txrx.load(folder, run=0)
    assert (
        stored.rows
        == txrx.load(folder).rows
        == json.loads((folder / "results.json").read_text())["rows"]
    )
    assert len(stored.to_dataframe("streams")) == 6 and "Loss from capacity" in str(stored)
    txrx.run(stored.scenario, out=folder)
    assert txrx.load(folder, run=0).rows == stored.rows
    for suffix in ("npz", "mat", "csv"):
        assert design.joint_rate(txrx.load_design(folder / f"design.{suffix}")) == pytest.approx(
            2.945588073
        )


def test_stopping_rules():
    one = design.optimal([1], 1)
    links = [Link(one, "bpsk", ebn0_db=level) for level in (12, 0, 8)]
    skipped, first, second = results = simulate(links, symbols=10**7, errors=200, stop_below=1e-3)
    assert 200 <= second.bit_errors < 400 and first.symbols < second.symbols
    assert (skipped.status, skipped.symbols, skipped.ber, skipped.ber_high) == (
        "not run",
        None,
        None,
        None,
    )
    assert "not run" in str(results)
    precise = simulate(Link(one), symbols=10**8, precision=0.01)[0]
    assert 0.007 < 1.96 * precise.information_se / precise.information <= 0.01


def test_memory_does_not_grow_with_the_symbols(five):
    peaks = []
    for symbols in (1000, 200_000, 4_000_000):
        tracemalloc.start()
        simulate(Link(five, "16qam", measure_channel=False), symbols=symbols)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_names_stay_text(tmp_path):
    names = ["<script>alert(1)</script>", "=1+1", r"$\frac$", "[bold]x", "_日本"]
    (tmp_path / "p.csv").write_text(
        "user,power\n" + "".join(f"{n},{p}\n" for n, p in zip(names, FIVE, strict=True)), "utf-8"
    )
    receivers = [{"use": "lmmse", "name": name} for name in names]
    scenario = {
        "system": {"gain": 8, "powers": tmp_path / "p.csv"},
        "run": {"symbols": 500, "receivers": receivers},
    }
    results = txrx.run(scenario, out=tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script>" not in page and "&lt;script&gt;" in page and "http:" not in page
    assert "[bold]x" in str(results)
    with (tmp_path / "results_by_user.csv").open(encoding="utf-8") as file:
        assert [line["name"] for line in csv.DictReader(file)][:2] == [names[0], "'=1+1"]
    assert list(results.to_dataframe()["receiver"]) == names
    ax = Figure().add_subplot()
    assert txrx.plot_rates(results, ax) is ax
    assert ax.containers[0][0].get_ydata()[0] == results[0].information


def test_adding_a_receiver_changes_no_other(five):
    link = Link(five, "auto", coding=txrx.Coding(block_symbols=500))
    alone, joined = (
        simulate(link, each, symbols=5000) for each in ("sic", ["sic", Receiver("matched")])
    )
    assert alone[0] == joined[0]
