"""Matplotlib's backend, which a notebook hands on to the programs that it starts."""

import os
import sys
from contextlib import suppress


def survive_a_missing_backend() -> None:
    """Call this before any code that may import Matplotlib.

    It refuses to load at all if MPLBACKEND names a backend that is not installed.
    """
    if "matplotlib" in sys.modules or not os.environ.get("MPLBACKEND"):
        return
    backend = os.environ.pop("MPLBACKEND")
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend
