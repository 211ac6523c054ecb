"""Nothing of the user's is lost or ignored, wherever txrx runs."""

import asyncio
import errno
import gc
import io
import logging
import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import threading
import time
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import matplotlib
import numpy as np
import psutil
import pytest
from helpers import PLUGIN, cli, command, detect

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Receiver, simulate
from txrx.errors import Notice
from txrx.study import cluster, memory, store, workers

ONE = design.optimal([1], 1)
SMALL = {"system": {"gain": 2, "powers": [2, 1]}, "run": {"symbols": 200}}
SCENARIO = "[system]\ngain = 1\npowers = [1]\n[run]\nsymbols = 500\n"
IN_PROCESS = {
    "processes": False,
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": None,
}


def test_only_txrxs_own_files_are_replaced_or_removed(tmp_path):
    def run(modulation, **more):
        simulate(Link(ONE, modulation, **more), symbols=200, out=tmp_path)

    run("qpsk", channel="rayleigh")
    (tmp_path / "ber.png").write_text("mine")
    run("gaussian")
    assert (tmp_path / "ber.png").read_text() == "mine" and not (tmp_path / "outage.png").exists()
    with pytest.raises(ValueError, match=r"would replace.*ber\.png"):
        run("qpsk")
    with (tmp_path / "results.csv").open("a") as file:
        file.write("my own sum")
    with pytest.raises(ValueError, match=r"would replace.*results\.csv"):
        run("gaussian")
    assert (tmp_path / "results.csv").read_text().endswith("my own sum")


@pytest.mark.parametrize("barred", [("replace", "unlink"), ("replace", "unlink", "read_bytes")])
def test_files_that_are_open_on_windows_get_a_notice(barred, tmp_path, monkeypatch):
    def refusing(method):
        def call(*paths, **options):
            if {Path(each).name for each in paths} & {"results.csv", "ber.png"}:
                # What Python makes of Windows' "access denied" and "sharing violation".
                raise PermissionError(errno.EACCES, "Access is denied")
            return method(*paths, **options)

        return call

    # The pictures take most of a run's time, and what they show does not matter here.
    monkeypatch.setattr("txrx.output.folder._pictures", lambda *_: {"png": b"picture"})
    earlier = simulate(Link(ONE, "bpsk"), symbols=100, out=tmp_path)
    with monkeypatch.context() as windows, pytest.warns(Notice) as notices:
        for name in barred:
            windows.setattr(Path, name, refusing(getattr(Path, name)))
        results = simulate(Link(ONE), symbols=200, out=tmp_path)
    named = [str(each.message).partition(" is open in another program")[0] for each in notices]
    assert named == [str(tmp_path / "results.csv"), str(tmp_path / "ber.png")]
    assert txrx.load(tmp_path).rows == results.rows and not list(tmp_path.glob("*.partial"))
    assert (tmp_path / "results_by_user.csv").read_text("utf-8") == results.to_csv("users")
    assert (tmp_path / "results.csv").read_text("utf-8") == earlier.to_csv()
    simulate(Link(ONE), symbols=200, out=tmp_path)
    assert (tmp_path / "results.csv").read_text("utf-8") == results.to_csv()
    assert not (tmp_path / "ber.png").exists()


def test_a_folder_of_an_earlier_release_is_taken_over_with_a_notice(tmp_path):
    folder = shutil.copytree(Path(__file__).with_name("format1"), tmp_path / "old")
    (folder / "ber.png").write_text("mine")
    with pytest.warns(Notice, match="another version of txrx.*starts again"):
        txrx.run(SMALL, out=folder)
    assert (folder / "ber.png").read_text() == "mine" and txrx.load(folder)[0].symbols == 200


def test_saving_a_design_replaces_only_a_design(tmp_path):
    (tmp_path / "mine.csv").write_text("power\n3\n1\n")
    refused = cli("design", "--powers", "mine.csv", "--gain", 2, "--save", "mine.csv", cwd=tmp_path)
    assert refused.returncode == 2 and "not a saved design" in refused.stderr
    assert (tmp_path / "mine.csv").read_text() == "power\n3\n1\n"
    for name in ("d.csv", "d.npz", "d.mat"):
        for powers in ([1], [5]):
            txrx.save_design(design.optimal(powers, 1), tmp_path / name)
        assert txrx.load_design(tmp_path / name).powers == [5]


