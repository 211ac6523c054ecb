"""Runs points to their end. Batches are counted in order, whatever order they finish in."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from dataclasses import dataclass, field
from functools import cached_property
from time import perf_counter
from typing import Any
from uuid import uuid4

import cloudpickle

from txrx.link.simulation import Simulation
from txrx.metrics.statistics.tally import Tally
from txrx.numerics import jit
from txrx.study import workers
from txrx.study.cluster import KEPT
from txrx.study.stopping import Stopping
from txrx.study.store import Store


@dataclass(eq=False)
class Point:
    """`curve` is shared by points that differ only in noise; `values` are the swept ones."""

    simulation: Simulation
    stopping: Stopping
    curve: str
    values: dict[str, Any]
    names: list[str] | None = None
    key: str = field(default_factory=lambda: uuid4().hex)
    tally: Tally = field(default_factory=Tally)
    done: int = 0
    ended: bool = False

    @property
    def budget(self) -> int:
        return self.simulation.rounded(int(self.stopping.symbols))

    @cached_property
    def pickled(self) -> bytes:
        try:
            return bytes(cloudpickle.dumps(self.simulation))
        except Exception as error:
            raise ValueError(
                f"a plug-in cannot be sent to workers ({error}); run with one worker, "
                "or create that object inside the receiver's prepare method"
            ) from error

    def batches(self) -> Iterator[tuple[int, int]]:
        number = planned = 0
        while planned < self.budget and not self.ended:
            length = min(self.simulation.batch_length(number), self.budget - planned)
            yield number, length
            number, planned = number + 1, planned + length


@dataclass(eq=False)
class _Task:
    point: Point
    number: int
    length: int
    future: "Future[Tally]"
    saved: bool = False


class Runner:
    """Keeps the workers a few batches ahead of the count; what runs past a stop is not counted."""

    def __init__(self, pool: workers.Pool | None, store: Store | None) -> None:
        self._pool, self._store = pool, store
        self._queue: deque[_Task] = deque()
        self._worked = 0.0
        self._window, self._window_checked = 1, -float("inf")

    def run(self, points: list[Point]) -> None:
        self._points = points
        try:
            for point in points:
                for number, length in point.batches():
                    self._queue.append(self._start(point, number, length))
                    self._collect(self._ahead() - 1)
                vars(point).pop("pickled", None)
            self._collect(0)
        except BrokenExecutor as error:
            raise OSError(f"a worker process died, perhaps for lack of memory. {KEPT}") from error
        finally:
            workers.forget()

    def _ahead(self) -> int:
        if self._pool and perf_counter() - self._window_checked > 2:
            self._window, self._window_checked = 3 * self._pool.size(), perf_counter()
        return self._window

    def _start(self, point: Point, number: int, length: int) -> _Task:
        future: Future[Tally] = Future()
        stored = self._store.get(point.key, number, length) if self._store else None
        if stored is not None:
            future.set_result(stored)
        elif self._pool and self._worked > self._pool.patience:
            workers.forget()
            future = self._pool.submit(point.key, point.pickled, number, length)
        else:
            # The first batch runs here, so kernels are compiled once rather than by every worker.
            start = jit.working_clock()
            future.set_result(workers.run_batch(point.key, point.simulation, number, length))
            self._worked += max(jit.working_clock() - start, 1e-9)
        return _Task(point, number, length, future, saved=stored is not None)

    def _collect(self, leave: int) -> None:
        """Store what has arrived and count what is next, until at most `leave` tasks remain."""
        queue = self._queue
        while queue:
            for task in queue:
                self._save(task)
            if queue[0].point.ended:
                queue.popleft().future.cancel()
            elif queue[0].future.done():
                task = queue.popleft()
                self._save(task)  # it may have finished since the look above
                self._count(task.point, task.future.result(), task.length)
            elif len(queue) > leave:
                pending = [task.future for task in queue if not task.future.done()]
                wait(pending, timeout=0.25, return_when=FIRST_COMPLETED)
                if self._store:
                    self._store.commit()
                self._ahead()  # a cluster that is gone says so when it is asked for its size
            else:
                return

    def _save(self, task: _Task) -> None:
        arrived = task.future.done() and not task.future.cancelled()
        if self._store and not task.saved and arrived and not task.future.exception():
            self._store.put(task.point.key, task.number, task.length, task.future.result())
            task.saved = True

    def _count(self, point: Point, tally: Tally, length: int) -> None:
        point.tally.absorb(tally)
        point.done += length
        receivers = len(point.simulation.receivers)
        point.ended = point.done >= point.budget or point.stopping.point_ends(
            point.tally, receivers
        )
        if point.ended and point.stopping.curve_ends(point.tally, receivers):
            snr_db = point.simulation.layout.snr_db
            for other in self._points:
                other.ended |= (
                    other.curve == point.curve and other.simulation.layout.snr_db > snr_db
                )
