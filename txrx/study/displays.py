"""Where progress is shown: in a notebook's cell, a console or a terminal, or as lines of a log."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta
from math import ceil
from typing import NamedTuple

LONGEST_SILENCE = 60.0


class Status(NamedTuple):
    """Times are in seconds. `left` `is_rough` while it rests on the link's sizes alone."""

    stage: str
    share: float
    spent: float
    left: float | None
    is_rough: bool

    def __str__(self) -> str:
        text = f"{self.stage}, {self.share:.0%}, {timedelta(seconds=int(self.spent))} so far"
        if self.left is None:
            return text
        left = timedelta(seconds=ceil(min(self.left, 1e10)))
        return f"{text}, {'roughly' if self.is_rough else 'about'} {left} left"


Show = Callable[[Status], None]


def open_display() -> AbstractContextManager[Show]:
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
    shown = ""

    def show(status: Status) -> None:
        nonlocal shown
        line = f"txrx: {status}".ljust(len(shown))
        if line != shown:
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
            shown = line

    yield show
    print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)


@contextmanager
def _on_a_terminal() -> Iterator[Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    console = Console(stderr=True)
    with Progress(
        BarColumn(20), "{task.description}", console=console, transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("", total=1)
        yield lambda status: bar.update(task, description=str(status), completed=status.share)


@contextmanager
def _in_a_log() -> Iterator[Show]:
    due = 0.0

    def show(status: Status) -> None:
        nonlocal due
        if status.spent >= due:
            print(f"txrx: {status}", file=sys.stderr, flush=True)
            wait = 1 if status.left is None else min(3 * status.spent, LONGEST_SILENCE)
            due = status.spent + wait

    yield show
