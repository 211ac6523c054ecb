"""The two receivers behind an extrinsic information transfer (EXIT) chart.

One is the turbo receiver itself, whose LLRs give the trajectory. The other is ideal: from the sent
bits it makes LLRs of a given information, and hands them to the detector and to the decoders, each
on their own. As in ten Brink, "Convergence behavior of iteratively decoded parallel concatenated
codes" (2001), those LLRs are the ones of BPSK in Gaussian noise: for the bit 0 they have the mean
σ²/2 and the variance σ², and then carry

    J(σ) = 1 − E log2(1 + e^−L) bit.

A detector that iterates within itself lets a bit's prior come back through the other streams. Its
output would then seem to hold more than that of the MAP detector. So it is scored on one bit in
each frame, whose own prior is withheld.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np
from scipy.optimize import brentq
from scipy.special import roots_hermitenorm

from design.checks import Array
from txrx.modulation.alphabet import NEAREST_POINT_VARIANCE
from txrx.receivers.decoding import SURE_LLR, Decoder, coders_of
from txrx.receivers.interface import IteratedDetection, State, Step
from txrx.receivers.sic.sic import discrete_alphabets
from txrx.receivers.turbo.detector import Detector
from txrx.receivers.turbo.exchange import Exchange
from txrx.receivers.turbo.idd import Idd

# Of the Gauss–Hermite rule for J. So many give it to 1e-7 bit.
QUADRATURE_NODES = 400
# At this σ, an LLR falls below SURE_LLR once in 1e42 times. It stands for the information 1.
SURE_DEVIATION = 30.0


def information_of(deviation: float) -> float:
    """J(σ)."""
    nodes, weights = roots_hermitenorm(QUADRATURE_NODES)
    llrs = deviation**2 / 2 + deviation * nodes
    loss = weights @ np.logaddexp(0, -llrs) / weights.sum()
    return float(1 - loss / np.log(2))


def deviation_for(information: float) -> float:
    """The inverse of J."""
    if information <= 0:
        return 0.0
    if information >= 1:
        return SURE_DEVIATION
    return float(brentq(lambda sigma: information_of(sigma) - information, 0, SURE_DEVIATION))


class TrajectoryProbe(Idd):
    """`Idd` with a detector, whose steps keep their LLRs."""

    def check(self, state: State) -> None:
        """Also refuse links whose information a chart would misstate."""
        super().check(state)
        for coder in coders_of(cast(Decoder, state.decoder)):
            if coder.alphabet.is_shaped:
                raise ValueError("an EXIT chart needs equally likely bits, but this link is shaped")
            if not coder.has_soft_output:
                raise ValueError("an EXIT chart needs soft output, which this code lacks")

    def _kept(self, step: Step) -> Step:
        return step


class TransferProbe(TrajectoryProbe):
    """Its steps are not iterations, but one for each of the `informations`."""

    ideal = True

    def __init__(self, informations: Array, detector: Detector) -> None:
        super().__init__(len(informations), detector)
        self._deviations = [deviation_for(information) for information in informations]

    def detect(self, chips: Array, state: State, sent: Array) -> IteratedDetection:  # type: ignore[override]
        self._signs = _signs_of_bits(sent, state)
        return super().detect(chips, state)

    def _iterations(self, chips: Array, state: State) -> Iterator[Step]:
        detector = cast(Detector, self.detector)
        exchange = Exchange(detector, cast(Decoder, state.decoder), chips, state)
        # All points share their noise, which keeps the curves smooth.
        noise = state.rng.standard_normal(exchange.shape, np.float32)
        bits = exchange.shape[2]
        is_scored = state.rng.integers(bits, size=(*exchange.shape[:2], 1)) == np.arange(bits)
        for deviation in self._deviations:
            llrs = self._signs * (deviation**2 / 2 + deviation * noise)
            llrs = np.clip(llrs, -SURE_LLR, SURE_LLR)
            decoded = exchange.decode(llrs, earlier=[])
            blocks = [decoding[:2] for decoding in decoded]
            from_decoders = exchange.priors_from(decoded)
            if detector.is_surely_extrinsic:
                yield Step(blocks, exchange.detect(llrs), from_decoders)
            else:
                detected = exchange.detect(llrs * ~is_scored) * is_scored
                yield Step(blocks, detected, from_decoders, detected_share=1 / bits)


def _signs_of_bits(symbols: Array, state: State) -> Array:
    """(snapshots, frames, all bits): 1 for each bit 0 of the symbols' labels, and −1 for a 1."""
    by_column = []
    for column, alphabet in enumerate(discrete_alphabets(state)):
        own = symbols[..., column]
        by_plane = alphabet.demap(own, np.asarray(NEAREST_POINT_VARIANCE), max_log=True)
        by_column.append(np.sign(by_plane.T).reshape(*own.shape, -1))
    return np.concatenate(by_column, axis=-1, dtype=np.float32)
