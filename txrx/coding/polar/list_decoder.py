"""Successive-cancellation list decoding (Tal and Vardy, 2015), on likelihood ratios.

The code is a binary tree whose leaves are its positions. A node's word is (a ⊕ b, b), where a and
b are the words of its left and right child. Let r and s be the ratios P(0)/P(1) of a bit in the
first half of the node's word and of its partner in the second. The children's bits then have

    left:  (1 + r s)/(r + s),
    right: s r if the left child's bit is 0, and s/r if it is 1.

A *path* is one guess at the leaves so far, and its *weight* is in proportion to its probability.
A leaf of ratio r multiplies the weight by r/(1 + r) for a 0, and by 1/(1 + r) for a 1. A frozen
leaf is 0. At any other, each path forks, and the heavier half of the forks survives.

These rules are exact, and unlike those for LLRs they need no exp or log. But a float64 holds the
product of two ratios only if each is cut off at an LLR of 345. That matters where evidence as
strong as this is wrong, which with true LLRs has a probability of e⁻³⁴⁵. With overconfident ones,
such as hard decisions given as certain, it does happen. A block whose best path shows such LLRs is
therefore decoded again by the same rules on logarithms, which is about ten times slower.
"""

import numpy as np

from design.checks import Array
from txrx.coding.polar.list_kernel import MAX_RATIO, PATHS, SPACING, walk_tree
from txrx.numerics.simd import FLOAT_LANES as LANES

# Channel LLRs are clipped to this magnitude, so that the code can overrule even a certain bit.
MAX_CHANNEL_LLR = 30.0
# A word's discrepancy is the sum of the |LLR| that it contradicts. Well below the LLR at which
# ratios are cut off, it leaves no room for the cut to matter.
SAFE_DISCREPANCY = np.log(MAX_RATIO) / 2
# A larger one is suspect if it is also this many times the mean that true LLRs would give.
SUSPECT_FACTOR = 2.0


def list_decode(llrs: Array, frozen: Array) -> Array:
    """The codewords of the paths that survive.

    Args:
        llrs: (blocks, n) channel LLRs.
        frozen: (n,) true at the frozen positions.

    Returns:
        uint8 (blocks, n). Bit i of the bytes is the codeword of rank i, and rank 0 is the
        likeliest. If the code has fewer than PATHS words, the ranks beyond them are repeats.
    """
    bounded = np.clip(llrs, -MAX_CHANNEL_LLR, MAX_CHANNEL_LLR)
    words = _survivors(bounded, frozen, in_logs=False)
    again = _overconfident(bounded, words & 1)
    if again.any():
        words[again] = _survivors(bounded[again], frozen, in_logs=True)
    return words


def _overconfident(llrs: Array, best_words: Array) -> Array:
    """(blocks,): whether the best word contradicts the LLRs far more than a sent word should."""
    magnitudes = np.abs(llrs)
    is_contradicted = (llrs < 0) != best_words
    discrepancies = (magnitudes * is_contradicted).sum(axis=1)
    # A true LLR of magnitude m has the wrong sign with probability 1/(1 + eᵐ).
    expected = (magnitudes / (1 + np.exp(magnitudes))).sum(axis=1)
    return np.asarray(discrepancies > np.maximum(SAFE_DISCREPANCY, SUSPECT_FACTOR * expected))


def _survivors(llrs: Array, frozen: Array, in_logs: bool) -> Array:
    """What `list_decode` returns, by working on ratios or on their logarithms."""
    blocks, n = llrs.shape
    channel = llrs.astype(np.float64, order="C")
    if not in_logs:
        np.exp(channel, out=channel)
    words = np.empty((blocks, n), np.uint8)
    # Ones keep the unused lanes finite. The last row is the gap after the root.
    ratios = np.ones(((SPACING + 1) * n + 1) * PATHS)
    weights = np.empty(LANES)
    forks = np.empty(2 * LANES)
    order = np.empty(LANES, np.uint8)
    left_parents = np.empty(n.bit_length(), np.int64)
    walk_tree(channel, frozen, in_logs or None, words, ratios, weights, forks, order, left_parents)
    return words
