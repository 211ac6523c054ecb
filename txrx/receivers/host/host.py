"""Runs any receiver on a batch: in isolation, timed, checked, and calibrated if it needs it."""

from collections.abc import Callable
from copy import copy, deepcopy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from design import Design, checks
from design.checks import Array
from txrx.errors import ReceiverError
from txrx.files.plugins import own_traceback
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.model.transmission import EffectiveChannel, Transmission
from txrx.numerics.jit import working_clock
from txrx.receivers.catalogue import is_built_in
from txrx.receivers.host.calibration import Calibration, calibrate, probe
from txrx.receivers.host.csi import Csi, CsiEstimator
from txrx.receivers.host.validation import Unusable, validated
from txrx.receivers.interface import BuiltInState, Decoder, Detection, State, StreamDecoding, plain
from txrx.receivers.receiver import Receiver, code_of, has_sinr, is_successive

CALIBRATION_ONCE, CALIBRATION_PER_FADE = 2**15, 2**8
TRAINING_ROWS = 1000


class ReceiverRngs(NamedTuple):
    """`own` is the receiver's `state.rng`. `setup` serves what is done once per snapshot."""

    own: np.random.Generator
    pilots: np.random.Generator
    setup: np.random.Generator


class Reception(NamedTuple):
    """`sinrs` (snapshots, columns) are analytic, and `offered_sinrs` those with no stream silent.

    `data_share` is what pilots leave of the time. `cancels` if the receiver is a form of SIC.
    """

    detection: Detection
    sinrs: Array | None
    offered_sinrs: Array | None
    seconds: float
    data_share: float
    cancels: bool = False


