"""Kernels run whatever the state of their cache, and compiling is no part of a receiver's time."""

import errno
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest
from helpers import ONE_UNLIMITED
from numba.core import caching, event
from numba.core.compiler_lock import global_compiler_lock
from pytest import approx

import txrx
from txrx import Coding, Link, simulate
from txrx.numerics import jit


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def fresh_kernel():
    """As a new process would have it: not yet compiled, but perhaps in the cache."""

    def double(x):
        return 2 * x

    return jit.kernel(double)


def comes_from_the_cache():
    double = fresh_kernel()
    assert double(21) == 42
    return bool(double.stats.cache_hits)


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 30])
def test_a_damaged_cache_is_a_miss_and_is_mended(suffix, kept, tmp_path):
    assert not comes_from_the_cache()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert not comes_from_the_cache()
    assert comes_from_the_cache()


@pytest.mark.parametrize("cause", [errno.ENOSPC, errno.EACCES])
def test_a_cache_that_cannot_be_written_is_a_miss(cause, monkeypatch):
    def refuse(*arguments):
        raise OSError(cause, os.strerror(cause))

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    assert not comes_from_the_cache()
    assert not comes_from_the_cache()


def test_kernels_run_with_no_folder_for_a_cache(monkeypatch):
    def refuse(*arguments, **options):
        raise PermissionError

    monkeypatch.setattr(caching.os, "makedirs", refuse)
    assert not comes_from_the_cache()


@pytest.fixture
def clock(monkeypatch):
    """It moves only when a test moves it, and by 1000 s whenever Numba takes its lock."""
    time = SimpleNamespace(now=0.0)

    class SlowCompiler(event.Listener):
        def on_start(self, started):
            time.now += 1000

        def on_end(self, ended):
            pass

    monkeypatch.setattr(jit, "perf_counter", lambda: time.now)
    with event.install_listener("numba:compiler_lock", SlowCompiler()):
        yield time


def test_a_receivers_time_leaves_out_compiling_and_loading(clock):
    loaded = []

    def receiver(chips, state):
        loaded.append(comes_from_the_cache())
        clock.now += 5
        return {"estimates": chips, "variances": state.noise}

    results = [simulate(Link(ONE_UNLIMITED), receiver, symbols=100) for _ in range(2)]
    assert loaded == [False, True]
    assert [each.seconds_per_symbol[0] for each in results] == pytest.approx([5 / 100] * 2)


def test_decoding_time_leaves_out_compiling_and_loading(clock):
    loaded = []

    class Uncoded:
        k = n = 100

        def encode(self, bits):
            return bits

        def decode(self, llrs):
            loaded.append(comes_from_the_cache())
            clock.now += 5
            return llrs < 0

    link = Link(ONE_UNLIMITED, "bpsk", coding=Coding(Uncoded(), crc=False))
    results = [simulate(link, symbols=100) for _ in range(2)]
    assert loaded == [False, True]
    assert [each.seconds_per_symbol[0] for each in results] == pytest.approx([5 / 100] * 2)


def test_another_threads_compiling_does_not_stop_the_clock(clock):
    def compile_something():
        with global_compiler_lock:
            pass

    start = jit.working_clock()
    other = threading.Thread(target=compile_something)
    other.start()
    other.join()
    assert jit.working_clock() - start == pytest.approx(1000)


@pytest.mark.slow
def test_changed_helpers_are_compiled_again(tmp_path):
    for package in ("txrx", "design", "channel"):
        source = Path(txrx.__file__).parents[1] / package
        shutil.copytree(source, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    code = "import txrx, numpy as np; print(txrx.Modem('bpsk').llrs(np.float32([3]), 1)[0])"

    def llr():
        return abs(float(subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)))

    assert llr() == approx(6, rel=1e-4)
    simd = tmp_path / "txrx" / "numerics" / "simd.py"
    simd.write_text(
        simd.read_text("utf-8").replace("floats(0.6931471805599453)", "floats(0.5)"), "utf-8"
    )
    assert llr() < 5
