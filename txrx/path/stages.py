"""Runs the stages of a signal path, and checks what they return."""

from collections.abc import Iterable

import numpy as np

from design import checks
from design.checks import Array
from txrx.files.plugins import blaming, name_of
from txrx.model.stage import Context, Place, Stage


def check_stage(stage: object) -> None:
    """Refuse what does not have the form of a `Stage`."""
    has_place = isinstance(getattr(stage, "place", None), Place)
    if isinstance(stage, type) or not (callable(stage) and has_place):
        raise ValueError(
            "a stage must be an object that can be called as stage(signal, context), and whose "
            f"place is Place.TRANSMITTER or Place.RECEIVER; got {checks.shown(stage)}"
        )


def apply_stages(stages: Iterable[Stage], signal: Array, context: Context) -> Array:
    """The (snapshots, branches, time) signal after each stage in turn, in its own precision."""
    for stage in stages:
        what = f"stage {name_of(stage)!r}"
        with blaming(f"{what} raised"):
            output = stage(signal, context)
        signal = _checked(output, signal, what)
    return signal


def _checked(output: object, signal: Array, what: str) -> Array:
    if not (isinstance(output, np.ndarray) and _fits(output, signal)):
        raise ValueError(
            f"{what} must return numbers of the signal's shape, {signal.shape}, "
            f"got {checks.shown(output)}"
        )
    if np.iscomplexobj(output) and not np.iscomplexobj(signal):
        raise ValueError(f"{what} returned complex values; give the link baseband='complex'")
    if not np.isfinite(output).all():
        raise ValueError(f"{what} returned NaN or infinity")
    return output.astype(signal.dtype)


def _fits(output: Array, signal: Array) -> bool:
    return output.shape == signal.shape and output.dtype.kind in "biufc"
