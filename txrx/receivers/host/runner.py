"""Takes a receiver through the views of a pass: prepare, detect, and calibrate if need be."""

from collections.abc import Iterator
from copy import copy
from functools import partial
from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.model.transmission import Transmission
from txrx.path.signal_path import SignalPath
from txrx.receivers.host.bookmark import Bookmark
from txrx.receivers.host.calibration import Calibration, calibrate
from txrx.receivers.host.caller import Caller
from txrx.receivers.host.csi import Csi
from txrx.receivers.host.formulas import gaussian_rates
from txrx.receivers.host.probes import Prober
from txrx.receivers.host.survey import NotLinear, Survey
from txrx.receivers.host.views import View
from txrx.receivers.interface import Detection, State


class ReceiverRngs(NamedTuple):
    """`own` is the receiver's `state.rng`. `setup` serves what is done once per snapshot."""

    own: np.random.Generator
    pilots: np.random.Generator
    setup: np.random.Generator


class _Pass(NamedTuple):
    """One receiver's side of a pass. The bookmarks are at its start, and `received` is whitened."""

    transmission: Transmission
    csi: Csi
    received: Array
    views: list[View]
    rngs: ReceiverRngs
    own_bookmark: Bookmark
    setup_bookmark: Bookmark


class Answers(NamedTuple):
    """The `detections` and any `rates` of each view, and the last `calibration`, if any."""

    detections: list[Detection]
    rates: list[Array]
    calibration: Calibration | None


class Runner:
    """One receiver's passes on one link."""

    def __init__(self, caller: Caller, layout: Layout) -> None:
        self._caller = caller
        self._traits = caller.traits
        self._layout = layout
        self._path = SignalPath(layout)
        # What is kept for as long as the matrix and the MCS stay the same.
        self._prepared_for: Mcs | None = None
        self._rates: Array | None = None
        self._calibration: Calibration | None = None

    def run(
        self, transmission: Transmission, csi: Csi, views: list[View], rngs: ReceiverRngs
    ) -> Answers:
        """Bare estimates are calibrated by a survey if that succeeds, and else by the fit."""
        received = csi.whitened(transmission.received)
        bookmarks = Bookmark(rngs.own), Bookmark(rngs.setup)
        work = _Pass(transmission, csi, received, views, rngs, *bookmarks)
        try:
            return self._answers(work, may_survey=self._may_survey and self._caller.save())
        except NotLinear:
            self._start_again(work)
        return self._answers(work, may_survey=False)

    def _answers(self, work: _Pass, *, may_survey: bool) -> Answers:
        """Raises NotLinear if views were left to a survey that then failed."""
        self._caller.seconds = 0.0
        detections = []
        rates = []
        survey = calibration = None
        for view in work.views:
            if self._layout.timing.matrix_varies or self._prepared_for is not work.transmission.mcs:
                self._prepare(view, work)
            sent = work.transmission.symbols[view.snapshots] if self._traits.ideal else None
            detection = self._caller.detect(work.received[view.snapshots], sent, view.state)
            detections.append(detection)
            if self._rates is not None:
                rates.append(self._rates)
            if not self._needs_calibration(detection):
                continue
            if may_survey:
                survey = survey or self._survey(work)
                may_survey = survey.takes(view, detection)
            if not may_survey:
                calibration = self._fitted(view, work)
                calibration.apply_to(detection, work.received.dtype)
        if survey and may_survey:
            calibration = survey.finish(partial(self._replay, work))
        return Answers(detections, rates, calibration)

    @property
    def _may_survey(self) -> bool:
        """A fixed matrix is fitted only once, and bare built-in receivers are not linear."""
        is_plain_plug_in = not (self._traits.built_in or self._traits.ideal)
        layout = self._layout
        return is_plain_plug_in and layout.timing.matrix_varies and layout.matrix_is_exact

    def _survey(self, work: _Pass) -> Survey:
        prober = Prober(self._layout, self._path, work.transmission.mcs, work.csi)
        # With a generator of its own, a survey that fails leaves the fit as it would have been.
        (rng,) = work.rngs.setup.spawn(1)
        state = work.views[0].state
        return Survey(self._caller, prober, work.received, state, work.own_bookmark, rng)

    def _replay(self, work: _Pass) -> Iterator[View]:
        """The views of a pass that is over, each with the receiver set up for it once more."""
        has_moved_on = self._caller.is_set_up and len(work.views) > 1
        if has_moved_on:
            self._start_again(work)
        for view in work.views:
            if has_moved_on:
                with self._caller.off_the_clock():
                    self._prepare(view, work)
            yield view

    def _start_again(self, work: _Pass) -> None:
        """With the same random numbers, as a second draw would favour the lucky set-ups."""
        self._caller.go_back()
        work.own_bookmark.go_back()
        work.setup_bookmark.go_back()

    def _needs_calibration(self, detection: Detection) -> bool:
        if detection.estimates is None:
            return False
        # A built-in receiver works its variances out from the matrix, and from nothing else.
        has_wrong_variances = bool(self._traits.built_in) and not self._layout.matrix_is_exact
        return detection.variances is None or has_wrong_variances

    def _prepare(self, view: View, work: _Pass) -> None:
        caller = self._caller
        state = _with_rng(view.state, work.rngs.setup)
        caller.call("prepare", state)
        if self._traits.trains:
            truth = work.transmission.channel.picked(view.snapshots)
            probe = self._prober(view, work).through(truth, caller.training_rows, state.rng)
            caller.call("train", state, caller.shown(probe.chips), caller.shown(probe.symbols))
        self._rates = None
        if self._traits.has_sinr:
            self._rates = gaussian_rates(caller, state, work.csi.channel.snapshots)
        self._calibration = None
        self._prepared_for = work.transmission.mcs

    def _prober(self, view: View, work: _Pass) -> Prober:
        csi = work.csi.picked(view.snapshots)
        return Prober(self._layout, self._path, work.transmission.mcs, csi)

    def _fitted(self, view: View, work: _Pass) -> Calibration:
        """With the receiver's own axes."""
        if self._calibration is not None:
            return self._calibration
        state = _with_rng(view.state, work.rngs.setup)

        def estimate(chips: Array, symbols: Array) -> Array:
            estimates = np.asarray(self._caller.detect(chips, symbols, state).estimates)
            return estimates.reshape(symbols.shape)

        with self._caller.off_the_clock():
            fitted = calibrate(estimate, self._prober(view, work), state, state.rng)
        self._calibration = Calibration(*map(self._caller.shown, fitted))
        return self._calibration


def _with_rng(state: State, rng: np.random.Generator) -> State:
    other = copy(state)
    other.rng = rng
    return other
