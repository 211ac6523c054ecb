"""A progress bar on standard error, shown only on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, ProgressColumn, TimeElapsedColumn

from txrx.study.runner import Point


@contextmanager
def progress_bar(points: list[Point]) -> Iterator[Callable[[], None]]:
    """Yields the function to call when a batch has been counted."""
    if not sys.stderr.isatty():
        yield lambda: None
        return
    columns: list[str | ProgressColumn] = [
        *Progress.get_default_columns(),
        "left,",
        TimeElapsedColumn(),
        "so far",
    ]
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("starting", total=sum(point.budget for point in points))

        def report() -> None:
            ended = sum(point.ended for point in points)
            # A point that stops early shortens the whole; it does not count as work done.
            total = sum(point.done if point.ended else point.budget for point in points)
            done = sum(point.done for point in points)
            bar.update(
                task, description=f"{ended}/{len(points)} points", completed=done, total=total
            )

        yield report
