"""Compilation of kernels: cached, announced the first time, and kept off the clocks."""

import hashlib
import inspect
import multiprocessing
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from time import perf_counter
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk if that is possible."""
    # Numba looks only at the date of the kernel's own file, and misses helpers and upgrades.
    function.__qualname__ += f"_{_source_digest(Path(inspect.getfile(function)))}"
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    # Numba raises this if neither the install nor the user's cache folder can be written to.
    with suppress(RuntimeError):
        dispatcher._cache = _ForgivingCache(function)
    return cast(Function, dispatcher)


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """What `cache=True` sets up, except that a damaged file or a full disk is only a miss."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            self._start_afresh()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:
            # The index is written first, and may point to what another signature left.
            self._start_afresh()

    def _start_afresh(self) -> None:
        with suppress(OSError):
            self.flush()


@cache
def _source_digest(own: Path) -> str:
    files = [own, *sorted(Path(__file__).parent.glob("*.py"))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def inline(function: Function) -> Function:
    """A helper that is only called from kernels."""
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))


@cache
def _announce() -> None:
    if multiprocessing.parent_process() is None:
        print("txrx: compiling kernels (a few seconds, first use only)", file=sys.stderr)


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("txrx."):
            _announce()

    def on_end(self, ended: Any) -> None:
        pass


class _ThreadTimes(threading.local):
    depth = 0
    started = 0.0
    seconds = 0.0


class _CompilerTimer(event.Listener):  # type: ignore[misc]
    """Numba holds one lock, perhaps several times over, to compile a kernel or to load it."""

    def __init__(self) -> None:
        self.this_thread = _ThreadTimes()
        self.all_threads = 0.0

    def on_start(self, started: Any) -> None:
        own = self.this_thread
        if own.depth == 0:
            own.started = perf_counter()
        own.depth += 1

    def on_end(self, ended: Any) -> None:
        own = self.this_thread
        own.depth -= 1
        if own.depth == 0:
            seconds = perf_counter() - own.started
            own.seconds += seconds
            self.all_threads += seconds


_timer = _CompilerTimer()
event.register("numba:compile", _Announcer())
event.register("numba:compiler_lock", _timer)


def compiling_seconds() -> float:
    """The time that this process has spent compiling kernels and loading them."""
    return _timer.all_threads


def working_clock() -> float:
    """In seconds. It stands still while the calling thread compiles a kernel or loads one."""
    return perf_counter() - _timer.this_thread.seconds
