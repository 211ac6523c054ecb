"""Message passing on a quasi-cyclic parity-check matrix. Any matrix is one, with Z = 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.ldpc import min_sum, sum_product
from txrx.numerics.simd import INT_LANES

ALGORITHMS = ("min-sum", "sum-product")


class Usual(int):
    """A default, which a family of codes may replace with its own."""


DEFAULT_ITERATIONS = Usual(40)


@dataclass(frozen=True, eq=False)
class LayeredDecoder:
    """Check (r, i) sees bit (columns[e], (i + shifts[e]) mod z) for e in starts[r]:starts[r+1]."""

    starts: Array
    columns: Array
    shifts: Array
    width: int
    z: int
    algorithm: str
    iterations: int
    early_exit: bool = True

    def __post_init__(self) -> None:
        checks.one_of(self.algorithm, "decoder", ALGORITHMS)
        checks.count(self.iterations, "iterations")

    def decode(self, llrs: Array) -> Array:
        """Turn float32 llrs (blocks, width, z) into posteriors, in place; true if checks hold."""
        if self.algorithm == "sum-product":
            return self._sum_product(llrs)
        if self._interleaved == 1:
            return self._min_sum(llrs)
        # Short blocks side by side are one block of a code with a larger lifting size.
        blocks, shape = len(llrs), (self._interleaved, self.width, self.z)
        groups = np.concatenate([llrs, np.ones((-blocks % shape[0], *shape[1:]), np.float32)])
        woven = np.ascontiguousarray(np.moveaxis(groups.reshape(-1, *shape), 1, 3))
        self._min_sum(woven.reshape(len(woven), self.width, -1))
        llrs[:] = np.moveaxis(woven, 3, 1).reshape(groups.shape)[:blocks]
        return self._checks_hold(llrs < 0)

    @property
    def _interleaved(self) -> int:
        return -(-INT_LANES // self.z)

    @cached_property
    def _layout(self) -> tuple[int, Array, Array]:
        """Z padded to whole vectors, each edge's turn from the edge before, and the last turns."""
        z, shifts = self.z * self._interleaved, self.shifts * self._interleaved
        rotations = np.zeros(self.width, np.int64)
        rotations[self.columns] = shifts
        turns = np.empty_like(shifts)
        for edge, (column, shift) in enumerate(zip(self.columns, shifts, strict=True)):
            turns[edge] = (shift - rotations[column]) % z
            rotations[column] = shift
        return -(-z // INT_LANES) * INT_LANES, turns, rotations

    def _min_sum(self, llrs: Array) -> Array:
        lanes, turns, rotations = self._layout
        stride, ok = lanes + INT_LANES, np.empty(len(llrs), bool)
        beliefs = _aligned(self.width * stride, np.int16).reshape(self.width, stride)
        inputs = _aligned(np.diff(self.starts).max() * lanes, np.int16)
        storage = (
            beliefs,
            _aligned(len(turns) * lanes, np.int8),
            inputs,
            _aligned(6 * lanes, np.int8),
        )
        graph = (self.starts, (self.columns * stride).astype(np.uint64), turns, rotations)
        min_sum.decode(llrs, ok, *storage, *graph, int(self.iterations), self.early_exit)
        return ok

    def _sum_product(self, llrs: Array) -> Array:
        ratios = np.exp(np.clip(llrs, -40, 40), dtype=float)
        messages = np.empty((len(self.columns), self.z))
        scratch = np.empty((3, np.diff(self.starts).max()))
        graph = (self.starts, self.columns, self.shifts, int(self.iterations), self.early_exit)
        ok = np.empty(len(llrs), bool)
        for index, block in enumerate(ratios):
            messages.fill(1)
            ok[index] = sum_product.iterate(block, messages, scratch, *graph)
        llrs[:] = np.log(ratios)
        return ok

    def _checks_hold(self, bits: Array) -> Array:
        places = (self.shifts[:, None] + np.arange(self.z)) % self.z
        seen = bits[:, self.columns[:, None], places]
        return np.asarray(~np.logical_xor.reduceat(seen, self.starts[:-1], axis=1).any(axis=(1, 2)))


def _aligned(size: int, kind: type[np.integer]) -> Array:
    """Storage that starts on a cache line."""
    raw = np.empty(size + 64, kind)
    skip = -raw.ctypes.data % 64 // raw.itemsize
    return raw[skip : skip + size]
