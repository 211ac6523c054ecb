"""How far a run is, and the time left. A thread reports, so that a long set-up cannot delay it."""

import os
import threading
from time import perf_counter
from typing import Self

from txrx.model.layout import Layout
from txrx.numerics import jit
from txrx.study.displays import Status, open_display
from txrx.study.runner import Point

QUIET_SECONDS, TICK_SECONDS = 1.5, 0.25
# Seconds on a usual core, for the guess that stands until batches have been timed.
FOR_A_SYMBOL, FOR_A_CODED_SYMBOL, FOR_AN_ENTRY, FOR_RATES = 6e-8, 5e-7, 2e-7, 0.5


class Progress:
    """Says nothing of a short run, or with TXRX_PROGRESS=off."""

    def __init__(self) -> None:
        self._points: list[Point] = []
        self._guesses: list[float] = []
        self._planned, self._began, self._running_since = 1, perf_counter(), 0.0
        self._over = threading.Event()
        self._thread = threading.Thread(target=self._report, daemon=True)

    def __enter__(self) -> Self:
        if os.environ.get("TXRX_PROGRESS") != "off":
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()
        if self._thread.is_alive():
            self._thread.join()

    def set_up(self, planned: int, layout: Layout, receivers: int, symbols: int) -> None:
        """One more of `planned` points is about to be made ready."""
        per_symbol = FOR_A_CODED_SYMBOL if layout.code else FOR_A_SYMBOL
        snapshots = symbols / layout.timing.slot if layout.fades else 1
        seconds = symbols * layout.streams * per_symbol + snapshots * layout.entries * FOR_AN_ENTRY
        self._guesses.append(receivers * (seconds + FOR_RATES * layout.adaptation.chooses_rates))
        self._planned = planned

    def follow(self, points: list[Point]) -> None:
        self._running_since, self._points = _working_clock(), points

    def status(self) -> Status:
        spent, points, guesses = perf_counter() - self._began, self._points, self._guesses[:]
        if not guesses:
            return Status("designing", 0.0, spent, None, True)
        if not points:
            still = self._planned / len(guesses)
            left = sum(guesses) * still + spent * (still - 1)
            return Status(f"setting up {len(guesses)}/{self._planned}", 0.0, spent, left, True)
        # A point that stops early shortens the whole; it does not count as work done.
        weights = [guess / point.budget for guess, point in zip(guesses, points, strict=True)]
        done = to_do = 0.0
        for weight, point in zip(weights, points, strict=True):
            done += weight * point.done
            to_do += 0 if point.ended else weight * (point.budget - point.done)
        running = _working_clock() - self._running_since
        # The guess counts as a second's evidence, as the first batches include making filters.
        left = to_do * (running + 1) / (done + 1)
        stage = f"{sum(point.ended for point in points)}/{len(points)} points"
        share = done / (done + to_do) if done else 0.0
        return Status(stage if to_do else "summing up", share, spent, left, done < 1)

    def _report(self) -> None:
        if self._over.wait(QUIET_SECONDS):
            return
        with open_display() as show:
            show(self.status())
            while not self._over.wait(TICK_SECONDS):
                show(self.status())


def _working_clock() -> float:
    return perf_counter() - jit.compiling_seconds()
