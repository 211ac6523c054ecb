"""Iterative detection and decoding (IDD), also known as turbo multiuser detection."""

from collections.abc import Iterator
from itertools import islice
from typing import cast

import numpy as np

from design import checks
from design.checks import Array
from txrx.receivers.decoding import Decoder, StreamDecoding, coders_of
from txrx.receivers.interface import IteratedDetection, State, Step
from txrx.receivers.joint.groupwise import MAX_ITERATIVE_COLUMNS
from txrx.receivers.joint.iterative import Pic
from txrx.receivers.turbo import shared_filter
from txrx.receivers.turbo.detector import Detector
from txrx.receivers.turbo.exchange import Exchange

# Each has error rates of its own in every row, user and stream, so this bounds a row's size.
MOST_REPORTED_ITERATIONS = 200


class Idd:
    """Alternates a detector with the streams' decoders.

    The last estimates owe much to the code, so their information would not be an achievable rate.
    Only the decoded blocks are returned, as they stood after each iteration.

    Args:
        iterations: The most iterations.
        detector: It exchanges extrinsic LLRs with the decoders (exchange.py). Without one, that is
            `pic`, but the quick form (shared_filter.py) for LDPC codes, for codes without soft
            output, and for very many columns.
    """

    batched = True

    def __init__(self, iterations: int = 5, detector: Detector | None = None) -> None:
        self.iterations = checks.count(iterations, "iterations")
        self.detector = detector
        self._usual_detector = Detector(Pic(), "pic", is_built_in=True, batched=True)
        self.needs_zeros = bool(detector and detector.needs_zeros)
        self.widely_linear = bool(detector and detector.widely_linear)

    def check(self, state: State) -> None:
        """Refuse an uncoded link, a code with nothing to feed back, and what the detector does."""
        if state.decoder is None:
            raise ValueError("it needs a coded link: set code = 'ldpc', or use 'pic' or 'ep'")
        coders = coders_of(state.decoder)
        has_feedback = all(coder.has_soft_output or coder.has_check for coder in coders)
        if self.iterations > 1 and not has_feedback:
            raise ValueError(
                "it cannot iterate, as this code has no soft output and, without a CRC, passes "
                "every block; turn crc on, or give a code of your own the method decode_soft"
            )
        detector = self._detector_for(state)
        if detector:
            detector.check(state)
        else:
            shared_filter.check(state)

    def prepare(self, state: State) -> None:
        """Prepare the detector."""
        detector = self._detector_for(state)
        if detector:
            detector.prepare(state)

    def detect(self, chips: Array, state: State) -> IteratedDetection:
        """Each stream's decoded blocks, from (snapshots, frames, samples) chips."""
        reported = min(self.iterations, MOST_REPORTED_ITERATIONS)
        steps: list[Step] = []
        for last in islice(self._iterations(chips, state), self.iterations):
            if len(steps) < reported:
                steps.append(self._kept(last))
        # Once all blocks have passed, further iterations would change nothing.
        steps += [steps[-1]] * (reported - len(steps))
        nothing = np.empty(0)
        decoded = [StreamDecoding(bits, ok, nothing, nothing) for bits, ok in last.blocks]
        return IteratedDetection(decoded=decoded, steps=steps)

    def _detector_for(self, state: State) -> Detector | None:
        """None stands for the quick form."""
        if self.detector:
            return self.detector
        coders = coders_of(cast(Decoder, state.decoder))
        is_classical = all(coder.has_soft_output and not coder.is_ldpc for coder in coders)
        if not is_classical or len(state.streams) > MAX_ITERATIVE_COLUMNS:
            return None
        return self._usual_detector

    def _iterations(self, chips: Array, state: State) -> Iterator[Step]:
        decoder = cast(Decoder, state.decoder)
        detector = self._detector_for(state)
        if detector:
            return Exchange(detector, decoder, chips, state).iterations()
        return shared_filter.iterations(chips, state, decoder)

    def _kept(self, step: Step) -> Step:
        """Rows need only the blocks, and LLRs would take many times their memory."""
        return Step(step.blocks)
