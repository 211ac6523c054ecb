"""Runs any receiver on a pass: in isolation, timed, checked, and calibrated if it needs it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.errors import ReceiverError
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.model.transmission import Transmission
from txrx.receivers.host.caller import Caller
from txrx.receivers.host.csi import Csi, CsiEstimator
from txrx.receivers.host.formulas import analytic_sinrs, gaussian_rates
from txrx.receivers.host.runner import ReceiverRngs as ReceiverRngs
from txrx.receivers.host.runner import Runner
from txrx.receivers.host.validation import Unusable
from txrx.receivers.host.views import View, stacked, views_of
from txrx.receivers.interface import Detection, State
from txrx.receivers.receiver import Receiver

# Takes a prepared receiver, its state and the snapshots of the pass to a value for each column.
Formula = Callable[[Caller, State, int], Array]


class Reception(NamedTuple):
    """What one receiver made of a transmission.

    Attributes:
        detection: Its answer, checked. Estimates are unbiased, and have variances.
        rates: (snapshots, columns) nats per Gaussian symbol, from its formula for the SINRs; None
            if it has none that holds here. The symbols are real for BPSK and PAM streams.
        offered_rates: The same if no stream were silent.
        seconds: The time that its own code took.
        data_share: What its pilots leave of the time.
        cancels: Whether it is a form of SIC.
        scale_errors: (columns,) from its last calibration; None if it needed none.
    """

    detection: Detection
    rates: Array | None
    offered_rates: Array | None
    seconds: float
    data_share: float
    cancels: bool
    scale_errors: Array | None


class Host:
    """One receiver on one link. `estimator` gives its CSI."""

    def __init__(self, receiver: Receiver, layout: Layout) -> None:
        self.name = receiver.name
        self.estimator = CsiEstimator(receiver, layout)
        self._receiver = receiver
        self._layout = layout
        self._caller = Caller(receiver)
        self._traits = self._caller.traits
        self._runner = Runner(self._caller, layout)

    def check(self, mcs: Mcs, channel: EffectiveChannel, rng: np.random.Generator) -> None:
        """Let the receiver refuse the link, before any work starts."""
        csi = Csi(channel, self._layout.noise)
        if self._traits.needs_zeros:
            # Whitening for pilots can join groups that were orthogonal, and so change the graph.
            csi = self.estimator(channel, rng)
        view = self._views(mcs, csi, rng)[0]
        try:
            self._caller.call("check", view.state)
        except ReceiverError as error:
            if isinstance(error.__cause__, ValueError):
                raise ValueError(f"receiver {self.name!r}: {error.__cause__}") from error.__cause__
            raise

    def sinrs(self, mcs: Mcs, csi: Csi, rng: np.random.Generator) -> Array:
        """The receiver's analytic SINRs, (snapshots, columns), if that CSI were the truth."""
        return self._analytic(analytic_sinrs, mcs, csi, rng)

    def pseudo_variances(self, mcs: Mcs, csi: Csi, rng: np.random.Generator) -> Array | None:
        """E n² of the disturbances behind `sinrs`; None for a plug-in, whose filter is unknown."""
        if not self._traits.built_in:
            return None
        (view,) = self._views(mcs, csi, rng)
        return np.asarray(self._caller.call("pseudo_variances", view.state))

    def receive(self, transmission: Transmission, rngs: ReceiverRngs) -> Reception:
        """Estimate the channel, then prepare, detect and calibrate, view by view."""
        layout = self._layout
        mcs = transmission.mcs
        csi = self.estimator(transmission.channel, rngs.pilots)
        views = self._views(mcs, csi, rngs.own)
        state = views[-1].state
        detections, rates, calibration = self._runner.run(transmission, csi, views, rngs)
        detection = self._joined(detections, state)
        seconds = self._caller.seconds

        as_sent = offered = None
        if rates and self._knows_the_truth:
            as_sent = offered = rates[0] if self._traits.batched else np.concatenate(rates)
            if transmission.offered is not transmission.channel:
                offered_csi = Csi(transmission.offered, layout.noise)
                offered = self._analytic(gaussian_rates, mcs, offered_csi, rngs.setup)
        scale_errors = None
        if calibration is not None:
            scale_errors = calibration.scale_errors.reshape(-1, len(state.modems))[-1]
        return Reception(
            detection=detection,
            rates=as_sent,
            offered_rates=offered,
            seconds=seconds,
            data_share=1 - self._receiver.pilots / layout.channel.coherence,
            cancels=self._traits.cancels,
            scale_errors=scale_errors,
        )

    def _joined(self, detections: list[Detection], state: State) -> Detection:
        if self._traits.batched:
            return detections[0]
        try:
            return stacked(detections, state)
        except Unusable as problem:
            raise ReceiverError(f"receiver {self.name!r} returned {problem}") from None

    @property
    def _knows_the_truth(self) -> bool:
        """Only then does its formula give the SINRs that it really has."""
        has_true_csi = not (self._receiver.pilots or self._receiver.noise_error_db)
        return has_true_csi and self._layout.matrix_is_exact

    def _views(self, mcs: Mcs, csi: Csi, rng: np.random.Generator) -> list[View]:
        return views_of(self._traits, self._layout, mcs, csi, rng)

    def _analytic(self, formula: Formula, mcs: Mcs, csi: Csi, rng: np.random.Generator) -> Array:
        """(snapshots, columns), with the receiver prepared for each view."""
        by_view = []
        for view in self._views(mcs, csi, rng):
            self._caller.call("prepare", view.state)
            by_view.append(formula(self._caller, view.state, csi.channel.snapshots))
        return np.concatenate(by_view)
