"""The kernel of the list decoder, whose rules are in list_decoder.py.

Paths lie side by side: as the columns of the ratios, and as the bits of one byte of the words.
Nothing is copied when they fork. Instead a finished node has *parents*, which tell for each path
the one that it was when the node began, and what was stored before then is read through them.
"""

from typing import Any, Literal

import numpy as np

from design.checks import Array
from txrx.numerics.jit import inline, kernel
from txrx.numerics.simd import FLOAT_LANES as LANES
from txrx.numerics.simd import (
    exp,
    filled,
    if_less,
    lane_numbers,
    load,
    log,
    maximum,
    minimum,
    store,
)

# The length of the list. A byte holds a bit of each path, and a vector both forks of each.
PATHS = 8
# Ratios and weights stay within this factor of 1, so that a product of two fits a float64.
MAX_RATIO = 1e150
MIN_RATIO = 1 / MAX_RATIO
# The current node of each size has its ratios from this row times its size. A vector is two rows,
# so the gaps between nodes take what the work on a single row spills.
SPACING = 2
# Parents are packed in one integer, with a hexadecimal digit for each path.
DIGIT_BITS = 4
OWN_PARENTS = 0x76543210

# None stands for false. Numba compiles a kernel for each type, so the fast one has no test of it.
Flag = Literal[True] | None


@kernel
def walk_tree(
    channel: Array,
    frozen: Array,
    in_logs: Flag,
    words: Array,
    ratios: Array,
    weights: Array,
    forks: Array,
    order: Array,
    left_parents: Array,
) -> None:
    """Decode one block after another.

    Args:
        channel: float64 (blocks, n) ratios.
        frozen: (n,) true at the frozen positions.
        in_logs: Whether all ratios and weights, the channel's too, are held as their logarithms.
        words: uint8 (blocks, n), which gets the paths' codewords, with the best in bit 0. Until
            then, a finished node keeps its word in the place of its own leaves.
        ratios: Flat storage for rows of PATHS ratios.
        weights: Storage (LANES,) for the weights of the paths. The other lanes weigh nothing.
        forks: Storage (2 LANES,) for the weights with a 0, those with a 1, and the ranks of all.
        order: Storage (LANES,) for the result of sorting.
        left_parents: Storage for the parents of the last left child of each size 2^level.
    """
    n = len(frozen)
    one = 0.0 if in_logs else 1.0
    nothing = -np.inf if in_logs else 0.0
    for block in range(len(words)):
        word = words[block]
        for index in range(n):
            for path in range(PATHS):
                ratios[np.uint64((SPACING * n + index) * PATHS + path)] = channel[block, index]
        weights[:] = nothing
        weights[0] = one
        size = n
        for leaf in range(n):
            while size > 1:
                size //= 2
                _to_left_child(ratios, size, one, in_logs)

            leaf_ratios = load(ratios, SPACING * PATHS)
            with_one = _over(load(weights, 0), _plus(one, leaf_ratios, in_logs), in_logs)
            with_zero = _times(with_one, leaf_ratios, in_logs)
            if frozen[leaf]:
                store(weights, 0, with_zero)
                word[leaf] = 0
                parents = OWN_PARENTS
            else:
                store(forks, 0, with_zero)
                store(forks, PATHS, with_one)
                word[leaf], parents = _keep_heaviest(forks, order, weights)
            if not in_logs:
                _rescale(weights)

            # Climb through the right children that end at this leaf, and go on to the next one.
            end = leaf + 1
            level = 0
            while leaf & size:
                for left in range(np.uint64(end - 2 * size), np.uint64(end - size)):
                    word[left] = _reordered(word[left], parents) ^ word[left + np.uint64(size)]
                parents = _chained(left_parents[level], parents)
                size *= 2
                level += 1
            if end < n:
                left_parents[level] = parents
                _to_right_child(ratios, size, word, end - size, parents, in_logs)

        store(forks, 0, load(weights, 0))
        by_rank = _keep_heaviest(forks, order, weights)[1]
        for index in range(n):
            word[index] = _reordered(word[index], by_rank)


