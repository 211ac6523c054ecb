"""Code blocks at given places in a longer run of symbols."""

from dataclasses import replace

import numpy as np

from design.checks import Array
from txrx.coding.stream_coder import Blocks, StreamCoder, WrappedCoder
from txrx.modulation.alphabet import Evidence


class PlacedCoder(WrappedCoder):
    """A coder whose blocks fill only a part of each period.

    The intervals before and after them repeat symbols of the nearest block. They interfere and are
    cancelled as data is, but no decoder reads them.

    Args:
        coder: The coder of the blocks.
        period: The intervals in a period.
        count: The blocks in a period, which follow each other without gaps.
        offsets: The interval of its period in which the first block starts, for one period after
            another. They are used again from the start if there are more periods.
    """

    def __init__(self, coder: StreamCoder, period: int, count: int, offsets: Array) -> None:
        super().__init__(coder)
        self._period = period
        self._blocks_per_period = count
        self._offsets = offsets
        self.coverage = count * coder.span / period

    def fits(self, intervals: int) -> bool:
        return intervals % (self._period * len(self._offsets)) == 0

    def starts(self, intervals: int) -> Array:
        periods = np.arange(intervals // self._period)
        first_starts = periods * self._period + np.resize(self._offsets, len(periods))
        after_first = self.span * np.arange(self._blocks_per_period)
        return np.asarray(np.add.outer(first_starts, after_first)).ravel()

    def by_interval(self, by_block: Array) -> Array:
        block_of_interval = self._symbols_sent(len(by_block)) // self.span
        return np.asarray(by_block[block_of_interval])

    def encode(self, messages: Array) -> Array:
        labels = self.inner.encode(messages).ravel()
        return self._fill_periods(labels, len(messages))

    def from_inner(self, decoded: Blocks) -> Blocks:
        blocks = len(decoded.messages)
        if decoded.labels is not None:
            decoded = decoded._replace(labels=self._fill_periods(decoded.labels.ravel(), blocks))
        if decoded.llrs is not None:
            decoded = decoded._replace(llrs=self._fill_periods(decoded.llrs, blocks))
        return decoded

    def _symbols_sent(self, blocks: int) -> Array:
        """(intervals,): the symbol that each interval sends, counted through all the blocks."""
        periods = np.arange(blocks // self._blocks_per_period)[:, None]
        # These are (periods, intervals in a period), and negative before the first block.
        since_first_start = np.arange(self._period) - np.resize(self._offsets, periods.shape)
        block_in_period, symbol_in_block = np.divmod(since_first_start, self.span)
        nearest_block = np.clip(block_in_period, 0, self._blocks_per_period - 1)
        nearest_block += periods * self._blocks_per_period
        return np.asarray(nearest_block * self.span + symbol_in_block).ravel()

    def _fill_periods(self, by_part: Array, blocks: int) -> Array:
        """From (..., the parts of all blocks' symbols) to (..., the parts of all intervals)."""
        return self._take_symbols(by_part, self._symbols_sent(blocks))

    def _take_symbols(self, by_part: Array, symbols: Array) -> Array:
        """The parts of the symbols with those indices, from values (..., symbols · parts)."""
        leading_shape = by_part.shape[:-1]
        by_symbol = by_part.reshape(*leading_shape, -1, self.alphabet.parts)
        return np.take(by_symbol, symbols, axis=-2).reshape(*leading_shape, -1)

    def _block_intervals(self, intervals: int) -> Array:
        """The indices of those among so many intervals that belong to a block."""
        return np.add.outer(self.starts(intervals), np.arange(self.span)).ravel()

    def to_inner(self, evidence: Evidence) -> Evidence:
        """The evidence without the intervals that only repeat symbols."""
        llrs = evidence.given_llrs
        if llrs is not None:
            kept = self._block_intervals(llrs.shape[1] // self.alphabet.parts)
            evidence = replace(evidence, given_llrs=self._take_symbols(llrs, kept))
        estimates = evidence.estimates
        if estimates is not None:
            kept = self._block_intervals(estimates.size)
            variances = np.broadcast_to(np.asarray(evidence.variances), estimates.shape)
            evidence = replace(
                evidence, estimates=estimates.ravel()[kept], variances=variances.ravel()[kept]
            )
        return evidence
