"""How much memory a run may use: the machine's, or less in a container or a batch job."""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# Linux limits a container or job through its control group (cgroup), which is a folder under this.
CGROUPS = Path("/sys/fs/cgroup")
# This lists the groups of this process, each on a line "number:controllers:/folder".
OWN_CGROUPS = Path("/proc/self/cgroup")
# In bytes. SLURM gives its limits in these.
MEGABYTE = 2**20


def shared_limit() -> int:
    """The bytes that all processes of a run may use together."""
    physical = int(psutil.virtual_memory().total)
    return min([physical, *_cgroup_limits(), *_slurm_limits()])


def process_limit() -> int:
    """The bytes that one process may use, which `ulimit -v` may lower further."""
    if os.name != "posix":
        return shared_limit()
    import resource

    soft_limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if soft_limit == resource.RLIM_INFINITY:
        return shared_limit()
    return min(soft_limit, shared_limit())


def _cgroup_limits() -> Iterator[int]:
    """The limits, in bytes, of this process's control groups and of those above them."""
    for group in _own_cgroups():
        for folder in (group, *group.parents):
            version_2 = CGROUPS / folder / "memory.max"
            version_1 = CGROUPS / "memory" / folder / "memory.limit_in_bytes"
            for file in (version_2, version_1):
                # Without a limit, the file is missing or holds the word "max".
                with suppress(OSError, ValueError):
                    yield int(file.read_text())


def _own_cgroups() -> set[Path]:
    """The folders of this process's control groups and of the root group, relative to the root."""
    lines = []
    with suppress(OSError):
        lines = OWN_CGROUPS.read_text().splitlines()
    groups = {Path()}
    for line in lines:
        folder = line.split(":", 2)[-1]
        groups.add(Path(folder.lstrip("/")))
    return groups


def _slurm_limits() -> Iterator[int]:
    """The limits, in bytes, of the SLURM job that this process is in."""
    cores = os.environ.get("SLURM_CPUS_ON_NODE", "1")
    for variable, multiplier in (("SLURM_MEM_PER_NODE", "1"), ("SLURM_MEM_PER_CPU", cores)):
        with suppress(KeyError, ValueError):
            megabytes = int(os.environ[variable]) * int(multiplier)
            # A job that asks for 0 gets all of the node.
            yield megabytes * MEGABYTE or sys.maxsize
