"""Compilation of kernels: cached, announced the first time, and kept off the clocks.

A kernel is a function that Numba compiles to machine code. docs/simd.md lists the internals of
Numba on which this module depends.
"""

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

DIGEST_DIGITS = 12  # hexadecimal; 48 bits tell versions apart, and keep the file names short


def kernel(function: Function) -> Function:
    """Compile a function on first use, and keep its machine code on disk if that is possible.

    The kernel releases the GIL. As in NumPy, its divisions by zero raise no exception, so that
    loops hold no checks that would keep them from being vectorised.
    """
    # Numba watches only the kernel's own file, and would miss a change to a helper such as simd.py.
    # It names the cache files after the function, so a digest in that name gives them a new cache.
    digest = _source_digest(Path(inspect.getfile(function)))
    function.__qualname__ += f"_{digest}"
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    # Numba raises this if neither the install nor the user's cache folder can be written to.
    with suppress(RuntimeError):
        dispatcher._cache = _ForgivingCache(function)
    return cast(Function, dispatcher)


def inline(function: Function) -> Function:
    """Compile a helper into each kernel that calls it. It may take and return SIMD vectors.

    Keep it in the kernel's own file or in this folder, or the cache will miss changes to it.
    """
    return cast(Function, numba.njit(error_model="numpy", forceinline=True)(function))


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """What `cache=True` sets up, except that a damaged file or a full disk is only a miss."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            self._empty_the_index()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception:
            # The index is written first, and may point to what another signature left.
            self._empty_the_index()

    def _empty_the_index(self) -> None:
        with suppress(OSError):
            self.flush()


@cache
def _source_digest(kernel_file: Path) -> str:
    """A hash of a kernel's own file and of every module in this folder."""
    shared_files = sorted(Path(__file__).parent.glob("*.py"))
    source = b"".join(file.read_bytes() for file in [kernel_file, *shared_files])
    return hashlib.sha256(source).hexdigest()[:DIGEST_DIGITS]


@cache
def _announce_once() -> None:
    is_main_process = multiprocessing.parent_process() is None
    if is_main_process:
        print("txrx: compiling kernels (a few seconds, first use only)", file=sys.stderr)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the wait when one of txrx's own kernels is not in the cache."""

    def on_start(self, started: Any) -> None:
        function = started.data["dispatcher"].py_func
        if function.__module__.startswith("txrx."):
            _announce_once()

    def on_end(self, ended: Any) -> None:
        pass


class _ThreadTimes(threading.local):
    """One thread's use of the compiler's lock."""

    depth = 0  # how many times over the thread holds the lock
    started = 0.0  # the clock's reading when it first asked for it
    seconds = 0.0  # the total of all its earlier uses


class _CompilerTimer(event.Listener):  # type: ignore[misc]
    """Times Numba's compiler lock, which it holds to compile a kernel or to load one.

    A kernel's helpers take the lock again, so only the outermost use is counted.
    """

    def __init__(self) -> None:
        self.this_thread = _ThreadTimes()
        self.all_threads = 0.0  # seconds

    def on_start(self, started: Any) -> None:
        thread = self.this_thread
        if thread.depth == 0:
            thread.started = perf_counter()
        thread.depth += 1

    def on_end(self, ended: Any) -> None:
        thread = self.this_thread
        thread.depth -= 1
        if thread.depth == 0:
            seconds = perf_counter() - thread.started
            thread.seconds += seconds
            self.all_threads += seconds


_timer = _CompilerTimer()
event.register("numba:compile", _Announcer())
event.register("numba:compiler_lock", _timer)


def compiling_seconds() -> float:
    """The time that this process has spent compiling kernels and loading them."""
    return _timer.all_threads


def working_clock() -> float:
    """A clock in seconds that stands still while the calling thread compiles or loads a kernel."""
    return perf_counter() - _timer.this_thread.seconds
