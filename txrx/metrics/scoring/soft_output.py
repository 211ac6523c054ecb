"""Scores of a receiver that gives LLRs or posteriors of its own, in place of estimates alone.

As in `Alphabet`, a symbol has one or two *parts*, each with a label of its own. LLRs are held as
*planes*: a row for each bit of a part's label, and a column for each part of each symbol.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from design.checks import Array
from txrx.model.mcs import Mcs
from txrx.modulation import kernels
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.bitwise import llrs_of
from txrx.modulation.kernel_inputs import padded


class BySymbol(NamedTuple):
    """What posteriors say of each symbol.

    Attributes:
        llrs: (part bits, symbols, parts).
        log_loss: (symbols,) −ln P(sent point), in nats.
        is_wrong: (symbols,) whether the likeliest point is another than the one sent.
    """

    llrs: Array
    log_loss: Array
    is_wrong: Array


def score_llrs(llrs: Array, labels: Array) -> tuple[Array, Array]:
    """Compare planes of LLRs with the labels that were sent, one for each of their columns.

    Returns:
        For each label, its bit errors, and Σ −ln P(sent bit) over its bits in nats.
    """
    padded_llrs = padded(llrs)
    scores = np.empty((2, padded_llrs.shape[1]), padded_llrs.dtype)
    kernels.score_bits(padded_llrs, padded(labels.ravel()), scores)
    bit_errors, log_losses = scores[:, : labels.size]
    return bit_errors, log_losses


def planes_of(llrs: Array, mcs: Mcs, alphabet: Alphabet) -> Array:
    """The planes of one alphabet's streams, from a receiver's LLRs of shape (..., all bits).

    Returns:
        (part bits, streams · intervals · parts), in double precision.
    """
    streams = mcs.by_alphabet[alphabet]
    bit_counts = np.array([other.bits if other else 0 for other in mcs.alphabets])  # (M,)
    first_bits = np.cumsum(bit_counts) - bit_counts
    positions = first_bits[streams, None] + np.arange(alphabet.bits)  # (streams, bits)
    by_interval = llrs.reshape(-1, bit_counts.sum())
    picked = by_interval[:, positions]  # (intervals, streams, bits)
    by_part = picked.reshape(len(picked), len(streams), alphabet.parts, alphabet.part_bits)
    by_bit = by_part.transpose(3, 1, 0, 2)  # (part bits, streams, intervals, parts)
    return by_bit.reshape(alphabet.part_bits, -1).astype(float)


def from_posteriors(log_posteriors: Array, labels: Array, alphabet: Alphabet) -> BySymbol:
    """Score posteriors, and marginalise them to LLRs: ln Σ₀ P(point) − ln Σ₁ P(point).

    Args:
        log_posteriors: (symbols, points) ln P(point), up to a constant for each symbol.
        labels: (symbols, parts) the part labels that were sent.
        alphabet: The symbols' alphabet.
    """
    log_weights = log_posteriors.astype(float)
    # The labels of the parts are the digits of the point's number, the highest first.
    level_count = len(alphabet.prior)
    digit_values = (level_count ** np.arange(alphabet.parts))[::-1]
    sent_points = labels.astype(int) @ digit_values
    symbol_count = len(sent_points)
    log_loss = logsumexp(log_weights, axis=1) - log_weights[np.arange(symbol_count), sent_points]

    llrs = llrs_of(log_weights)  # (symbols, bits)
    planes = llrs.reshape(symbol_count, alphabet.parts, -1).transpose(2, 0, 1)
    return BySymbol(planes, log_loss, log_weights.argmax(axis=1) != sent_points)
