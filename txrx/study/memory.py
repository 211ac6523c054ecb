"""How much memory a run may use: the machine's, or less in a container or a batch job."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

CGROUPS, OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def shared_limit() -> int:
    """Bytes, for all processes together."""
    physical = int(psutil.virtual_memory().total)
    return min([physical, *_cgroup_limits(), *_slurm_limits()])


def process_limit() -> int:
    """Bytes for one process, which `ulimit -v` may lower further."""
    if os.name != "posix":
        return shared_limit()
    import resource

    own = resource.getrlimit(resource.RLIMIT_AS)[0]
    return shared_limit() if own == resource.RLIM_INFINITY else min(own, shared_limit())


def _cgroup_limits() -> Iterator[int]:
    """Of this process's group and those above it, under versions 2 and 1."""
    lines = []
    with suppress(OSError):
        lines = OWN_CGROUPS.read_text().splitlines()
    for group in {Path(), *(Path(line.split(":", 2)[-1].lstrip("/")) for line in lines)}:
        for folder in (group, *group.parents):
            for file in (folder / "memory.max", "memory" / folder / "memory.limit_in_bytes"):
                with suppress(OSError, ValueError):
                    yield int((CGROUPS / file).read_text())


def _slurm_limits() -> Iterator[int]:
    cores = os.environ.get("SLURM_CPUS_ON_NODE", "1")
    for name, times in (("SLURM_MEM_PER_NODE", "1"), ("SLURM_MEM_PER_CPU", cores)):
        with suppress(KeyError, ValueError):
            # In megabytes, where 0 asks for all of the node.
            yield int(os.environ[name]) * int(times) * 2**20 or sys.maxsize
