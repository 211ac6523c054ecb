"""The memory that a run uses, and the limits that it sees."""

import resource
import subprocess
import tracemalloc
from types import SimpleNamespace

import psutil
import pytest
from helpers import SCENARIO, command

from txrx import Link, simulate
from txrx.study import memory


@pytest.mark.slow
def test_memory_does_not_grow_with_the_symbols(five):
    peaks = []
    for symbols in (1000, 200_000, 4_000_000):
        tracemalloc.start()
        simulate(Link(five, "16qam", measure_channel=False), symbols=symbols)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.slow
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
