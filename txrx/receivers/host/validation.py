"""Whatever a receiver returned, as a checked Detection."""

from dataclasses import fields
from typing import Any

import numpy as np

from design.checks import Array
from txrx.numerics.solvers import NO_SIGNAL
from txrx.receivers.interface import Detection, State, StreamDecoding, coders_of

KEYS = [field.name for field in fields(Detection)]


class Unusable(Exception):
    """The message says what was returned, and what is wrong with it."""


def validated(output: Any, chips: Array, state: State) -> Detection:
    given, rows = _as_detection(output), chips.shape[:-1]
    if given.estimates is None and given.llrs is None and given.decoded is None:
        raise Unusable("nothing to score: give estimates, llrs or decoded")
    if given.estimates is None and (given.variances is not None or given.log_posteriors):
        raise Unusable("variances or log_posteriors without estimates")
    checked = Detection()
    if given.estimates is not None:
        estimates = _array(given.estimates, "estimates", (*rows, len(state.modems)))
        if state.baseband == "real" and np.iscomplexobj(estimates):
            if np.abs(estimates.imag).max() > 1e-5 * np.abs(estimates.real).max():
                raise Unusable("complex estimates in real baseband")
            estimates = estimates.real
        checked.estimates = estimates
        if given.variances is not None:
            checked.variances = _variances(given.variances, estimates.shape)
            if np.iscomplexobj(chips) and not np.iscomplexobj(estimates):
                checked.variances *= 2
            checked.estimates = estimates.astype(chips.dtype, copy=False)
    if given.llrs is not None:
        if None in state.modems:
            raise Unusable("llrs for Gaussian streams, which carry no bits; return estimates")
        bits = sum(modem.bits for modem in state.modems if modem)
        checked.llrs = np.clip(_array(given.llrs, "llrs", (*rows, bits), real=True), -1e30, 1e30)
    if given.log_posteriors:
        checked.log_posteriors = {
            column: _log_posteriors(values, column, rows, state)
            for column, values in given.log_posteriors.items()
        }
    if given.decoded is not None:
        checked.decoded = _decoded(given.decoded, int(np.prod(rows)), state)
    return checked


def _as_detection(output: Any) -> Detection:
    if isinstance(output, Detection):
        return output
    if isinstance(output, dict):
        if unknown := [key for key in output if key not in KEYS]:
            raise Unusable(f"the unknown key {unknown[0]!r}; the keys are {', '.join(KEYS)}")
        return Detection(**output)
    if isinstance(output, tuple) and len(output) == 2:
        return Detection(*output)
    return Detection(output)


def _array(values: Any, name: str, shape: tuple[int, ...] | None, real: bool = False) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise Unusable(f"{name} that are not one array") from None
    if array.dtype.kind not in ("biuf" if real else "biufc"):
        raise Unusable(f"{name} of type {array.dtype}, not {'real ' * real}numbers")
    if shape is not None and array.shape != shape:
        raise Unusable(f"{name} of shape {array.shape}, but the shape must be {shape}")
    array = array if array.dtype.kind in "fc" else array.astype(float)
    # One sum of squares is far quicker than a test of every value.
    flat = array.ravel("K")
    if not np.isfinite(np.vdot(flat, flat)) and not np.isfinite(flat).all():
        raise Unusable(f"{name} that contain {'NaN' if np.isnan(flat).any() else 'infinity'}")
    return array


def _variances(values: Any, shape: tuple[int, ...]) -> Array:
    variances = _array(values, "variances", None, real=True)
    try:
        variances = variances.reshape((1,) * (len(shape) - variances.ndim) + variances.shape)
        rows = 1 if variances.shape[-2] == 1 else shape[-2]
        variances = np.broadcast_to(variances, (*shape[:-2], rows, shape[-1]))
    except ValueError:
        raise Unusable(
            f"variances of shape {np.shape(values)}, which does not fit {shape}"
        ) from None
    if variances.min() <= 0:
        raise Unusable(f"variances that are not positive, such as {variances.min():g}")
    return np.clip(variances, NO_SIGNAL, 1 / NO_SIGNAL)


def _log_posteriors(values: Any, column: int, rows: tuple[int, ...], state: State) -> Array:
    if column not in range(len(state.modems)) or (modem := state.modems[column]) is None:
        raise Unusable(f"log_posteriors for {column!r}, which is no column with a constellation")
    return _array(values, "log_posteriors", (*rows, 2**modem.bits), real=True)


def _decoded(results: Any, rows: int, state: State) -> list[StreamDecoding]:
    if state.decoder is None:
        raise Unusable("decoded blocks on an uncoded link")
    coders = coders_of(state.decoder)
    intervals = rows * len(state.modems) // len(coders)
    expected = [(len(coder.starts(intervals)), coder.k) for coder in coders]
    shapes = [np.shape(getattr(result, "bits", 0)) for result in results]
    if shapes != expected or not all(isinstance(each, StreamDecoding) for each in results):
        raise Unusable(
            "decoded, which must list the result of state.decoder.decode for each stream"
        )
    return list(results)
