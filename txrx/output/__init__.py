"""Plots, the report and the files of an output folder."""

import os
import sys
from contextlib import suppress

# A notebook hands its backend to the programs that it starts. Where that backend is not
# installed, Matplotlib would refuse to load at all.
_backend = os.environ.pop("MPLBACKEND", None)
try:
    _was_loaded = "matplotlib" in sys.modules
    import matplotlib
finally:
    os.environ.update({"MPLBACKEND": _backend} if _backend else {})
if _backend and not _was_loaded:
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
