"""Batches on a Dask cluster, which may go away."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from time import monotonic
from typing import Any

from design import checks
from txrx.errors import tell

GRACE_SECONDS = 60.0  # for a cluster that has lost all its workers to get new ones
KEPT = "What was stored is kept: run the same command again to continue"


class Cluster:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._last_staffed: float | None = None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        """Cancelling the future lets go of the task, which Dask then drops.

        Dask's own executor logs a traceback if a task is cancelled while its result is on the way.
        """
        task = self._client.submit(function, *arguments, pure=False)
        return asyncio.run_coroutine_threadsafe(_outcome(task), self._client.loop.asyncio_loop)

    def size(self) -> int:
        """The threads at work. Raises ConnectionError once there is no hope of any."""
        if self._client.status != "running":
            raise ConnectionError("its scheduler is gone")
        threads = sum(self._client.nthreads().values())
        if threads:
            self._last_staffed = monotonic()
        elif self._last_staffed is None:
            tell("waiting for the cluster's first worker")
        elif monotonic() - self._last_staffed > GRACE_SECONDS:
            raise ConnectionError(f"it has had no worker for {GRACE_SECONDS:g} s")
        return max(1, int(threads))


async def _outcome(task: Any) -> Any:
    try:
        return await task
    finally:
        task.release()


@contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    if not hasattr(address, "scheduler_address"):
        checks.instance(address, "scheduler", str, "the address of a Dask scheduler")
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise ValueError(
            f"scheduler must be the address of a Dask scheduler, "
            f"got {checks.shown(address)}: {error}"
        ) from None
    try:
        yield Cluster(client)
    except Exception as error:
        if client.status == "running" and not _is_the_clusters(error):
            raise
        reason = str(error).partition("\n")[0][:100] or type(error).__name__
        raise OSError(f"the cluster at {address} stopped working ({reason}). {KEPT}") from None
    finally:
        with suppress(Exception):
            client.close(timeout=2)


def _is_the_clusters(error: Exception) -> bool:
    home = type(error).__module__.partition(".")[0]
    return home in ("distributed", "concurrent") or isinstance(
        error, ConnectionError | TimeoutError
    )
