"""Calibrates a linear plug-in exactly, on a few rows for each matrix in place of a fit's hundreds.

Besides the rows that are measured, a plug-in is handed two for each matrix:

- the *nudged* row, which is the first measured one made a little larger. It shows at once that
  decisions are not linear, before they meet any row unlike those that they were written for;
- the *loud* row, from Gaussian symbols, which finds a limit that ordinary rows seldom reach.

If these and the measured rows agree with a textbook filter (recognition.py), that is enough. If
not, the filter is read off from one more row for each sample, or two if it is widely linear, and
must then agree with them. Either way its gain and variance are exact (known_filters.py).

The first matrix of a pass settles which rows the others are handed, and all are judged together at
the end. A few rows cannot rule out what happens only now and then. So if one matrix fails, the
whole pass is left to the fit, as it is if `detect` draws from `state.rng`. Nothing is kept from one
pass to the next.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from math import ceil

import numpy as np

from design.checks import Array
from txrx.errors import ReceiverError
from txrx.receivers.host.bookmark import Bookmark
from txrx.receivers.host.calibration import ROWS_PER_SNAPSHOT, VALUES_AT_ONCE, Calibration
from txrx.receivers.host.caller import Caller
from txrx.receivers.host.known_filters import Evidence, Verdict, judge
from txrx.receivers.host.probes import Prober
from txrx.receivers.host.recognition import Textbook, recognised
from txrx.receivers.host.views import View
from txrx.receivers.interface import Detection, State
from txrx.receivers.linear import pseudo_powers_of

# Of the measured rows. So many show a rare departure from the filter as often as the fit would.
CHECKED = slice(ROWS_PER_SNAPSHOT)
NUDGE = 17 / 16
# The share of their size by which estimates may fail to grow with the nudge. It only saves rows,
# so it is loose: a sixteenth of what hard decisions miss by.
NUDGE_TOLERANCE = 2**-8
LOUDNESS = 64  # in amplitude; a power of two, so that dividing it out rounds nothing
NUDGED, LOUD = slice(-2, -1), slice(-1, None)  # their places, after the measured rows
PROBES = slice(-2, None)
# Textbook filters for one pass. A plug-in may choose among some, or two may agree in one matrix.
MOST_TEXTBOOKS = 4

# Sets the receiver up for each view of the pass as it was before, and yields that view.
Replay = Callable[[], Iterator[View]]


class NotLinear(Exception):
    """The receiver is not shown to be linear, and so needs the fit."""


class Survey:
    """The evidence of one pass.

    Args:
        caller: Of a plug-in that is not ideal.
        prober: For all snapshots of the pass, on a path without stages.
        received: (snapshots, rows, samples): the rows that are measured.
        state: Describes the columns.
        bookmark: Of the receiver's `state.rng`, before the pass.
        rng: For the probes.
    """

    def __init__(
        self,
        caller: Caller,
        prober: Prober,
        received: Array,
        state: State,
        bookmark: Bookmark,
        rng: np.random.Generator,
    ) -> None:
        self._caller = caller
        self._bookmark = bookmark
        self._axes = prober.layout.axes
        nudged = NUDGE * received[:, :1]
        gaussian = prober.gaussian_chips(1, rng).astype(received.dtype)
        self._probes = np.concatenate([nudged, LOUDNESS * gaussian], axis=1)

        csi = prober.csi
        chips = np.concatenate([received[:, CHECKED], nudged, gaussian], axis=1)
        shape = (*chips.shape[:2], len(state.modems))
        estimates = np.zeros(shape, np.result_type(chips, float))
        self._evidence = Evidence(csi.matrix, chips, estimates, csi.noise, pseudo_powers_of(state))
        self._taken: list[tuple[slice, Detection]] = []
        # The first view leaves either the filter that it was recognised as, or room for weights.
        self._textbook: Textbook | None = None
        self._weights: Array | None = None

    def takes(self, view: View, detection: Detection) -> bool:
        """Probe the receiver while it is set up for this view, and keep the detection to finish.

        Returns:
            False if the first view shows that the receiver needs the fit.

        Raises:
            NotLinear: If a later one does.
        """
        # A receiver may write its next answer over this one.
        detection.estimates = np.array(detection.estimates)
        checked = detection.estimates[..., CHECKED, :]
        self._evidence.estimates[view.snapshots, : PROBES.start] = checked
        if self._taken:
            self._probe(view, PROBES)
            if self._weights is not None:
                inputs = range(self._weights.shape[1])
                self._weights[view.snapshots] = self._read_off(view.state, inputs)
        else:
            try:
                self._explore(view)
            except NotLinear:
                return False
        self._taken.append((view.snapshots, detection))
        return True

    def finish(self, replay: Replay) -> Calibration:
        """Calibrate the detections that were taken, or raise NotLinear."""
        if self._bookmark.has_moved:
            raise NotLinear
        is_taken = np.zeros(len(self._probes), bool)
        for snapshots, _ in self._taken:
            is_taken[snapshots] = True
        whole = self._calibration(np.flatnonzero(is_taken), replay)
        for snapshots, detection in self._taken:
            own = Calibration(*(self._caller.shown(values[snapshots]) for values in whole))
            own.apply_to(detection, self._probes.dtype)
        return own

    def _calibration(self, left: Array, replay: Replay) -> Calibration:
        """With room for all snapshots. Each step takes on those that the last one `left`."""
        blank = np.zeros_like(self._evidence.estimates[:, :1])
        whole = Calibration(blank, np.ones(blank.shape), np.zeros(blank.shape))

        def left_after(verdict: Verdict, snapshots: Array) -> Array:
            for values, part in zip(whole, verdict.calibration, strict=True):
                values[snapshots] = part
            return np.asarray(snapshots[~verdict.holds])

        if self._weights is not None:
            left = left_after(self._verdict_on(self._weights[left], left), left)
        textbook = self._textbook
        for _ in range(MOST_TEXTBOOKS):
            if textbook is None:
                break
            left = left_after(textbook.verdict(self._evidence.picked(left)), left)
            textbook = recognised(self._evidence.picked(left[:1])) if len(left) else None
        if len(left):
            left = left_after(self._verdict_on(self._read_off_later(left, replay), left), left)
        if len(left):
            raise NotLinear
        return whole

    def _explore(self, view: View) -> None:
        """Find the fewest rows that explain the view's first snapshot."""
        answers = self._evidence.estimates[view.snapshots]
        if self._bookmark.has_moved:
            raise NotLinear
        self._probe(view, NUDGED)
        misses = answers[:, NUDGED] - NUDGE * answers[:, :1]
        if np.linalg.norm(misses) > NUDGE_TOLERANCE * np.linalg.norm(answers[:, :1]):
            raise NotLinear

        self._probe(view, LOUD)
        first = np.arange(len(self._probes))[view.snapshots][:1]
        self._textbook = recognised(self._evidence.picked(first))
        if self._textbook is not None:
            return

        samples = self._probes.shape[2]
        by_axis = []
        for axis in range(self._axes):
            by_axis.append(self._read_off(view.state, range(axis * samples, (axis + 1) * samples)))
            weights = np.concatenate(by_axis, axis=1)
            if self._verdict_on(weights[:1], first).holds.all():
                self._weights = np.zeros((len(self._probes), *weights.shape[1:]), answers.dtype)
                self._weights[view.snapshots] = weights
                return
        raise NotLinear

    def _verdict_on(self, weights: Array, snapshots: Array) -> Verdict:
        return judge(weights, self._evidence.picked(snapshots), up_to_factors=False)

    def _probe(self, view: View, rows: slice) -> None:
        answers = self._evidence.estimates[view.snapshots]
        answers[:, rows] = self._ask(self._probes[view.snapshots, rows], view.state)
        if rows is not NUDGED:
            answers[:, LOUD] /= LOUDNESS

    def _read_off_later(self, snapshots: Array, replay: Replay) -> Array:
        """The weights of some snapshots, for all real inputs, after the pass."""
        inputs = range(self._axes * self._probes.shape[2])
        is_wanted = np.isin(np.arange(len(self._probes)), snapshots)
        by_view = []
        for view in replay():
            wanted = is_wanted[view.snapshots]
            if not wanted.any():
                continue
            if self._caller.traits.batched and not self._caller.is_set_up:
                only_those = replace(view.state, matrix=view.state.matrix[wanted])
                by_view.append(self._read_off(only_those, inputs))
            else:
                by_view.append(self._read_off(view.state, inputs)[wanted])
        return np.concatenate(by_view)

    def _read_off(self, state: State, inputs: range) -> Array:
        """(snapshots, inputs, columns) weights: the estimates from one input at a time."""
        snapshots = len(state.matrix) if self._caller.traits.batched else 1
        samples = self._probes.shape[2]
        level = self._evidence.noise**0.5
        rows_at_once = ceil(VALUES_AT_ONCE / (snapshots * samples))
        parts = []
        for start in range(0, len(inputs), rows_at_once):
            some = inputs[start : start + rows_at_once]
            chips: Array = np.eye(len(some), samples, some.start, self._probes.dtype)
            if some.stop > samples:
                chips += 1j * np.eye(len(some), samples, some.start - samples)
            chips = np.repeat(level * chips[None], snapshots, axis=0)
            parts.append(self._ask(chips, state))
        answers = np.concatenate(parts, axis=1, dtype=self._evidence.estimates.dtype)
        return np.asarray(answers / level)

    def _ask(self, chips: Array, state: State) -> Array:
        """These rows are unusual, so a receiver that cannot take them is not at fault."""
        try:
            with self._caller.off_the_clock(), np.errstate(all="ignore"):
                estimates = self._caller.detect(chips, None, state).estimates
        except ReceiverError:
            raise NotLinear from None
        if estimates is None:
            raise NotLinear
        return estimates.reshape(*chips.shape[:2], -1)
