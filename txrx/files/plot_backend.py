"""Matplotlib's backend, which a notebook hands on to the programs that it starts."""

import os
import sys
from contextlib import suppress


def survive_a_missing_backend() -> None:
    """Import Matplotlib safely. Call this before any code that may import it.

    Matplotlib refuses to load at all if MPLBACKEND names a backend that is not installed. So it
    is loaded with the variable hidden, and then given the backend only if it accepts it.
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
