"""Runs points to their end.

Batches are counted in order, whatever order they finish in. So a point stops after the same batch,
and has the same counts, for any number of workers and after any interruption.
"""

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
from txrx.study.cluster import HOW_TO_CONTINUE
from txrx.study.stopping import Stopping
from txrx.study.store import Store

# Batches under way for each worker. More keep the workers busy behind a slow batch, but more are
# then wasted when a point stops early.
BATCHES_PER_WORKER = 3
# The time between looks at the pool's size, each of which is a request to a cluster's scheduler.
POOL_CHECK_SECONDS = 2
# The longest wait for a batch before the store is committed and the pool is looked at again.
WAIT_SECONDS = 0.25
# A batch counts as at least this much work, so that a coarse clock cannot keep the pool idle.
LEAST_BATCH_SECONDS = 1e-9


@dataclass(eq=False)
class Point:
    """One link with its receivers, and how far it has run.

    Attributes:
        simulation: What is run.
        stopping: When it has run enough.
        curve: A name that is shared by the points that differ only in their noise.
        values: The swept values, by key, which label its rows.
        names: The users' names, if a file gave any.
        key: The name of its batches, in the store and on workers. It is a fingerprint if there is
            a store, and otherwise random.
        tally: The sum of the batches that have been counted.
        done: The intervals in those batches.
        ended: Whether it needs no more batches.
    """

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
        """The most intervals to run, in whole periods."""
        return self.simulation.rounded(int(self.stopping.symbols))

    @cached_property
    def pickled(self) -> bytes:
        """The simulation, as it is sent to workers."""
        try:
            return bytes(cloudpickle.dumps(self.simulation))
        except Exception as error:
            raise ValueError(
                f"a plug-in cannot be sent to workers ({error}); run with one worker, "
                "or create that object inside the receiver's prepare method"
            ) from error

    def forget_pickled(self) -> None:
        """Free the memory of `pickled`, if it was made."""
        vars(self).pop("pickled", None)

    def batches(self) -> Iterator[tuple[int, int]]:
        """Each batch's number and intervals, until the budget is used or the point has ended."""
        number = 0
        planned = 0
        while planned < self.budget and not self.ended:
            intervals = min(self.simulation.batch_length(number), self.budget - planned)
            yield number, intervals
            number += 1
            planned += intervals


@dataclass(eq=False)
class _Task:
    """A batch that has been started and not yet counted."""

    point: Point
    number: int
    intervals: int
    future: "Future[Tally]"
    is_stored: bool = False


class Runner:
    """Keeps the workers a few batches ahead of the count; what runs past a stop is not counted.

    Args:
        pool: The workers; None runs every batch in this process.
        store: Where batches are looked up before they are run, and kept afterwards; or None.
    """

    def __init__(self, pool: workers.Pool | None, store: Store | None) -> None:
        self._pool = pool
        self._store = store
        self._queue: deque[_Task] = deque()
        self._seconds_worked_here = 0.0
        self._capacity = 1
        self._capacity_checked = -float("inf")

    def run(self, points: list[Point]) -> None:
        """Run the points in this order, and fill in their tallies."""
        self._points = points
        try:
            for point in points:
                for number, intervals in point.batches():
                    self._queue.append(self._start(point, number, intervals))
                    self._collect(most_remaining=self._queue_capacity() - 1)
                point.forget_pickled()
            self._collect(most_remaining=0)
        except BrokenExecutor as error:
            raise OSError(
                f"a worker process died, perhaps for lack of memory. {HOW_TO_CONTINUE}"
            ) from error
        finally:
            workers.forget()

    def _queue_capacity(self) -> int:
        """The most batches to have under way. It follows a cluster that grows or shrinks."""
        if self._pool and perf_counter() - self._capacity_checked > POOL_CHECK_SECONDS:
            self._capacity = BATCHES_PER_WORKER * self._pool.size()
            self._capacity_checked = perf_counter()
        return self._capacity

    def _start(self, point: Point, number: int, intervals: int) -> _Task:
        """Take a batch from the store, or else hand it to the pool, or else run it here."""
        future: Future[Tally] = Future()
        stored = None
        if self._store:
            stored = self._store.get(point.key, number, intervals)
        if stored is not None:
            future.set_result(stored)
        elif self._pool and self._seconds_worked_here > self._pool.patience:
            workers.forget()
            future = self._pool.submit(point.key, point.pickled, number, intervals)
        else:
            # The first batch runs here, so kernels are compiled once rather than by every worker.
            start = jit.working_clock()
            future.set_result(workers.run_batch(point.key, point.simulation, number, intervals))
            self._seconds_worked_here += max(jit.working_clock() - start, LEAST_BATCH_SECONDS)
        return _Task(point, number, intervals, future, is_stored=stored is not None)

    def _collect(self, most_remaining: int) -> None:
        """Store what has arrived and count what is next, until at most so many tasks remain."""
        queue = self._queue
        while queue:
            for task in queue:
                self._save(task)
            oldest = queue[0]
            if oldest.point.ended:
                queue.popleft()
                oldest.future.cancel()
            elif oldest.future.done():
                queue.popleft()
                self._save(oldest)  # it may have finished since the look above
                self._count(oldest.point, oldest.future.result(), oldest.intervals)
            elif len(queue) > most_remaining:
                self._wait_for_a_batch()
            else:
                return

    def _wait_for_a_batch(self) -> None:
        pending = [task.future for task in self._queue if not task.future.done()]
        wait(pending, timeout=WAIT_SECONDS, return_when=FIRST_COMPLETED)
        if self._store:
            self._store.commit()
        self._queue_capacity()  # a cluster that is gone says so when it is asked for its size

    def _save(self, task: _Task) -> None:
        """Put a batch in the store, if it has finished well and is not there yet."""
        has_arrived = task.future.done() and not task.future.cancelled()
        if self._store and not task.is_stored and has_arrived and not task.future.exception():
            self._store.put(task.point.key, task.number, task.intervals, task.future.result())
            task.is_stored = True

    def _count(self, point: Point, tally: Tally, intervals: int) -> None:
        """Add a batch to its point, and see whether that ends the point or its curve."""
        point.tally.absorb(tally)
        point.done += intervals
        receivers = len(point.simulation.receivers)
        is_used_up = point.done >= point.budget
        point.ended = is_used_up or point.stopping.point_ends(point.tally, receivers)
        if point.ended and point.stopping.curve_ends(point.tally, receivers):
            self._end_curve_above(point)

    def _end_curve_above(self, last: Point) -> None:
        """End the points of the same curve that have a higher SNR."""
        snr_db = last.simulation.layout.snr_db
        for point in self._points:
            if point.curve == last.curve and point.simulation.layout.snr_db > snr_db:
                point.ended = True
