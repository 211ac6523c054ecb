"""Where batches run: in this process, in local worker processes, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial

import cloudpickle
import psutil
from threadpoolctl import ThreadpoolController

from design import checks
from txrx.errors import no_effect
from txrx.files.plot_backend import survive_a_missing_backend
from txrx.link.batches import Batches
from txrx.link.simulation import Simulation
from txrx.metrics.statistics.tally import Tally
from txrx.study import memory
from txrx.study.cluster import open_cluster

# Unless workers were asked for, a study runs this long in its own process before it starts any.
# A shorter study is over sooner than they could start.
START_UP_SECONDS = 3.0
# The time between a worker's looks at whether its parent lives, and so the longest it outlives it.
WATCH_SECONDS = 0.5
# More local processes than this are taken for a mistake, which could bring the machine down.
MOST_WORKERS = 1024
# The file descriptors of standard output and standard error.
STDOUT = 1
STDERR = 2
ONE_THREAD = {
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",  # Apple's Accelerate, which threadpoolctl cannot limit
}
# Large filters are no leak, for which loky would restart a worker.
WORKER_SETTINGS = ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}

# Each thread keeps the `key` and the `batches` of the point that it ran last, so that the point's
# next batch can use the same filters.
_current = threading.local()


@dataclass(frozen=True)
class Pool:
    """Workers that run batches, on this machine or on a cluster.

    Attributes:
        submit: Starts a batch. It takes the arguments of `run_batch`, with the simulation pickled.
        size: Gives the number of batches that can run at once.
        patience: The seconds of work to do in this process before calling on the pool.
    """

    submit: Callable[[str, bytes, int, int], "Future[Tally]"]
    size: Callable[[], int]
    patience: float = 0.0


def run_batch(key: str, simulation: Simulation | bytes, number: int, intervals: int) -> Tally:
    """Run one batch in this thread.

    It uses one BLAS thread, so that workers do not compete for cores and all round in the same way.

    Args:
        key: The point's key. While it stays the same, `simulation` is not looked at again.
        simulation: The point's simulation, which may be pickled.
        number: The batch's number within the point, from which its seeds follow.
        intervals: The batch's length.

    Returns:
        The counts of this batch alone.
    """
    with _controller().limit(limits=1):
        if getattr(_current, "key", None) != key:
            forget()
            if isinstance(simulation, bytes):
                simulation = _unpickled(simulation)
            _current.batches = Batches(simulation)
            _current.key = key
        tally: Tally = _current.batches.run(number, intervals)
        return tally


def _unpickled(pickled: bytes) -> Simulation:
    # Unpickling a plug-in may import Matplotlib.
    survive_a_missing_backend()
    simulation: Simulation = cloudpickle.loads(pickled)
    return simulation


def forget() -> None:
    """Let go of the last point's filters."""
    vars(_current).clear()


@cache
def _controller() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which must be loaded to be found)

    return ThreadpoolController()


@contextmanager
def open_pool(workers: int | None, scheduler: str | None, bytes_each: int) -> Iterator[Pool | None]:
    """Start local workers or connect to a cluster, and end or leave them afterwards.

    Args:
        workers: The number of local processes. None is all cores, as far as memory allows.
        scheduler: The address of a Dask scheduler, to be used in place of local processes.
        bytes_each: The memory that one worker needs.

    Yields:
        The pool, or None if every batch is to run in this process.
    """
    if scheduler is not None:
        if workers not in (None, 1):
            no_effect("workers", "with a scheduler")
        with open_cluster(scheduler) as cluster:
            yield Pool(partial(cluster.submit, run_batch), cluster.size)
        return
    import loky

    if workers is None:
        fitting_in_memory = memory.shared_limit() // bytes_each
        size = max(1, min(loky.cpu_count(), fitting_in_memory))
        patience = START_UP_SECONDS
    else:
        size = checks.count(workers, "workers")
        patience = 0.0
    rule = f"at most {MOST_WORKERS}; use a scheduler beyond that"
    checks.require(size <= MOST_WORKERS, "workers", rule, size)
    if size == 1:
        yield None
        return
    executor = loky.ProcessPoolExecutor(
        size, initializer=_serve_parent, initargs=(os.getpid(),), env=WORKER_SETTINGS
    )
    try:
        yield Pool(lambda *task: executor.submit(run_batch, *task), lambda: size, patience)
    finally:
        executor.shutdown(wait=True, kill_workers=True)


def _serve_parent(parent: int) -> None:
    """Leave Ctrl-C and standard output to the parent, and do not outlive it."""
    os.dup2(STDERR, STDOUT)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """End this process when its parent ends.

    On Windows an orphan keeps its parent's number, so the process itself is watched.
    """
    with suppress(psutil.NoSuchProcess):
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WATCH_SECONDS)
    os._exit(1)
