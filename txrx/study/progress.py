"""How far a run is, and the time left. A thread reports, so that a long set-up cannot delay it.

Work is counted in guessed seconds, which follow from each link's sizes. The guess may be far off on
this machine, so once batches run it is scaled by the measured pace:

    seconds left = work to do · (seconds running + prior) / (work done + prior)

The prior makes the pace start at 1, which is the plain guess, and fades as work is done.
"""

import os
import threading
from time import perf_counter
from typing import Self

from txrx.model.layout import Layout
from txrx.numerics import jit
from txrx.study.displays import Status, open_display
from txrx.study.runner import Point

# A run that ends within this time shows nothing.
QUIET_SECONDS = 1.5
# The time between updates: often enough to look alive, and too seldom to slow the run.
TICK_SECONDS = 0.25
# The guess counts as this much evidence of the pace, as the first batches include making filters.
PRIOR_SECONDS = 1

# Rough costs of one receiver on a usual core. They affect only the time that is shown.
# One symbol of one uncoded stream.
SECONDS_PER_SYMBOL = 6e-8
# The same on a coded link, where decoding takes most of the time.
SECONDS_PER_CODED_SYMBOL = 5e-7
# One entry of a snapshot's channel matrix, from which a filter is made.
SECONDS_PER_ENTRY = 2e-7
# Choosing the code rates, once for a point.
SECONDS_TO_CHOOSE_RATES = 0.5


class Progress:
    """A context that shows a run's status. It says nothing of a short run.

    Call `set_up` before each point is made, and `follow` when all are ready to run. The environment
    variable TXRX_PROGRESS=off hides it.
    """

    def __init__(self) -> None:
        self._points: list[Point] = []
        self._guessed_seconds: list[float] = []
        self._planned_points = 1
        self._began = perf_counter()
        self._running_since = 0.0
        self._finished = threading.Event()
        self._thread = threading.Thread(target=self._report, daemon=True)

    def __enter__(self) -> Self:
        if os.environ.get("TXRX_PROGRESS") != "off":
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        if self._thread.is_alive():
            self._thread.join()

    def set_up(self, planned: int, layout: Layout, receivers: int, symbols: int) -> None:
        """Note that one more point is about to be made ready, and guess how long it will run.

        Args:
            planned: The number of points in the whole run.
            layout: This point's link.
            receivers: The number of its receivers.
            symbols: The most intervals that it will run.
        """
        self._guessed_seconds.append(receivers * _guess_seconds(layout, symbols))
        self._planned_points = planned

    def follow(self, points: list[Point]) -> None:
        """Note that the points start to run. They are in the order in which they were set up."""
        self._running_since = _working_clock()
        self._points = points

    def status(self) -> Status:
        """How far the run is at this moment."""
        spent = perf_counter() - self._began
        # The main thread goes on changing these, so each is read once.
        points = self._points
        guesses = self._guessed_seconds.copy()
        if not guesses:
            return Status("designing", share=0.0, spent=spent, left=None, is_rough=True)
        if not points:
            return self._status_of_set_up(guesses, spent)
        return self._status_of_points(points, guesses, spent)

    def _status_of_set_up(self, guesses: list[float], spent: float) -> Status:
        """The points that are still to be set up are taken to be like those so far."""
        scale = self._planned_points / len(guesses)
        seconds_to_run = sum(guesses) * scale
        seconds_to_set_up = spent * (scale - 1)
        stage = f"setting up {len(guesses)}/{self._planned_points}"
        seconds_left = seconds_to_run + seconds_to_set_up
        return Status(stage, share=0.0, spent=spent, left=seconds_left, is_rough=True)

    def _status_of_points(self, points: list[Point], guesses: list[float], spent: float) -> Status:
        work_done = 0.0
        work_to_do = 0.0
        for guess, point in zip(guesses, points, strict=True):
            work_per_interval = guess / point.budget
            work_done += work_per_interval * point.done
            # A point that stops early shortens the whole; it does not count as work done.
            if not point.ended:
                work_to_do += work_per_interval * (point.budget - point.done)
        seconds_running = _working_clock() - self._running_since
        seconds_left = work_to_do * (seconds_running + PRIOR_SECONDS) / (work_done + PRIOR_SECONDS)

        stage = "summing up"
        if work_to_do:
            ended_points = sum(point.ended for point in points)
            stage = f"{ended_points}/{len(points)} points"
        share = 0.0
        if work_done:
            share = work_done / (work_done + work_to_do)
        return Status(stage, share, spent, seconds_left, is_rough=work_done < PRIOR_SECONDS)

    def _report(self) -> None:
        if self._finished.wait(QUIET_SECONDS):
            return
        with open_display() as show:
            show(self.status())
            while not self._finished.wait(TICK_SECONDS):
                show(self.status())


def _guess_seconds(layout: Layout, intervals: int) -> float:
    """The time that one receiver may need for so many intervals, from the link's sizes alone."""
    per_symbol = SECONDS_PER_CODED_SYMBOL if layout.code else SECONDS_PER_SYMBOL
    snapshots = 1.0
    if layout.timing.matrix_varies:
        snapshots = intervals / layout.timing.snapshot
    seconds = intervals * layout.streams * per_symbol
    seconds += snapshots * layout.entries * SECONDS_PER_ENTRY
    if layout.adaptation.chooses_rates:
        seconds += SECONDS_TO_CHOOSE_RATES
    return seconds


def _working_clock() -> float:
    """In seconds. It stands still while kernels are compiled, which says nothing of the pace."""
    return perf_counter() - jit.compiling_seconds()
