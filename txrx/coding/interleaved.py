"""An interleaver of a stream's own, as interleave-division multiple access (IDMA) needs it."""

from dataclasses import replace

import numpy as np

from design.checks import Array
from txrx.coding.patterns import interleaver
from txrx.coding.stream_coder import Blocks, StreamCoder, WrappedCoder
from txrx.modulation.alphabet import Evidence


class InterleavedCoder(WrappedCoder):
    """Sends the symbols of each block in a pseudo-random order, which is another for each stream.

    Two streams' bits then meet only by chance, and not wherever their codes tie them together. An
    iterative receiver relies on that, as it takes all that it is told to be independent.

    Args:
        coder: The coder of the blocks.
        stream: The stream's number.
    """

    def __init__(self, coder: StreamCoder, stream: int) -> None:
        super().__init__(coder)
        self._sending_order, self._coding_order = interleaver(stream, coder.span)

    def encode(self, messages: Array) -> Array:
        return self._parts_in(self._sending_order, self.inner.encode(messages))

    def to_inner(self, evidence: Evidence) -> Evidence:
        if evidence.given_llrs is not None:
            llrs = self._parts_in(self._coding_order, evidence.given_llrs)
            evidence = replace(evidence, given_llrs=llrs)
        if evidence.estimates is not None:
            variances = np.broadcast_to(np.asarray(evidence.variances), evidence.estimates.shape)
            evidence = replace(
                evidence,
                estimates=self._symbols_in(self._coding_order, evidence.estimates),
                variances=self._symbols_in(self._coding_order, variances),
            )
        return evidence

    def from_inner(self, decoded: Blocks) -> Blocks:
        if decoded.labels is not None:
            decoded = decoded._replace(labels=self._parts_in(self._sending_order, decoded.labels))
        if decoded.llrs is not None:
            decoded = decoded._replace(llrs=self._parts_in(self._sending_order, decoded.llrs))
        return decoded

    def _symbols_in(self, order: Array, by_symbol: Array) -> Array:
        """(symbols,): values that flatten to whole blocks, with each block in that order."""
        return np.take(by_symbol.reshape(-1, self.span), order, axis=1).ravel()

    def _parts_in(self, order: Array, by_part: Array) -> Array:
        """The same for a value of each part of a symbol, in the shape that they came in."""
        by_block = by_part.reshape(-1, self.span, self.alphabet.parts)
        return np.take(by_block, order, axis=1).reshape(by_part.shape)
