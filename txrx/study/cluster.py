"""Batches on a Dask cluster, which may go away."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any

from design import checks
from txrx.errors import tell

# A cluster that has lost all its workers has this long to get new ones, as from a job queue.
GRACE_SECONDS = 60.0
# The wait for a scheduler to answer. A wrong address takes this long to be refused.
CONNECT_SECONDS = 10
# The wait for a client to close. It is short, because the scheduler may be gone.
CLOSE_SECONDS = 2
# The most characters of Dask's own error that are quoted, so that the message stays one line.
LONGEST_REASON = 100
HOW_TO_CONTINUE = "What was stored is kept: run the same command again to continue"


class Cluster:
    """A Dask client, used like an executor of the standard library."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._last_had_workers: float | None = None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        """Start `function(*arguments)` on the cluster.

        Cancelling the future lets go of the task, which Dask then drops. Dask's own executor is not
        used, because it logs a traceback if a task is cancelled while its result is on the way.
        """
        task = self._client.submit(function, *arguments, pure=False)
        return asyncio.run_coroutine_threadsafe(_outcome(task), self._client.loop.asyncio_loop)

    def size(self) -> int:
        """The threads at work, and at least 1. Raises ConnectionError if none can be expected."""
        if self._client.status != "running":
            raise ConnectionError("its scheduler is gone")
        threads = sum(self._client.nthreads().values())
        if threads:
            self._last_had_workers = monotonic()
        elif self._last_had_workers is None:
            tell("waiting for the cluster's first worker")
        elif monotonic() - self._last_had_workers > GRACE_SECONDS:
            raise ConnectionError(f"it has had no worker for {GRACE_SECONDS:g} s")
        return max(1, int(threads))


async def _outcome(task: Any) -> Any:
    try:
        return await task
    finally:
        task.release()


@contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    """Connect to a Dask scheduler. If the cluster fails later, the error is a one-line OSError."""
    client = _connect(address)
    try:
        yield Cluster(client)
    except Exception as error:
        if client.status == "running" and not _comes_from_the_cluster(error):
            raise
        first_line = str(error).partition("\n")[0]
        reason = first_line[:LONGEST_REASON] or type(error).__name__
        raise OSError(
            f"the cluster at {address} stopped working ({reason}). {HOW_TO_CONTINUE}"
        ) from None
    finally:
        with suppress(Exception):
            client.close(timeout=CLOSE_SECONDS)


def _connect(address: str) -> Any:
    """A Dask client. One of Dask's cluster objects may stand in for the address."""
    if not hasattr(address, "scheduler_address"):
        checks.instance(address, "scheduler", str, "the address of a Dask scheduler")
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ValueError(
            f"scheduler must be the address of a Dask scheduler, "
            f"got {checks.shown(address)}: {error}"
        ) from None


def _comes_from_the_cluster(error: Exception) -> bool:
    package = type(error).__module__.partition(".")[0]
    if package in ("distributed", "concurrent"):
        return True
    return isinstance(error, ConnectionError | TimeoutError)