@inline
def _plus(a: Any, b: Any, in_logs: Flag) -> Any:
    if in_logs:
        larger = maximum(a, b)
        return larger + log(1 + exp(minimum(a, b) - larger))
    return a + b


@inline
def _times(a: Any, b: Any, in_logs: Flag) -> Any:
    return a + b if in_logs else a * b


@inline
def _over(a: Any, b: Any, in_logs: Flag) -> Any:
    return a - b if in_logs else a / b


@inline
def _to_left_child(ratios: Array, size: int, one: float, in_logs: Flag) -> None:
    """Set the ratios of a left child of that size."""
    count = size * PATHS
    child = SPACING * count
    node = 2 * child
    for offset in range(0, count, LANES):
        first = load(ratios, node + offset)
        second = load(ratios, node + count + offset)
        alike = _plus(one, _times(first, second, in_logs), in_logs)
        unlike = _plus(first, second, in_logs)
        store(ratios, child + offset, _over(alike, unlike, in_logs))


@inline
def _to_right_child(
    ratios: Array, size: int, word: Array, start: int, parents: int, in_logs: Flag
) -> None:
    """Set the ratios of a right child of that size, whose sibling's word begins at `start`."""
    count = size * PATHS
    child = SPACING * count
    node = 2 * child
    lowest = -np.inf if in_logs else MIN_RATIO
    # The node's own ratios are spent, so its halves take those for a left bit of 0 and of 1.
    for offset in range(0, count, LANES):
        first = load(ratios, node + offset)
        second = load(ratios, node + count + offset)
        after_zero = maximum(_times(second, first, in_logs), lowest)
        after_one = maximum(_over(second, first, in_logs), lowest)
        store(ratios, node + offset, minimum(after_zero, MAX_RATIO))
        store(ratios, node + count + offset, minimum(after_one, MAX_RATIO))
    for row in range(size):
        left_bits = word[np.uint64(start + row)]
        for path in range(PATHS):
            half = node + count * ((left_bits >> path) & 1)
            source = half + row * PATHS + _parent(parents, path)
            ratios[np.uint64(child + row * PATHS + path)] = ratios[np.uint64(source)]


@inline
def _parent(parents: int, path: int) -> int:
    return (parents >> (DIGIT_BITS * path)) & (PATHS - 1)


@inline
def _chained(earlier: int, later: int) -> int:
    """The parents over two stretches of leaves, from those over each."""
    if later == OWN_PARENTS:
        return earlier
    result = 0
    for path in range(PATHS):
        result |= _parent(earlier, _parent(later, path)) << (DIGIT_BITS * path)
    return result


@inline
def _reordered(bits: int, parents: int) -> int:
    """The byte in which each path has its parent's bit."""
    if parents == OWN_PARENTS:
        return bits
    result = 0
    for path in range(PATHS):
        result |= ((bits >> _parent(parents, path)) & 1) << path
    return result


@inline
def _keep_heaviest(forks: Array, order: Array, weights: Array) -> tuple[int, int]:
    """Make the heaviest forks the paths, in order. Return their bits, and their parents."""
    # A fork's rank is the number of those that are heavier, or as heavy and in an earlier lane.
    own = load(forks, 0)
    ranks = filled(own, 0)
    for lane in range(LANES):
        is_earlier = if_less(lane, lane_numbers(own), 1, 0)
        ranks += if_less(own, forks[lane], 1, if_less(forks[lane], own, 0, is_earlier))
    store(forks, LANES, ranks)
    for lane in range(LANES):
        order[np.uint8(forks[LANES + lane])] = lane
    bits = 0
    parents = 0
    for path in range(PATHS):
        fork = order[path]
        weights[path] = forks[fork]
        bits |= (fork // PATHS) << path
        parents |= (fork % PATHS) << (DIGIT_BITS * path)
    return bits, parents


@inline
def _rescale(weights: Array) -> None:
    """Make the best weight 1. Only the places in the list that are still empty stay at 0."""
    best = 0.0
    for path in range(PATHS):
        best = max(best, weights[path])
    scaled = load(weights, 0) / best
    store(weights, 0, if_less(0, scaled, maximum(scaled, MIN_RATIO), 0))
