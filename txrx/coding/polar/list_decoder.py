"""Successive-cancellation list decoding (Tal and Vardy, 2015), on likelihood ratios.

The code is a binary tree whose leaves are its positions. A node's word is (a ⊕ b, b), where a and
b are the words of its left and right child. Let r and s be the ratios P(0)/P(1) of a bit in the
first half of the node's word and of its partner in the second. The children's bits then have

    left:  (1 + r s)/(r + s),
    right: s r if the left child's bit is 0, and s/r if it is 1.

These rules are exact. Unlike those for LLRs they need no exp or log, so they are fast in float64.

A *path* is one guess at the leaves so far, and its *weight* is its probability over that of the
best path. A leaf of ratio r multiplies the weight by r/(1 + r) for a 0, and by 1/(1 + r) for a 1.
A frozen leaf is 0. At any other, each path forks, and the heavier half of the forks survives.

Paths lie side by side: as the columns of the ratios, and as the bits of one byte of the words.
Nothing is copied when they fork. Instead a finished node has *parents*, which tell for each path
the one that it was when the node began, and what was stored before then is read through them.
"""

from typing import Any

import numpy as np

from design.checks import Array
from txrx.numerics.jit import inline, kernel
from txrx.numerics.simd import FLOAT_LANES as LANES
from txrx.numerics.simd import filled, if_less, lane_numbers, load, maximum, minimum, store

# The length of the list. A byte holds a bit of each path, and a vector both forks of each.
PATHS = 8
# Ratios and weights stay within this factor of 1, so that a product of two fits a float64.
# It is an LLR of 345, as sure as a dozen of the surest bits from the channel.
MAX_RATIO = 1e150
MIN_RATIO = 1 / MAX_RATIO
# Channel LLRs are clipped to this magnitude, so that the code can overrule even a certain bit.
MAX_CHANNEL_LLR = 30.0
# The current node of each size has its ratios from this row times its size. A vector is two rows,
# so the gaps between nodes take what the work on a single row spills.
SPACING = 2
LEAF_START = SPACING * PATHS  # the flat index of a leaf's ratios
# Parents are packed in one integer, with a hexadecimal digit for each path.
DIGIT_BITS = 4
OWN_PARENTS = 0x76543210


def list_decode(llrs: Array, frozen: Array) -> Array:
    """The codewords of the paths that survive.

    Args:
        llrs: (blocks, n) channel LLRs.
        frozen: (n,) true at the frozen positions.

    Returns:
        uint8 (blocks, n). Bit i of the bytes is the codeword of rank i, and rank 0 is the
        likeliest. If the code has fewer than PATHS words, the ranks beyond them are repeats.
    """
    blocks, n = llrs.shape
    words = np.empty((blocks, n), np.uint8)
    bounded = np.clip(llrs, -MAX_CHANNEL_LLR, MAX_CHANNEL_LLR)
    channel_ratios = np.exp(bounded.astype(np.float64, order="C"))
    # Ones keep the unused lanes finite. The last row is the gap after the root.
    ratios = np.ones(((SPACING + 1) * n + 1) * PATHS)
    weights = np.empty(LANES)
    forks = np.empty(PATHS + LANES)
    ranks = np.empty(LANES)
    order = np.empty(LANES, np.uint8)
    left_parents = np.empty(n.bit_length(), np.int64)
    _decode(channel_ratios, frozen, words, ratios, weights, forks, ranks, order, left_parents)
    return words


@kernel
def _decode(
    channel_ratios: Array,
    frozen: Array,
    words: Array,
    ratios: Array,
    weights: Array,
    forks: Array,
    ranks: Array,
    order: Array,
    left_parents: Array,
) -> None:
    """Decode one block after another.

    Args:
        channel_ratios: float64 (blocks, n).
        frozen: (n,) true at the frozen positions.
        words: uint8 (blocks, n), which gets the result. Until then, a finished node keeps its word
            in the place of its own leaves.
        ratios: Flat storage for rows of PATHS ratios.
        weights: Storage (LANES,) for the weights of the paths, and then zeros.
        forks: Storage (PATHS + LANES,) for the weights with a 0, those with a 1, and a spill.
        ranks: Storage (LANES,) for sorting.
        order: Storage (LANES,) for its result.
        left_parents: Storage for the parents of the last left child of each size 2^level.
    """
    n = len(frozen)
    for block in range(len(words)):
        word = words[block]
        _start(channel_ratios[block], ratios, weights)
        size = n
        for leaf in range(n):
            while size > 1:
                size //= 2
                _to_left_child(ratios, size)

            leaf_ratios = load(ratios, LEAF_START)
            with_one = load(weights, 0) / (1 + leaf_ratios)
            with_zero = with_one * leaf_ratios
            if frozen[leaf]:
                word[leaf] = 0
                parents = OWN_PARENTS
                store(weights, 0, with_zero)
            else:
                store(forks, 0, with_zero)
                store(forks, PATHS, with_one)
                _sort(forks, ranks, order)
                word[leaf] = _keep_heaviest(forks, order, weights)
                parents = _as_parents(order)
            _rescale(weights)

            # Climb through the right children that end at this leaf, and go on to the next one.
            end = leaf + 1
            level = 0
            while leaf & size:
                _join(word, end, size, parents)
                parents = _grandparents(left_parents[level], parents)
                size *= 2
                level += 1
            if end < n:
                left_parents[level] = parents
                _to_right_child(ratios, size, word, end - size, parents)

        _sort(weights, ranks, order)
        by_rank = _as_parents(order)
        for index in range(n):
            word[index] = _reordered(word[index], by_rank)


