"""Stored runs are extended and kept apart by their fingerprints, and never damaged."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from helpers import ONE_UNLIMITED, PLUGIN, cli

import txrx
from txrx import Link, simulate
from txrx.study import store, workers
from txrx.study.fingerprint import fingerprint
from txrx.study.store import Store


@pytest.fixture
def batches_run(monkeypatch):
    ran, real = [], workers.run_batch
    monkeypatch.setattr(workers, "run_batch", lambda *task: ran.append(task[2:]) or real(*task))
    return ran


@pytest.mark.slow
def test_more_symbols_and_points_extend_a_run(five, tmp_path, batches_run):
    links = [Link(five, snr_db=snr) for snr in (0, 5)]
    simulate(links[1], symbols=50_000, out=tmp_path)
    batches_run.clear()
    extended = simulate(links, symbols=60_000, out=tmp_path)
    assert 70_000 <= sum(length for _, length in batches_run) < 85_000
    assert extended.rows == simulate(links, symbols=60_000).rows


@pytest.mark.slow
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


@pytest.mark.slow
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


def test_a_store_that_cannot_be_used_gives_the_true_cause(tmp_path, monkeypatch):
    def no_locks(*arguments, **options):
        error = sqlite3.OperationalError("disk I/O error")
        error.sqlite_errorname = "SQLITE_IOERR_LOCK"
        raise error

    (tmp_path / "run.sqlite").mkdir()
    with pytest.raises(OSError, match="Check that it is a file"):
        simulate(Link(ONE_UNLIMITED), out=tmp_path)
    monkeypatch.setattr(store.sqlite3, "connect", no_locks)
    with pytest.raises(OSError, match="cannot lock files"):
        simulate(Link(ONE_UNLIMITED), out=tmp_path / "other")
