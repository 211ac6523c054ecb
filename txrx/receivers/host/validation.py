"""Turns whatever a receiver returned into a checked Detection, or says what is wrong with it."""

from dataclasses import fields
from typing import Any

import numpy as np

from design.checks import Array
from txrx.numerics.solvers import NO_SIGNAL
from txrx.receivers.interface import (
    Detection,
    IteratedDetection,
    SoftDecoding,
    State,
    StreamDecoding,
    coders_of,
)

KEYS = [field.name for field in fields(Detection)]
# In real baseband, imaginary parts up to this share of the largest real part count as rounding.
# It is about a hundred times the resolution of single precision.
IMAGINARY_TOLERANCE = 1e-5
# In nats. An LLR this large is as good as certain, and still far from overflow in single precision.
LARGEST_LLR = 1e30


class Unusable(Exception):
    """A receiver's output cannot be scored. The message goes on from "the receiver returned"."""


def validated(output: Any, chips: Array, state: State) -> Detection:
    """Check the kinds, shapes and values of a receiver's output.

    Args:
        output: What `detect` returned: estimates, a pair of estimates and variances, a Detection,
            or a dict of its fields.
        chips: What `detect` was given: (frames, samples), after an axis of snapshots if the
            receiver is batched.
        state: The state that it was given.

    Returns:
        A new Detection of finite arrays. Its variances have as many axes as its estimates.

    Raises:
        Unusable: If the output breaks the contract in docs/receivers.md.
    """
    returned = _as_detection(output)
    if returned.estimates is None:
        if returned.llrs is None and returned.decoded is None:
            raise Unusable("nothing to score: give estimates, llrs or decoded")
        if returned.variances is not None or returned.log_posteriors:
            raise Unusable("variances or log_posteriors without estimates")

    leading_shape = chips.shape[:-1]
    checked = Detection()
    if isinstance(returned, IteratedDetection):
        checked = IteratedDetection(steps=returned.steps)
    if returned.estimates is not None:
        estimates = _estimates(returned.estimates, leading_shape, state)
        if returned.variances is not None:
            checked.variances = _variances(returned.variances, estimates.shape)
            if np.iscomplexobj(chips) and not np.iscomplexobj(estimates):
                # The variance of one axis was given, and that of a complex estimate counts both.
                checked.variances *= 2
            estimates = estimates.astype(chips.dtype, copy=False)
        checked.estimates = estimates
    if returned.llrs is not None:
        checked.llrs = _llrs(returned.llrs, leading_shape, state)
    if returned.log_posteriors:
        checked.log_posteriors = {
            column: _log_posteriors(values, column, leading_shape, state)
            for column, values in returned.log_posteriors.items()
        }
    if returned.decoded is not None:
        frames = int(np.prod(leading_shape))
        checked.decoded = _decoded(returned.decoded, frames, state)
    return checked


def _as_detection(output: Any) -> Detection:
    """Any of the forms that a receiver may return, with its contents still unchecked."""
    if isinstance(output, Detection):
        return output
    if isinstance(output, dict):
        unknown_keys = [key for key in output if key not in KEYS]
        if unknown_keys:
            raise Unusable(f"the unknown key {unknown_keys[0]!r}; the keys are {', '.join(KEYS)}")
        return Detection(**output)
    if isinstance(output, tuple) and len(output) == 2:
        return Detection(*output)
    return Detection(output)


def _array(values: Any, name: str, shape: tuple[int, ...] | None, real: bool = False) -> Array:
    """The values as a finite floating-point array, of that shape unless it is None."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise Unusable(f"{name} that are not one array") from None
    # NumPy's kinds are b for boolean, i and u for integers, f for float and c for complex.
    if real and array.dtype.kind not in "biuf":
        raise Unusable(f"{name} of type {array.dtype}, not real numbers")
    if array.dtype.kind not in "biufc":
        raise Unusable(f"{name} of type {array.dtype}, not numbers")
    if shape is not None and array.shape != shape:
        raise Unusable(f"{name} of shape {array.shape}, but the shape must be {shape}")
    if array.dtype.kind not in "fc":
        array = array.astype(float)
    _check_finite(array, name)
    return array


def _check_finite(array: Array, name: str) -> None:
    flat = array.ravel("K")
    # One sum of squares is far quicker than a test of every value. It can overflow although all
    # values are finite, so the slow test has the last word.
    if np.isfinite(np.vdot(flat, flat)) or np.isfinite(flat).all():
        return
    if np.isnan(flat).any():
        raise Unusable(f"{name} that contain NaN")
    raise Unusable(f"{name} that contain infinity")


def _estimates(values: Any, leading_shape: tuple[int, ...], state: State) -> Array:
    """One estimate for each column in each frame, and real in real baseband."""
    estimates = _array(values, "estimates", (*leading_shape, len(state.modems)))
    if state.baseband == "real" and np.iscomplexobj(estimates):
        rounding = IMAGINARY_TOLERANCE * np.abs(estimates.real).max()
        if np.abs(estimates.imag).max() > rounding:
            raise Unusable("complex estimates in real baseband")
        return estimates.real
    return estimates


def _variances(values: Any, shape: tuple[int, ...]) -> Array:
    """Positive variances in the estimates' `shape`, but with one row if all frames share it."""
    variances = _array(values, "variances", None, real=True)
    missing_axes = len(shape) - variances.ndim
    try:
        variances = variances.reshape((1,) * missing_axes + variances.shape)
        frames = 1 if variances.shape[-2] == 1 else shape[-2]
        variances = np.broadcast_to(variances, (*shape[:-2], frames, shape[-1]))
    except ValueError:
        raise Unusable(
            f"variances of shape {np.shape(values)}, which does not fit {shape}"
        ) from None
    if variances.min() <= 0:
        raise Unusable(f"variances that are not positive, such as {variances.min():g}")
    return np.clip(variances, NO_SIGNAL, 1 / NO_SIGNAL)


def _llrs(values: Any, leading_shape: tuple[int, ...], state: State) -> Array:
    """One LLR for each bit in each frame."""
    if None in state.modems:
        raise Unusable("llrs for Gaussian streams, which carry no bits; return estimates")
    bits = sum(modem.bits for modem in state.modems if modem)
    llrs = _array(values, "llrs", (*leading_shape, bits), real=True)
    return np.clip(llrs, -LARGEST_LLR, LARGEST_LLR)


def _log_posteriors(
    values: Any, column: int, leading_shape: tuple[int, ...], state: State
) -> Array:
    """One value for each point of that column's constellation in each frame."""
    modem = None
    if column in range(len(state.modems)):
        modem = state.modems[column]
    if modem is None:
        raise Unusable(f"log_posteriors for {column!r}, which is no column with a constellation")
    return _array(values, "log_posteriors", (*leading_shape, 2**modem.bits), real=True)


def _decoded(results: Any, frames: int, state: State) -> list[StreamDecoding]:
    """One result for each stream, with the bits of all its blocks in so many frames."""
    if state.decoder is None:
        raise Unusable("decoded blocks on an uncoded link")
    coders = coders_of(state.decoder)
    intervals = frames * len(state.modems) // len(coders)
    expected_shapes = [(len(coder.starts(intervals)), coder.k) for coder in coders]
    shapes = [np.shape(getattr(result, "bits", 0)) for result in results]
    are_decodings = all(isinstance(result, StreamDecoding | SoftDecoding) for result in results)
    if shapes != expected_shapes or not are_decodings:
        raise Unusable(
            "decoded, which must list the result of state.decoder.decode or decode_llrs for each "
            "stream"
        )
    return [StreamDecoding.joined([result]) for result in results]
