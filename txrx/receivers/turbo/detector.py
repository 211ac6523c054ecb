"""Any detector, as a turbo receiver needs it: from the LLRs of the bits to extrinsic ones.

What a detector says of a bit must owe nothing to that bit's own prior. The decoder that gave the
prior would otherwise hear its own opinion back, and count it twice.
"""

from copy import copy, deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from channel import white_noise
from design.algebra import energy
from design.checks import Array
from txrx.errors import ReceiverError, notice
from txrx.receivers.host.guard import Guard
from txrx.receivers.host.validation import Unusable, validated
from txrx.receivers.interface import State, plain
from txrx.receivers.joint.exact import Map
from txrx.receivers.joint.iterative import Pic
from txrx.receivers.priors import bit_slices
from txrx.receivers.turbo.demapping import extrinsic_llrs
from txrx.receivers.widely_linear import WidelyLinear

# A user's detector is tried on so many rows of noise, once without priors and once with this LLR
# for one bit. It is about as large as priors are while they still matter.
TRIAL_ROWS = 16
TRIAL_LLR = 4.0
# If that bit's output moves by this share of the LLR, the detector is refused.
WHOLE_PRIOR = 0.75
# A move of this share is more than rounding, and gets a notice.
TRACE_OF_THE_PRIOR = 0.01


@dataclass(eq=False)
class Detector:
    """Runs the `code` of a receiver with priors. A user's gets copies, and its answer is checked.

    Attributes:
        code: The function or object that detects.
        name: What messages call it.
        is_built_in: Whether it is one of txrx's own.
        batched: Whether it takes many snapshots at once.
        needs_zeros: Whether it goes by the zeros of the matrix.
        widely_linear: Whether it takes the real and imaginary parts of the samples apart.
    """

    code: Any
    name: str
    is_built_in: bool
    batched: bool
    needs_zeros: bool = False
    widely_linear: bool = False

    def __post_init__(self) -> None:
        self._guard = Guard(f"detector {self.name!r}", self.is_built_in)

    @property
    def is_surely_extrinsic(self) -> bool:
        """In any other, a bit's prior may come back to it through the other streams."""
        code = self.code.inner if isinstance(self.code, WidelyLinear) else self.code
        return type(code) is Map or (type(code) is Pic and not code.iterations)

    def check(self, state: State) -> None:
        """Let the detector refuse the link, and try whether a user's gives extrinsic output."""
        if not self.batched:
            state = plain(state, matrix=state.matrix[:1])
        try:
            self._call("check", self._views(state, None)[0])
        except ReceiverError as error:
            if isinstance(error.__cause__, ValueError):
                raise ValueError(f"its detector {self.name!r}: {error.__cause__}") from None
            raise
        if not self.is_built_in:
            deepcopy(self)._check_is_extrinsic(state)

    def prepare(self, state: State) -> None:
        """One that takes several snapshots in turn is instead prepared in each turn."""
        if self.batched or len(state.matrix) == 1:
            self._call("prepare", self._views(state, None)[0])

    def llrs(self, chips: Array, state: State, priors: Array, max_log: bool) -> Array:
        """Extrinsic LLRs, for chips (snapshots, frames, samples).

        They and the `priors` are (snapshots, frames, all bits).
        """
        views = self._views(state, priors)
        if self.batched:
            return self._detect(chips, views[0], max_log)
        by_snapshot = []
        for own_chips, view in zip(chips, views, strict=True):
            if len(views) > 1:
                self._call("prepare", replace(view, priors=None))
            by_snapshot.append(self._detect(own_chips, view, max_log))
        return np.stack(by_snapshot)

    def _views(self, state: State, priors: Array | None) -> list[State]:
        """The state of each call. A detector is not lent the decoders."""
        whole = copy(state) if self.is_built_in else plain(state)
        whole.decoder = None
        whole.priors = priors
        if self.batched:
            return [whole]
        views = [replace(whole, matrix=matrix) for matrix in whole.matrix]
        if priors is not None:
            for view, own_priors in zip(views, priors, strict=True):
                view.priors = own_priors
        return views

    def _detect(self, chips: Array, view: State, max_log: bool) -> Array:
        if isinstance(self.code, WidelyLinear):
            return self.code.extrinsic_llrs(chips, view, max_log)
        output = self._call("detect", view, chips if self.is_built_in else chips.copy())
        try:
            detection = validated(output, chips, view)
            if detection.llrs is None and detection.variances is None:
                raise Unusable("bare estimates; give their variances too, or llrs")
        except Unusable as problem:
            raise ReceiverError(f"detector {self.name!r} returned {problem}") from None
        return extrinsic_llrs(detection, view, max_log)

    def _call(self, method: str, view: State, *arrays: Array) -> Any:
        return self._guard.call(self.code, method, view, *arrays)

    def _check_is_extrinsic(self, state: State) -> None:
        """Refuse a detector whose output for a bit follows that bit's prior, either way."""
        share = self._share_of_own_prior(state)
        if share > WHOLE_PRIOR:
            raise ValueError(
                f"its detector {self.name!r} counts a bit's own prior in that bit's output, which "
                "must be extrinsic; subtract state.priors from posterior LLRs, and give estimates "
                "from before any decision"
            )
        if share < -WHOLE_PRIOR:
            raise ValueError(
                f"its detector {self.name!r} takes a bit's prior out of an output that does not "
                "hold it; llrs must be extrinsic, and log_posteriors must include state.priors"
            )
        if abs(share) > TRACE_OF_THE_PRIOR:
            notice(
                f"detector {self.name!r} is not quite extrinsic: a bit's LLR moves by {share:.0%} "
                "of that bit's own prior. Unless it iterates within itself, that is a mistake"
            )

    def _share_of_own_prior(self, state: State) -> float:
        """How far the first bit's output follows its prior, at an SNR where no LLR is clipped."""
        snapshots, samples, _ = state.matrix.shape
        noise = max(state.noise, float(energy(state.matrix, -2).max()))
        dtype = complex if state.baseband == "complex" else float
        chips = white_noise((snapshots, TRIAL_ROWS, samples), noise, state.rng, dtype)
        priors = np.zeros((snapshots, TRIAL_ROWS, bit_slices(state)[-1].stop), np.float32)
        outputs = []
        for prior in (0, TRIAL_LLR):
            priors[..., 0] = prior
            # A detector that draws samples gets the same ones both times.
            trial = plain(state, noise=noise, rng=deepcopy(state.rng))
            self.prepare(trial)
            outputs.append(self.llrs(chips, trial, priors, max_log=False)[..., 0])
        return float(np.median(outputs[1] - outputs[0]) / TRIAL_LLR)