class Host:
    """One receiver on one link. A receiver that is not batched is shown one state at a time."""

    def __init__(self, receiver: Receiver, layout: Layout) -> None:
        self.name, self._receiver, self._layout = receiver.name, receiver, layout
        self._code = deepcopy(code_of(receiver))
        self._is_built_in = is_built_in(self._code)
        self._batched = bool(getattr(self._code, "batched", False))
        self.estimator = CsiEstimator(receiver, layout)
        self._calibration: Calibration | None = None
        self._design: Design | None = None
        self._prepared_for: Mcs | None = None
        self._sinr: Array | None = None
        self._seconds = 0.0

    def check(self, mcs: Mcs, channel: EffectiveChannel, rng: np.random.Generator) -> None:
        """Let the receiver refuse the link, before any work starts."""
        layout, pilots = self._layout, self._receiver.pilots
        if pilots:
            if not layout.fades:
                raise ValueError(f"receiver {self.name!r}: pilots need a fading channel")
            coherence = layout.channel.coherence
            rule = f"fewer than the coherence, {coherence}"
            checks.require(pilots < coherence, "pilots", rule, pilots)
        if layout.fades and getattr(self._code, "by_fade", False):
            self._check_order_by_fade(mcs)
        try:
            self._call("check", self._views(mcs, Csi(channel, layout.noise), rng)[0][1])
        except ReceiverError as error:
            if isinstance(error.__cause__, ValueError):
                raise ValueError(f"receiver {self.name!r}: {error.__cause__}") from error.__cause__
            raise

    def _check_order_by_fade(self, mcs: Mcs) -> None:
        frame, coherence = self._layout.frame, self._layout.channel.coherence
        what = f"receiver {self.name!r}: an order for each fade needs"
        if frame > coherence:
            raise ValueError(
                f"{what} frames within a fade; the frame, {frame}, is above coherence, "
                f"{coherence}. Use a fixed order or a longer coherence. A frame that divides the "
                "coherence runs too, but never meets the edge between two fades"
            )
        spans = [coder.span for coder in mcs.coders if coherence % coder.span]
        if spans and not self._receiver.ideal:
            raise ValueError(
                f"{what} whole blocks in a fade; "
                f"block_symbols, {spans[0]}, must divide coherence, {coherence}"
            )

    def sinrs(self, mcs: Mcs, known: Csi, rng: np.random.Generator) -> Array:
        """The receiver's analytic SINRs, (snapshots, columns)."""
        found = []
        for _, view in self._views(mcs, known, rng):
            self._call("prepare", view)
            found.append(self._analytic_sinr(view, known.channel.snapshots))
        return np.concatenate(found)

    def pseudo_variances(self, mcs: Mcs, known: Csi, rng: np.random.Generator) -> Array | None:
        """E n² of the disturbances behind `sinrs`; None for a plug-in, whose filter is unknown."""
        if not self._is_built_in:
            return None
        ((_, view),) = self._views(mcs, known, rng)
        return np.asarray(self._call("pseudo_variances", view))

    def receive(self, transmission: Transmission, rngs: ReceiverRngs) -> Reception:
        layout, receiver, mcs = self._layout, self._receiver, transmission.mcs
        channel = transmission.channel
        known = self.estimator(channel, rngs.pilots)
        received = known.whitened(transmission.received)
        self._seconds = 0.0
        detections, sinrs = [], []
        for index, view in self._views(mcs, known, rngs.own):
            if layout.fades or self._prepared_for is not mcs:
                self._prepare(_with_rng(view, rngs.setup), channel, known, index)
                self._prepared_for = mcs
            sent = transmission.symbols[index] if receiver.ideal else None
            detection = self._detect(received[index], sent, view)
            if detection.estimates is not None and detection.variances is None:
                scale, detection.variances = self._calibrated(_with_rng(view, rngs.setup))
                detection.estimates = (detection.estimates * scale).astype(received.dtype)
            detections.append(detection)
            sinrs += [] if self._sinr is None else [self._sinr]
        detection, seconds = detections[0] if self._batched else _stacked(detections), self._seconds
        data_share = 1 - receiver.pilots / layout.channel.coherence
        knows_channel = not (receiver.pilots or receiver.noise_error_db)
        if not (sinrs and knows_channel):
            return Reception(detection, None, None, seconds, data_share)
        as_sent = offered = sinrs[0] if self._batched else np.concatenate(sinrs)
        if transmission.offered is not channel:
            offered = self.sinrs(mcs, Csi(transmission.offered, layout.noise), rngs.setup)
        return Reception(detection, as_sent, offered, seconds, data_share, is_successive(receiver))

    def _views(
        self, mcs: Mcs, known: Csi, rng: np.random.Generator
    ) -> list[tuple[slice | int, State]]:
        """The snapshots of each call, and what the receiver is shown of them."""
        layout = self._layout
        if self._is_built_in and known.whitener is None:
            spans = (
                all(coder.span % layout.timing.slot == 0 for coder in mcs.coders) and layout.fades
            )
            bare = state_for(layout, mcs, np.empty(0), known.noise, rng)
            return [(slice(None), BuiltInState(bare, known.channel, layout.dtype, spans))]
        state = state_for(layout, mcs, known.matrix, known.noise, rng)
        if self._batched:
            return [(slice(None), state)]
        return [(index, replace(state, matrix=matrix)) for index, matrix in enumerate(state.matrix)]

    def _prepare(
        self, state: State, true: EffectiveChannel, known: Csi, index: slice | int
    ) -> None:
        self._call("prepare", state)
        if hasattr(self._code, "train"):
            rows = getattr(self._code, "training_rows", TRAINING_ROWS)
            truth = plain(state, matrix=true.matrix[index], noise=self._layout.noise)
            symbols, _, chips = probe(truth, rows, self._layout.dtype, state.rng)
            self._call("train", state, known.whitened(chips, index), symbols)
        self._sinr = (
            self._analytic_sinr(state, true.snapshots) if has_sinr(self._receiver) else None
        )
        self._calibration = None

    def _analytic_sinr(self, state: State, snapshots: int) -> Array:
        seconds = self._seconds
        sinr = np.asarray(self._call("sinr", state), float)
        self._seconds = seconds
        shape = (snapshots, len(state.modems)) if self._batched else (len(state.modems),)
        if sinr.shape != shape or not 0 <= sinr.min() <= sinr.max() < np.inf:
            raise ReceiverError(
                f"receiver {self.name!r}: sinr must be {shape} finite values from 0 up"
            )
        return sinr.reshape(-1, shape[-1])

    def _detect(self, chips: Array, sent: Array | None, state: State) -> Detection:
        guarded = np.asarray if self._is_built_in else np.copy
        extra = {"sent": guarded(np.asarray(sent))} if self._receiver.ideal else {}
        output = self._call("detect", state, guarded(chips), **extra)
        try:
            return validated(output, chips, state)
        except Unusable as problem:
            raise ReceiverError(f"receiver {self.name!r} returned {problem}") from None

    def _calibrated(self, state: State) -> Calibration:
        if self._calibration is None:
            seconds = self._seconds
            samples = CALIBRATION_PER_FADE if self._layout.fades else CALIBRATION_ONCE

            def estimate(chips: Array, symbols: Array) -> Array:
                return np.asarray(self._detect(chips, symbols, state).estimates)

            self._calibration = calibrate(estimate, state, samples, self._layout.dtype, state.rng)
            self._seconds = seconds
        return self._calibration

    def _call(self, method: str, state: State, *arrays: Array, **named: Array) -> Any:
        function: Callable[..., Any] | None = getattr(self._code, method, None)
        function = function or (self._code if method == "detect" else None)
        if function is None:
            return None
        if not self._is_built_in:
            self._design = self._design or deepcopy(state.design)
            state = _private(state, self._design)
        start = working_clock()
        try:
            return function(*arrays, state, **named)
        except Exception as error:
            raise ReceiverError(
                f"receiver {self.name!r} raised in {method}:\n{own_traceback(error)}"
            ) from error
        finally:
            self._seconds += working_clock() - start


def state_for(
    layout: Layout, mcs: Mcs, matrix: Array, noise: float, rng: np.random.Generator
) -> State:
    frame = layout.frame
    return State(
        matrix=matrix,
        noise=noise,
        baseband=layout.baseband,
        modems=mcs.modems * frame,
        users=np.tile(layout.users, frame),
        streams=np.tile(np.arange(layout.streams), frame),
        powers=np.tile(layout.powers, frame),
        design=layout.design,
        decoder=Decoder(mcs.coders, layout.options.max_log) if mcs.coders else None,
        rng=rng,
        order=layout.order if mcs.order is None else mcs.order,
    )


def _with_rng(state: State, rng: np.random.Generator) -> State:
    other = copy(state)
    other.rng = rng
    return other


def _private(state: State, design: Design) -> State:
    """A state that can be overwritten without harm to anyone, given a copy of the design."""
    arrays = ("matrix", "users", "streams", "powers", "order")
    return replace(state, design=design, **{name: getattr(state, name).copy() for name in arrays})


def _stacked(parts: list[Detection]) -> Detection:
    """Detections of single snapshots as one with a leading axis."""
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
            StreamDecoding.joined(stream)
            for stream in zip(*(part.decoded or [] for part in parts), strict=True)
        ]
    return whole
