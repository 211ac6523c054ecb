"""Code blocks at given places in a longer run of symbols."""

from dataclasses import replace

import numpy as np

from design.checks import Array
from txrx.coding.stream_coder import Blocks, StreamCoder
from txrx.modulation.alphabet import Evidence


class PlacedCoder(StreamCoder):
    """Each `period` of intervals holds `count` blocks in a row, from one of the `offsets` on.

    The offsets serve period after period. The intervals that are left repeat symbols of the nearest
    block. They interfere and are cancelled as data is, but no decoder reads them.
    """

    def __init__(self, coder: StreamCoder, period: int, count: int, offsets: Array) -> None:
        super().__init__(coder.alphabet, coder.k, coder.span, coder.rate)
        self._coder, self._period, self._count, self._offsets = coder, period, count, offsets
        self.coverage = count * coder.span / period
        self.decodes_by_levels = coder.decodes_by_levels
        self.has_check = coder.has_check

    def fits(self, intervals: int) -> bool:
        return intervals % (self._period * len(self._offsets)) == 0

    def starts(self, intervals: int) -> Array:
        periods = np.arange(intervals // self._period)
        firsts = periods * self._period + np.resize(self._offsets, len(periods))
        return np.asarray(np.add.outer(firsts, self.span * np.arange(self._count))).ravel()

    def by_symbol(self, by_block: Array) -> Array:
        return np.asarray(by_block[self._sources(len(by_block)) // self.span])

    def encode(self, messages: Array) -> Array:
        return self._filled(self._coder.encode(messages).ravel(), len(messages))

    def decode(self, evidence: Evidence, labels: bool = False, llrs: bool = False) -> Blocks:
        found = self._coder.decode(self._of_blocks(evidence), labels, llrs)
        blocks = len(found.messages)
        if found.labels is not None:
            found = found._replace(labels=self._filled(found.labels.ravel(), blocks))
        if found.llrs is not None:
            found = found._replace(llrs=self._filled(found.llrs, blocks))
        return found

    def _sources(self, blocks: int) -> Array:
        """For each interval, the number of the symbol that it sends, among all blocks' symbols."""
        periods = np.arange(blocks // self._count)[:, None]
        since_the_first = np.arange(self._period) - np.resize(self._offsets, periods.shape)
        block, symbol = np.divmod(since_the_first, self.span)
        nearest = periods * self._count + np.clip(block, 0, self._count - 1)
        return np.asarray(nearest * self.span + symbol).ravel()

    def _filled(self, by_part: Array, blocks: int) -> Array:
        """(..., the parts of all blocks' symbols) to (..., those of all intervals)."""
        return self._take(by_part, self._sources(blocks))

    def _take(self, by_part: Array, symbols: Array) -> Array:
        by_symbol = by_part.reshape(*by_part.shape[:-1], -1, self.alphabet.parts)
        return np.take(by_symbol, symbols, axis=-2).reshape(*by_part.shape[:-1], -1)

    def _of_blocks(self, evidence: Evidence) -> Evidence:
        def places(intervals: int) -> Array:
            return np.add.outer(self.starts(intervals), np.arange(self.span)).ravel()

        if (llrs := evidence.given_llrs) is not None:
            own = places(llrs.shape[1] // self.alphabet.parts)
            evidence = replace(evidence, given_llrs=self._take(llrs, own))
        if (estimates := evidence.estimates) is not None:
            own = places(estimates.size)
            variances = np.broadcast_to(np.asarray(evidence.variances), estimates.shape)
            evidence = replace(
                evidence, estimates=estimates.ravel()[own], variances=variances.ravel()[own]
            )
        return evidence
