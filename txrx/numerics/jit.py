"""Compilation of kernels: cached, and announced the first time."""

import hashlib
import inspect
import multiprocessing
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk."""
    # Numba looks only at the date of the kernel's own file, and misses helpers and upgrades.
    function.__qualname__ += f"_{_source_digest(Path(inspect.getfile(function)))}"
    compiler = numba.njit(cache=True, nogil=True, error_model="numpy")
    try:
        return cast(Function, compiler(function))
    except RuntimeError:
        # Neither the install nor the user's cache folder can be written to.
        numba.config.CACHE_DIR = tempfile.mkdtemp(prefix="txrx-")
        return cast(Function, compiler(function))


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


event.register("numba:compile", _Announcer())
_timer = event.TimingListener()
event.register("numba:compiler_lock", _timer)


def compiling_seconds() -> float:
    """The time that this process has spent compiling kernels and loading them."""
    return float(_timer.duration) if _timer.done else 0.0