@inline
def _start(channel_ratios: Array, ratios: Array, weights: Array) -> None:
    """Give the root the channel's ratios, and begin with one path. The others weigh nothing."""
    n = len(channel_ratios)
    for index in range(n):
        ratio = channel_ratios[index]
        for path in range(PATHS):
            ratios[np.uint64((SPACING * n + index) * PATHS + path)] = ratio
    for lane in range(LANES):
        weights[lane] = lane == 0


@inline
def _to_left_child(ratios: Array, size: int) -> None:
    """Set the ratios of a left child of that size."""
    count = size * PATHS
    child = SPACING * count
    node = 2 * child
    for offset in range(0, count, LANES):
        first = load(ratios, node + offset)
        second = load(ratios, node + count + offset)
        store(ratios, child + offset, (1 + first * second) / (first + second))


@inline
def _to_right_child(ratios: Array, size: int, word: Array, start: int, parents: int) -> None:
    """Set the ratios of a right child of that size, whose sibling's word begins at `start`."""
    count = size * PATHS
    child = SPACING * count
    node = 2 * child
    # The node's own ratios are spent, so its halves take those for a left bit of 0 and of 1.
    for offset in range(0, count, LANES):
        first = load(ratios, node + offset)
        second = load(ratios, node + count + offset)
        store(ratios, node + offset, _bounded(second * first))
        store(ratios, node + count + offset, _bounded(second / first))
    for row in range(size):
        left_bits = word[np.uint64(start + row)]
        for path in range(PATHS):
            half = node + count * ((left_bits >> path) & 1)
            source = half + row * PATHS + _parent(parents, path)
            ratios[np.uint64(child + row * PATHS + path)] = ratios[np.uint64(source)]


@inline
def _bounded(ratios: Any) -> Any:
    return minimum(maximum(ratios, MIN_RATIO), MAX_RATIO)


@inline
def _join(word: Array, end: int, size: int, parents: int) -> None:
    """Make a node's word, which stops at `end`, from those of its children of that size."""
    for left in range(np.uint64(end - 2 * size), np.uint64(end - size)):
        word[left] = _reordered(word[left], parents) ^ word[left + np.uint64(size)]


@inline
def _parent(parents: int, path: int) -> int:
    return (parents >> (DIGIT_BITS * path)) & (PATHS - 1)


@inline
def _grandparents(earlier: int, later: int) -> int:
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
def _as_parents(order: Array) -> int:
    """The paths to which the first PATHS lanes in `order` belong."""
    parents = 0
    for path in range(PATHS):
        parents |= (order[path] % PATHS) << (DIGIT_BITS * path)
    return parents


@inline
def _keep_heaviest(forks: Array, order: Array, weights: Array) -> int:
    """Give the paths the weights of the first forks in `order`, and return their bits as a byte."""
    bits = 0
    for path in range(PATHS):
        fork = order[path]
        weights[path] = forks[fork]
        bits |= (fork // PATHS) << path
    return bits


@inline
def _sort(values: Array, ranks: Array, order: Array) -> None:
    """Set `order` to the lanes by falling value, by counting those that are ahead of each."""
    own = load(values, 0)
    lanes = lane_numbers(own)
    ahead = filled(own, 0)
    for lane in range(LANES):
        wins_tie = if_less(lane, lanes, 1, 0)
        ahead += if_less(own, values[lane], 1, if_less(values[lane], own, 0, wins_tie))
    store(ranks, 0, ahead)
    for lane in range(LANES):
        order[np.uint8(ranks[lane])] = lane


@inline
def _rescale(weights: Array) -> None:
    """Make the best weight 1. Only the places in the list that are still empty stay at 0."""
    best = 0.0
    for path in range(PATHS):
        best = max(best, weights[path])
    scaled = load(weights, 0) / best
    store(weights, 0, if_less(0, scaled, maximum(scaled, MIN_RATIO), 0))
