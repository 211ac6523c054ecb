"""The turbo principle: a detector and the decoders hand each other extrinsic LLRs.

See Wang and Poor, "Iterative (turbo) soft interference cancellation and decoding for coded CDMA"
(1999), and Li Ping, Liu, Wu and Leung, "Interleave-division multiple-access" (2006).
"""

from collections.abc import Iterator

import numpy as np

from design.checks import Array
from txrx.coding.stream_coder import StreamCoder
from txrx.receivers.decoding import Decoder, SoftDecoding, by_symbol, coders_of, is_max_log
from txrx.receivers.interface import State, Step
from txrx.receivers.priors import bit_slices
from txrx.receivers.turbo.detector import Detector


class Exchange:
    """The two halves of an iteration, on one pass. All LLRs are (snapshots, frames, all bits)."""

    def __init__(self, detector: Detector, decoder: Decoder, chips: Array, state: State) -> None:
        self._detector = detector
        self._decoder = decoder
        self._chips = chips
        self._state = state
        self._coders = coders_of(decoder)
        slices = bit_slices(state)
        self._stream_bits = slices[: len(self._coders)]  # within an interval
        self.shape = (*chips.shape[:2], slices[-1].stop)

    def detect(self, priors: Array) -> Array:
        """The detector's extrinsic LLRs."""
        return self._detector.llrs(self._chips, self._state, priors, is_max_log(self._decoder))

    def decode(self, llrs: Array, earlier: list[SoftDecoding]) -> list[SoftDecoding]:
        """Each stream's blocks. Those that passed a trusted check `earlier` stay as they were."""
        by_interval = llrs.reshape(-1, self._stream_bits[-1].stop)
        trusted = {
            stream: decoding
            for stream, decoding in enumerate(earlier)
            if self._coders[stream].has_trusted_check
        }
        unfinished = {
            stream: by_interval[:, bits]
            for stream, bits in enumerate(self._stream_bits)
            if not (stream in trusted and trusted[stream].ok.all())
        }
        decoded = trusted | self._decoder.decode_all(unfinished)
        for stream in trusted.keys() & unfinished.keys():
            decoded[stream] = _keep_passed(trusted[stream], decoded[stream], self._coders[stream])
        return [decoded[stream] for stream in range(len(self._coders))]

    def priors_from(self, decoded: list[SoftDecoding]) -> Array:
        """The decoders' extrinsic LLRs, side by side."""
        return np.hstack([decoding.llrs for decoding in decoded]).reshape(self.shape)

    def iterations(self) -> Iterator[Step]:
        """One step after another, until every block has passed a trusted check."""
        priors = np.zeros(self.shape, np.float32)
        decoded: list[SoftDecoding] = []
        can_finish = all(coder.has_trusted_check for coder in self._coders)
        while True:
            detected = self.detect(priors)
            decoded = self.decode(detected, decoded)
            priors = self.priors_from(decoded)
            yield Step([decoding[:2] for decoding in decoded], detected, priors)
            if can_finish and all(decoding.ok.all() for decoding in decoded):
                return


def _keep_passed(old: SoftDecoding, new: SoftDecoding, coder: StreamCoder) -> SoftDecoding:
    """The new decoding of a stream, but with the old one of each block that had passed already."""
    return SoftDecoding(
        bits=np.where(old.ok[:, None], old.bits, new.bits),
        ok=old.ok | new.ok,
        llrs=np.where(by_symbol(coder, old.ok, new.llrs), old.llrs, new.llrs),
    )