@pytest.mark.parametrize(
    ("case", "sweep"),
    [({"system.snr_db": 3}, {"noise": [1, 2]}), ({"system.gain": 4}, {"system.gain": [2, 8]})],
)
def test_a_case_and_the_sweep_may_not_set_the_same(case, sweep):
    with pytest.raises(ValueError, match=r"case 0 sets system.*but the sweep sets"):
        txrx.run(SMALL | {"case": [case], "sweep": sweep})


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"sweep.channel.k_factor": [1, 3]}, "k_factor"),
        ({"channel.model": "rayleigh", "channel.k_factor": 3}, "k_factor"),
        ({"channel.m_factor": 3}, "m_factor"),
        ({"channel.coherence": 3}, "coherence"),
        ({"channel.frame": 8}, "frame"),
        (
            {"channel.model": "rayleigh", "channel.feedback_correlation": 0.9},
            "feedback_correlation",
        ),
        ({"run.outage_rate": 1}, "outage_rate"),
        ({"run.llr": "max-log"}, "max-log"),
        ({"system.access": "tdma", "design.split": "equal"}, "design.split"),
        (
            {"design.sequences": "walsh", "system.max_codes": 1, "design.basis": "dct"},
            "design.basis",
        ),
        ({"design.chips": "bits"}, "design.chips"),
        ({"run.receivers": [{"use": "lmmse", "rates": "sic"}]}, "rates option"),
    ],
)
def test_settings_without_effect_get_a_notice(settings, name):
    with pytest.warns(Notice, match=f"{name}.* has no effect"):
        txrx.run(SMALL, overrides=settings)


@pytest.mark.parametrize(
    ("coding", "receiver", "name"),
    [
        (Coding(rate=0.5, target_bler=0.1), "lmmse", "target_bler"),
        (Coding(shaping=True), "lmmse", "shaping"),
        (Coding("convolutional", block_length=64, iterations=5), "lmmse", "iterations"),
        (Coding(), Receiver("sic", decisions="hard"), "decisions"),
        (None, Receiver("sic", failed="interference"), "failed"),
    ],
)
def test_coding_settings_without_effect_get_a_notice(coding, receiver, name):
    with pytest.warns(Notice, match=f"{name} has no effect"):
        simulate(Link(ONE, "qpsk", coding=coding), receiver, symbols=10)


def test_a_key_that_the_sweep_replaces_gets_a_notice():
    with pytest.warns(Notice, match="system.gain has no effect"):
        txrx.run(SMALL | {"sweep": {"system.gain": [2, 4]}})


@pytest.mark.filterwarnings("error")
def test_settings_in_use_get_none():
    channel = Channel("rician", 128, 3, feedback_correlation=0.99)
    simulate(Link(ONE, "auto", channel=channel, coding=Coding(adapt_rates=True)), symbols=10)


def test_bits_for_llrs_and_inverted_llrs_get_a_warning():
    def inverted(chips, state):
        return {"llrs": -state.modems[0].llrs(detect(chips, state), 1)}

    code = txrx.NrLdpc(40, 200)
    with pytest.warns(Notice, match="look like bits"):
        code.decode(code.encode(np.arange(40) % 2))
    with pytest.warns(Notice, match="'inverted' at 10.0 dB: it gets most bits wrong"):
        simulate(Link(ONE, "bpsk", snr_db=10), inverted, symbols=2000)


def test_a_fade_too_long_for_the_memory_is_refused_in_one_line(tmp_path):
    def capped():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)

    (tmp_path / "s.toml").write_text(SCENARIO + '[channel]\nmodel = "rayleigh"\ncoherence = 5e7')
    ended = subprocess.run(
        command("run", "s.toml"), preexec_fn=capped, cwd=tmp_path, capture_output=True, text=True
    )
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 2 and "coherence" in line and "2.0 GB" in line


def test_limits_of_containers_and_batch_jobs_are_seen(tmp_path, monkeypatch):
    (tmp_path / "job" / "step").mkdir(parents=True)
    (tmp_path / "job" / "step" / "memory.max").write_text("max\n")
    (tmp_path / "job" / "memory.max").write_text("900000000\n")
    (tmp_path / "own").write_text("0::/job/step\n")
    monkeypatch.setattr(memory, "CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "OWN_CGROUPS", tmp_path / "own")
    assert memory.shared_limit() == 9 * 10**8
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "100")
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "4")
    assert memory.process_limit() == 400 * 2**20


def test_the_memory_is_seen_on_windows(monkeypatch):
    monkeypatch.setattr(memory, "os", SimpleNamespace(name="nt", environ={}))
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=10**8))
    assert memory.process_limit() == memory.shared_limit() == 10**8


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


@pytest.mark.parametrize("loss", ["scheduler", "worker"])
def test_a_cluster_that_goes_away_ends_the_run_in_one_line(loss, tmp_path, monkeypatch):
    from distributed import LocalCluster

    def slow(chips, state):
        time.sleep(0.1)
        return chips

    monkeypatch.setattr(cluster, "GRACE_SECONDS", 1)
    with LocalCluster(n_workers=1, threads_per_worker=1, silence_logs=100, **IN_PROCESS) as own:
        ending = threading.Timer(2, own.close if loss == "scheduler" else lambda: own.scale(0))
        ending.start()
        with pytest.raises(
            OSError, match=r"^the cluster at .* stopped working.*again to continue$"
        ):
            simulate(Link(ONE), slow, symbols=10**9, scheduler=own.scheduler_address, out=tmp_path)
        ending.join()


