"""Message passing on a quasi-cyclic parity-check matrix. Any matrix is one, with Z = 1.

The decoder keeps a *belief* (a posterior LLR) for each bit, and a *message* for each edge from a
check to a bit. Its schedule is layered (Hocevar, 2004): it updates one row of the base graph after
another, and each row at once sees what the rows before it found. That takes about half as many
iterations as updating all rows together.
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.ldpc import min_sum, sum_product
from txrx.numerics.alignment import aligned
from txrx.numerics.simd import INT_LANES

ALGORITHMS = ("min-sum", "sum-product")
# The LLR of a bit that is known to be 0. Each algorithm clips it to the most that it takes in.
KNOWN_ZERO_LLR = 1e3


class Usual(int):
    """A default, which a family of codes may replace with its own."""


# More iterations gain little for a 5G NR code, and every block that fails takes them all.
DEFAULT_ITERATIONS = Usual(40)


class _Rotations(NamedTuple):
    """How the min-sum kernel finds its way in columns that it leaves rotated.

    Attributes:
        relative_shifts: (edges,) each edge's shift, less that of the edge before it in its column.
        last_shifts: (columns,) the shift of each column's last edge, which is how the column is
            rotated between iterations.
    """

    relative_shifts: Array
    last_shifts: Array


@dataclass(frozen=True, eq=False)
class LayeredDecoder:
    """A decoder for a lifted base graph.

    Attributes:
        starts: (rows + 1,). Row r has the edges starts[r]:starts[r + 1].
        columns: (edges,) the column of each edge.
        shifts: (edges,). Check i of the edge's row has bit (i + shift) mod z of its column.
        column_count: The columns of the base graph.
        z: The lifting size.
        algorithm: One of ALGORITHMS.
        iterations: The most passes through all the rows.
        early_exit: Whether to stop after a pass in which every check held.
    """

    starts: Array
    columns: Array
    shifts: Array
    column_count: int
    z: int
    algorithm: str
    iterations: int
    early_exit: bool = True

    def __post_init__(self) -> None:
        checks.one_of(self.algorithm, "decoder", ALGORITHMS)
        checks.count(self.iterations, "iterations")

    def decode(self, llrs: Array) -> Array:
        """Turn channel LLRs into posterior LLRs, in place.

        Args:
            llrs: float32 (blocks, column_count, z).

        Returns:
            (blocks,) whether all the parity checks hold.
        """
        if self.algorithm == "sum-product":
            return self._sum_product(llrs)
        if self._blocks_per_group == 1:
            return self._min_sum(llrs)
        return self._min_sum_in_groups(llrs)

    @property
    def largest_input(self) -> float:
        """The magnitude to which it clips channel LLRs."""
        if self.algorithm == "sum-product":
            return sum_product.MAX_CHANNEL_LLR
        return min_sum.CHANNEL_LIMIT / min_sum.STEPS_PER_LLR

    @property
    def _blocks_per_group(self) -> int:
        """How many blocks it takes for their columns to fill a vector."""
        return ceil(INT_LANES / self.z)

    @property
    def _max_degree(self) -> int:
        """The edges of the longest row."""
        return int(np.diff(self.starts).max())

    def _min_sum_in_groups(self, llrs: Array) -> Array:
        """Decode short blocks several at a time, so that no lane of a vector is idle.

        If the bits of G blocks alternate within each column, they are one block of a code whose
        lifting size and shifts are G times as large.
        """
        blocks = len(llrs)
        block_shape = (self.column_count, self.z)
        # Positive LLRs, which are those of the codeword of zeros, fill the last group.
        missing = -blocks % self._blocks_per_group
        padded = np.concatenate([llrs, np.ones((missing, *block_shape), np.float32)])
        groups = padded.reshape(-1, self._blocks_per_group, *block_shape)
        interleaved = np.ascontiguousarray(np.moveaxis(groups, 1, 3))  # (groups, columns, z, G)
        self._min_sum(interleaved.reshape(len(groups), self.column_count, -1))
        posteriors = np.moveaxis(interleaved, 3, 1)  # (groups, G, columns, z)
        llrs[:] = posteriors.reshape(padded.shape)[:blocks]
        # The kernel can only tell whether a whole group passed.
        return self._checks_hold(llrs < 0)

    @cached_property
    def _rotations(self) -> _Rotations:
        z = self.z * self._blocks_per_group
        shifts = self.shifts * self._blocks_per_group
        # The last edge of a column is assigned last. It comes before the first of the next pass.
        last_shifts = np.zeros(self.column_count, np.int64)
        last_shifts[self.columns] = shifts
        relative_shifts = np.empty_like(shifts)
        for edge, (column, shift) in enumerate(zip(self.columns, shifts, strict=True)):
            relative_shifts[edge] = (shift - last_shifts[column]) % z
            last_shifts[column] = shift
        return _Rotations(relative_shifts, last_shifts)

    def _min_sum(self, llrs: Array) -> Array:
        """Run the kernel on llrs (groups, columns, z · G), with the storage that it describes."""
        padded_z = ceil(self.z * self._blocks_per_group / INT_LANES) * INT_LANES
        column_stride = padded_z + INT_LANES
        ok = np.empty(len(llrs), bool)
        beliefs = aligned(self.column_count * column_stride, np.int16)
        extrinsics = aligned(self._max_degree * padded_z, np.int16)
        messages = aligned(len(self.columns) * padded_z, np.int8)
        summaries = aligned(min_sum.SUMMARY_VECTORS * padded_z, np.int8)
        column_offsets = (self.columns * column_stride).astype(np.uint64)
        min_sum.decode(
            llrs,
            ok,
            beliefs.reshape(self.column_count, column_stride),
            messages,
            extrinsics,
            summaries,
            self.starts,
            column_offsets,
            self._rotations.relative_shifts,
            self._rotations.last_shifts,
            int(self.iterations),
            self.early_exit,
        )
        return ok

    def _sum_product(self, llrs: Array) -> Array:
        limit = sum_product.MAX_CHANNEL_LLR
        ratios = np.exp(np.clip(llrs, -limit, limit), dtype=float)
        messages = np.empty((len(self.columns), self.z))
        scratch = np.empty((sum_product.SCRATCH_ROWS, self._max_degree))
        graph = (self.starts, self.columns, self.shifts)
        iterations = int(self.iterations)
        ok = np.empty(len(llrs), bool)
        for block, block_ratios in enumerate(ratios):
            messages.fill(1)
            ok[block] = sum_product.iterate(
                block_ratios, messages, scratch, *graph, iterations, self.early_exit
            )
        llrs[:] = np.log(ratios)
        return ok

    def _checks_hold(self, bits: Array) -> Array:
        """(blocks,): whether bits (blocks, columns, z) meet every parity check."""
        positions = (self.shifts[:, None] + np.arange(self.z)) % self.z  # (edges, z)
        bits_by_edge = bits[:, self.columns[:, None], positions]  # (blocks, edges, z)
        syndromes = np.logical_xor.reduceat(bits_by_edge, self.starts[:-1], axis=1)
        return np.asarray(~syndromes.any(axis=(1, 2)))
