"""Runs a built-in receiver for a plug-in, on the chips and state that the plug-in hands it."""

from copy import deepcopy
from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.errors import notice
from txrx.receivers.decoding import SURE_LLR
from txrx.receivers.host.validation import KEYS
from txrx.receivers.interface import Detection, State, plain
from txrx.receivers.priors import bit_slices
from txrx.receivers.traits import read_traits


def run_built_in(code: Any, chips: Any, state: State, noise_scale: float, sent: Any) -> Detection:
    """Check, prepare and detect with a fresh copy of `code`, which is told noise · `noise_scale`.

    Built-in receivers are batched, so one snapshot gets a leading axis, and loses it again.
    """
    checks.instance(state, "state", State, "the state that the plug-in was given")
    matrix = _checked_matrix(state)
    is_batched = matrix.ndim == 3
    chips = _signal(chips, "chips", state, matrix.shape[:-2], matrix.shape[-2])
    traits = read_traits(code)
    extra = {}
    if traits.ideal:
        if sent is None:
            raise ValueError("an ideal receiver needs sent; set ideal = True on yours to get it")
        sent = _signal(sent, "sent", state, matrix.shape[:-2], matrix.shape[-1])
        extra["sent"] = sent.astype(chips.dtype).reshape(-1, *sent.shape[-2:])
    if traits.forces_zeros and np.count_nonzero(state.streams == 0) > 1:
        notice(
            "zero forcing can reach further than a frame, and that is not checked inside a "
            "plug-in; run 'decorrelator' itself beside it, or compare several values of frame"
        )

    if traits.widely_linear and np.count_nonzero(state.streams == 0) > 1:
        notice(
            "widely linear filters can reach further than a frame. For a plug-in, that is checked "
            "only if it has the attribute widely_linear = True"
        )

    noise = checks.positive(state.noise, "state.noise") * noise_scale
    priors = _checked_priors(state, chips.shape[:-1])
    state = plain(state, matrix=matrix.reshape(-1, *matrix.shape[-2:]), noise=noise, priors=priors)
    receiver = deepcopy(code)
    for step in ("check", "prepare"):
        if hasattr(receiver, step):
            getattr(receiver, step)(state)
    detection: Detection = receiver.detect(chips.reshape(-1, *chips.shape[-2:]), state, **extra)
    # The plug-in may call it differently each time, so its iterations are not the plug-in's.
    detection = Detection(**{name: getattr(detection, name) for name in KEYS})
    return detection if is_batched else _of_one_snapshot(detection)


def _checked_matrix(state: State) -> Array:
    matrix = checks.complex_numbers(state.matrix, "state.matrix")
    if matrix.ndim not in (2, 3):
        raise ValueError(f"state.matrix must be (N, M) or (B, N, M), got shape {matrix.shape}")
    if state.baseband == "real" and np.iscomplexobj(matrix):
        raise ValueError("state.matrix must be real in real baseband")
    columns = matrix.shape[-1]
    for name in ("modems", "users", "streams", "powers"):
        if len(getattr(state, name)) != columns:
            raise ValueError(
                f"state.{name} must have an entry for each of the {columns} columns of "
                "state.matrix. To leave streams out, keep their columns and set them to 0"
            )
    return matrix


def _checked_priors(state: State, leading: tuple[int, ...]) -> Array | None:
    """(snapshots, frames, all bits), for chips whose shape starts with `leading`."""
    if state.priors is None:
        return None
    priors = checks.real_array(state.priors, "state.priors")
    shape = (*leading, bit_slices(state)[-1].stop)
    if priors.shape != shape or np.isnan(priors).any():
        raise ValueError(
            f"state.priors must be an LLR for each bit, of shape {shape} and without NaN, got "
            f"{checks.shown(priors)}"
        )
    bounded = np.clip(priors, -SURE_LLR, SURE_LLR).astype(np.float32)
    return bounded.reshape(-1, *shape[-2:])


def _signal(values: Any, name: str, state: State, leading: tuple[int, ...], width: int) -> Array:
    """As a (*leading, T, width) array of the link's kind of numbers."""
    signal = np.asarray(values)
    fits = signal.ndim == len(leading) + 2 and signal.shape[:-2] == leading
    if not (fits and signal.shape[-1] == width and signal.dtype.kind in "biufc"):
        shape = ", ".join(map(str, [*leading, "T", width]))
        raise ValueError(f"{name} must be numbers of shape ({shape}), got {checks.shown(signal)}")
    if state.baseband == "real" and np.iscomplexobj(signal):
        raise ValueError(f"{name} must be real in real baseband")
    least_type = np.complex64 if state.baseband == "complex" else np.float32
    return signal.astype(np.result_type(signal, least_type), copy=False)


def _of_one_snapshot(detection: Detection) -> Detection:
    single = Detection(decoded=detection.decoded)
    for name in ("estimates", "variances", "llrs"):
        values = getattr(detection, name)
        if values is not None:
            setattr(single, name, values[0])
    if detection.log_posteriors:
        posteriors = detection.log_posteriors
        single.log_posteriors = {column: values[0] for column, values in posteriors.items()}
    return single
