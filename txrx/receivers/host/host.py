"""Runs any receiver on a batch: in isolation, timed, checked, and calibrated if it needs it."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from design import Design
from design.checks import Array
from txrx.errors import ReceiverError
from txrx.receivers.host.calibration import Calibration, calibrate, probe
from txrx.receivers.host.validation import Unusable, validated
from txrx.receivers.interface import Detection, State, StreamDecoding
from txrx.receivers.plugins import own_traceback
from txrx.receivers.receiver import Receiver

CALIBRATION_ONCE, CALIBRATION_PER_FADE = 2**15, 2**8
TRAINING_ROWS = 1000


class Host:
    """One receiver on one link. States are (B, N, M); a plain receiver is shown one at a time."""

    def __init__(self, receiver: Receiver, dtype: DTypeLike, fading: bool) -> None:
        self.name, self._ideal = receiver.name, receiver.ideal
        self._code, self._dtype, self._fading = deepcopy(receiver._code), dtype, fading
        self._batched = bool(getattr(self._code, "batched", False))
        self._has_sinr = receiver._has_sinr
        self._calibration: Calibration | None = None
        self._design: Design | None = None
        self._ready = False
        self._sinr: Array | None = None
        self._seconds = 0.0

    def check(self, state: State) -> None:
        """Let the receiver refuse the link, before any work starts."""
        try:
            self._call("check", replace(state, matrix=state.matrix[self._visits(state)[0]]))
        except ReceiverError as error:
            if isinstance(error.__cause__, ValueError):
                raise ValueError(f"receiver {self.name!r}: {error.__cause__}") from error.__cause__
            raise

    def sinrs(self, state: State) -> Array:
        """The receiver's analytic SINRs, (B, M)."""
        found = []
        for index in self._visits(state):
            view = replace(state, matrix=state.matrix[index])
            self._call("prepare", view)
            found.append(self._analytic_sinr(view))
        return np.concatenate(found)

    def run(
        self, chips: Array, sent: Array, state: State, truth: State, setup: np.random.Generator
    ) -> tuple[Detection, Array | None, float]:
        """The detection, the analytic SINRs if there are any, and the receiver's seconds.

        `truth` is the channel as it is, for training. `setup` serves what is done once per state.
        """
        self._seconds = 0.0
        detections, sinrs = [], []
        for index in self._visits(state):
            view = replace(state, matrix=state.matrix[index])
            if self._fading or not self._ready:
                self._prepare(view, replace(truth, matrix=truth.matrix[index]), setup)
            detection = self._detect(chips[index], sent[index], view)
            if detection.estimates is not None and detection.variances is None:
                scale, detection.variances = self._calibrated(view, setup)
                detection.estimates = (detection.estimates * scale).astype(chips.dtype)
            detections.append(detection)
            sinrs += [] if self._sinr is None else [self._sinr]
        detection = detections[0] if self._batched else _stacked(detections)
        return detection, np.concatenate(sinrs) if sinrs else None, self._seconds

    def _visits(self, state: State) -> list[slice] | range:
        return [slice(None)] if self._batched else range(len(state.matrix))

    def _prepare(self, state: State, truth: State, rng: np.random.Generator) -> None:
        state = replace(state, rng=rng)
        self._call("prepare", state)
        if hasattr(self._code, "train"):
            rows = getattr(self._code, "training_rows", TRAINING_ROWS)
            symbols, _, chips = probe(truth, rows, self._dtype, rng)
            self._call("train", state, chips, symbols)
        self._sinr = self._analytic_sinr(state) if self._has_sinr else None
        self._calibration, self._ready = None, True

    def _analytic_sinr(self, state: State) -> Array:
        seconds = self._seconds
        sinr = np.asarray(self._call("sinr", state), float)
        self._seconds = seconds
        shape = state.matrix[..., 0, :].shape
        if sinr.shape != shape or not np.all(np.isfinite(sinr) & (sinr >= 0)):
            raise ReceiverError(
                f"receiver {self.name!r}: sinr must be {shape} finite values from 0 up"
            )
        return sinr.reshape(-1, shape[-1])

    def _detect(self, chips: Array, sent: Array, state: State) -> Detection:
        extra = {"sent": sent.copy("K")} if self._ideal else {}
        output = self._call("detect", state, chips.copy("K"), **extra)
        try:
            return validated(output, chips, state)
        except Unusable as problem:
            raise ReceiverError(f"receiver {self.name!r} returned {problem}") from None

    def _calibrated(self, state: State, rng: np.random.Generator) -> Calibration:
        if self._calibration is None:
            seconds, state = self._seconds, replace(state, rng=rng)
            samples = CALIBRATION_PER_FADE if self._fading else CALIBRATION_ONCE

            def estimate(chips: Array, symbols: Array) -> Array:
                return np.asarray(self._detect(chips, symbols, state).estimates)

            self._calibration = calibrate(estimate, state, samples, self._dtype, rng)
            self._seconds = seconds
        return self._calibration

    def _call(self, method: str, state: State, *arrays: Array, **named: Array) -> Any:
        function: Callable[..., Any] | None = getattr(self._code, method, None)
        function = function or (self._code if method == "detect" else None)
        if function is None:
            return None
        self._design = self._design or deepcopy(state.design)
        own, start = state._private(self._design), perf_counter()
        try:
            return function(*arrays, own, **named)
        except Exception as error:
            raise ReceiverError(
                f"receiver {self.name!r} raised in {method}:\n{own_traceback(error)}"
            ) from error
        finally:
            self._seconds += perf_counter() - start


def _stacked(parts: list[Detection]) -> Detection:
    """Detections of single channel states as one with a leading axis."""
    whole, first = Detection(), parts[0]
    for name in ("estimates", "variances", "llrs"):
        if getattr(first, name) is not None:
            setattr(whole, name, np.stack(np.broadcast_arrays(*(getattr(p, name) for p in parts))))
    if first.log_posteriors:
        whole.log_posteriors = {
            column: np.stack([(part.log_posteriors or {})[column] for part in parts])
            for column in first.log_posteriors
        }
    if first.decoded:
        whole.decoded = [
            StreamDecoding(*map(np.concatenate, zip(*stream, strict=True)))
            for stream in zip(*(part.decoded or [] for part in parts), strict=True)
        ]
    return whole
