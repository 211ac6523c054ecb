"""Where progress is shown: in a notebook's cell, a console or a terminal, or as lines of a log."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta
from math import ceil
from typing import NamedTuple

# After each line, a log is silent for this many times the time spent, so a long run has few lines.
SILENCE_GROWTH = 3
# A log gets a line at least this often, to show that the run is alive.
LONGEST_SILENCE_SECONDS = 60.0
# While the time left is unknown, a log gets a line this often, so that the estimate comes early.
SHORTEST_SILENCE_SECONDS = 1
# The time left is cut to this (three centuries), because a larger one can overflow a timedelta.
MOST_SECONDS_LEFT = 1e10
# In characters. It leaves most of an 80-column terminal to the text beside the bar.
BAR_WIDTH = 20


class Status(NamedTuple):
    """How far a run is.

    Attributes:
        stage: What the run is doing, in a few words.
        share: The share of the work that is done, from 0 to 1.
        spent: The seconds since the run began.
        left: The seconds that it is expected to need still; None if there is no estimate yet.
        is_rough: Whether that estimate rests mostly on the links' sizes, not on timed batches.
    """

    stage: str
    share: float
    spent: float
    left: float | None
    is_rough: bool

    def __str__(self) -> str:
        time_spent = timedelta(seconds=int(self.spent))
        text = f"{self.stage}, {self.share:.0%}, {time_spent} so far"
        if self.left is None:
            return text
        time_left = timedelta(seconds=ceil(min(self.left, MOST_SECONDS_LEFT)))
        qualifier = "roughly" if self.is_rough else "about"
        return f"{text}, {qualifier} {time_left} left"


Show = Callable[[Status], None]


def open_display() -> AbstractContextManager[Show]:
    """A context that gives a function to show a status, in the way that suits this process."""
    ipython = sys.modules.get("IPython")
    in_a_kernel = ipython and hasattr(ipython.get_ipython(), "kernel")
    # Jupyter's server sets this for its kernels. Other front ends may ignore updates of a display,
    # as Spyder and qtconsole do.
    if in_a_kernel and os.environ.get("JPY_SESSION_NAME"):
        return _in_a_cell()
    if in_a_kernel:
        return _on_one_line()
    if sys.stderr and sys.stderr.isatty():
        return _on_a_terminal()
    return _in_a_log()


@contextmanager
def _in_a_cell() -> Iterator[Show]:
    handle = sys.modules["IPython.display"].display({"text/plain": ""}, raw=True, display_id=True)

    def show(status: Status) -> None:
        html = f'<progress value="{status.share:.3f}"></progress> {status}'
        handle.update({"text/plain": str(status), "text/html": html}, raw=True)

    yield show
    handle.update({"text/plain": ""}, raw=True)


@contextmanager
def _on_one_line() -> Iterator[Show]:
    last_line = ""

    def show(status: Status) -> None:
        nonlocal last_line
        # The padding covers the end of a longer line that is overwritten.
        line = f"txrx: {status}".ljust(len(last_line))
        if line != last_line:
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            last_line = line

    yield show
    blank = " " * len(last_line)
    print(f"\r{blank}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def _on_a_terminal() -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    bar = Progress(
        BarColumn(BAR_WIDTH),
        "{task.description}",
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    with bar:
        task = bar.add_task("", total=1)
        yield lambda status: bar.update(task, description=str(status), completed=status.share)


@contextmanager
def _in_a_log() -> Iterator[Show]:
    next_line_due = 0.0

    def show(status: Status) -> None:
        nonlocal next_line_due
        if status.spent < next_line_due:
            return
        print(f"txrx: {status}", file=sys.stderr, flush=True)
        if status.left is None:
            next_line_due = status.spent + SHORTEST_SILENCE_SECONDS
        else:
            silence = min(SILENCE_GROWTH * status.spent, LONGEST_SILENCE_SECONDS)
            next_line_due = status.spent + silence

    yield show
