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

START_UP_SECONDS = 3.0
WATCH_SECONDS = 0.5  # between a worker's looks at whether its parent lives
_current = threading.local()
ONE_THREAD = {
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",  # Apple's Accelerate, which threadpoolctl cannot limit
}
# Large filters are no leak, for which loky would restart a worker.
WORKER_SETTINGS = ONE_THREAD | {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}


@dataclass(frozen=True)
class Pool:
    """`submit(key, pickled simulation, batch number, intervals)`, and how many run at once.

    `patience` is the seconds of work to do in this process before calling on the pool.
    """

    submit: Callable[[str, bytes, int, int], "Future[Tally]"]
    size: Callable[[], int]
    patience: float = 0.0


def run_batch(key: str, simulation: Simulation | bytes, number: int, intervals: int) -> Tally:
    """One BLAS thread everywhere: no oversubscription, and the same rounding in every worker."""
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
    """None stands for this process. `workers` None is all cores, as far as memory allows."""
    if scheduler is not None:
        if workers not in (None, 1):
            no_effect("workers", "with a scheduler")
        with open_cluster(scheduler) as cluster:
            yield Pool(partial(cluster.submit, run_batch), cluster.size)
        return
    import loky

    fitting = max(1, min(loky.cpu_count(), memory.shared_limit() // bytes_each))
    size = fitting if workers is None else checks.count(workers, "workers")
    checks.require(size <= 1024, "workers", "at most 1024; use a scheduler beyond that", size)
    if size == 1:
        yield None
        return
    executor = loky.ProcessPoolExecutor(
        size, initializer=_serve_parent, initargs=(os.getpid(),), env=WORKER_SETTINGS
    )
    try:
        # Unless workers were asked for, a short study is over sooner than they could start.
        patience = START_UP_SECONDS if workers is None else 0.0
        yield Pool(lambda *task: executor.submit(run_batch, *task), lambda: size, patience)
    finally:
        executor.shutdown(wait=True, kill_workers=True)


def _serve_parent(parent: int) -> None:
    """Leave Ctrl-C and standard output to the parent, and do not outlive it."""
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """On Windows an orphan keeps its parent's number, so the process itself is watched."""
    with suppress(psutil.NoSuchProcess):
        watched = psutil.Process(parent)
        while watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE:
            time.sleep(WATCH_SECONDS)
    os._exit(1)