def test_batches_that_a_cluster_need_not_finish_end_quietly(caplog, monkeypatch):
    from distributed import Client, LocalCluster

    async def slow_fetch(*arguments, **options):
        """One at a time, so that results are still on their way when their point ends."""
        async with line:
            await asyncio.sleep(0.05)
        return await fetch(*arguments, **options)

    fetch, line = Client._gather, asyncio.Lock()
    monkeypatch.setattr(Client, "_gather", slow_fetch)
    for name in ("distributed", "tornado", "tornado.application"):
        monkeypatch.setattr(logging.getLogger(name), "propagate", True)
    links = Link(ONE, "bpsk").sweep(snr_db=[0, 7, 8])
    run = partial(simulate, links, symbols=10**8, errors=200)
    with LocalCluster(n_workers=1, threads_per_worker=2, **IN_PROCESS) as own:
        rows = run(scheduler=own.scheduler_address).rows
    gc.collect()  # a task that was left behind complains when it is collected
    assert [each.getMessage() for each in caplog.records if each.levelno >= logging.ERROR] == []
    assert rows == run().rows


def test_a_notebooks_backend_and_latex_do_not_stop_the_report(tmp_path):
    (tmp_path / "s.toml").write_text(SCENARIO)
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\n")
    env = os.environ | {
        "MPLBACKEND": "a_backend_that_is_not_installed",
        "PYTHONIOENCODING": "cp1252",
    }
    ended = subprocess.run(command("run", "s.toml"), env=env, cwd=tmp_path, capture_output=True)
    assert ended.returncode == 0 and (tmp_path / "txrx-results" / "s" / "report.html").exists()
    assert not matplotlib.rcParams["text.usetex"] and b"?" not in ended.stdout


@pytest.mark.parametrize(
    "first_use",
    [
        "txrx.Modem('qpsk')",
        "txrx.Receiver('mine.py:detect')",
        # What a worker does with a link that holds another library's objects.
        "from txrx.study import workers; workers._unpickled(b'cmatplotlib\\nuse\\n.')",
    ],
    ids=["commpy", "plug-in", "worker"],
)
def test_a_notebooks_backend_stops_nothing_that_imports_matplotlib(first_use, tmp_path):
    (tmp_path / "mine.py").write_text("import matplotlib\n" + PLUGIN)
    backend = "a_backend_that_is_not_installed"
    code = f"import os, txrx; {first_use}; print(os.environ['MPLBACKEND'])"
    env = os.environ | {"MPLBACKEND": backend}
    printed = subprocess.check_output([sys.executable, "-c", code], env=env, cwd=tmp_path)
    assert printed.decode().strip() == backend


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_results_print_in_any_encoding(encoding):
    results = simulate(Link(ONE), ["lmmse", Receiver("matched", name="\x1b[2Jred")], symbols=500)
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as out:
        print(results, flush=True)
    printed = out.buffer.getvalue().decode(encoding)
    assert "\x1b" not in printed and "?" not in printed.replace("?[2Jred", "")


def test_escape_codes_do_not_reach_the_budgets_header():
    link = Link(ONE, "qpsk", coding=Coding(rate=0.5, block_symbols=100))
    printed = str(simulate(link, Receiver("lmmse", name="\x1b[2Jred"), symbols=100))
    assert "Loss from" in printed and "\x1b" not in printed


def test_escape_codes_in_names_do_not_reach_the_terminal(tmp_path):
    (tmp_path / "p.csv").write_text("user,power,\x1b[31mnote\n\x1b]0;title\x07,1,x\n")
    ended = cli("design", "--powers", tmp_path / "p.csv", "--gain", 1)
    assert ended.returncode == 0 and not set("\x1b\x07") & set(ended.stdout + ended.stderr)


def test_a_store_that_cannot_be_used_gives_the_true_cause(tmp_path, monkeypatch):
    def no_locks(*arguments, **options):
        error = sqlite3.OperationalError("disk I/O error")
        error.sqlite_errorname = "SQLITE_IOERR_LOCK"
        raise error

    (tmp_path / "run.sqlite").mkdir()
    with pytest.raises(OSError, match="Check that it is a file"):
        simulate(Link(ONE), out=tmp_path)
    monkeypatch.setattr(store.sqlite3, "connect", no_locks)
    with pytest.raises(OSError, match="cannot lock files"):
        simulate(Link(ONE), out=tmp_path / "other")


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
