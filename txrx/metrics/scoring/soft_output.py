"""Scores of a receiver that gives LLRs or posteriors of its own, in place of estimates alone."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from design.checks import Array
from txrx.model.mcs import Mcs
from txrx.modulation import kernels
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.kernel_inputs import padded


class BySymbol(NamedTuple):
    """`llrs` (part bits, symbols, parts); each symbol's −ln P(sent), and whether it is wrong."""

    llrs: Array
    log_loss: Array
    wrong: Array


def score_llrs(llrs: Array, labels: Array) -> tuple[Array, Array]:
    """Each part's bit errors and Σ −ln P(sent bit)."""
    whole = padded(llrs)
    scores = np.empty((2, whole.shape[1]), whole.dtype)
    kernels.score_bits(whole, padded(labels.ravel()), scores)
    return scores[0, : labels.size], scores[1, : labels.size]


def planes_of(llrs: Array, mcs: Mcs, alphabet: Alphabet) -> Array:
    """From a receiver's (..., all bits), the (part bits, parts) of that alphabet's streams."""
    streams, bits = (
        mcs.by_alphabet[alphabet],
        np.array([each.bits if each else 0 for each in mcs.alphabets]),
    )
    places = (np.cumsum(bits) - bits)[streams, None] + np.arange(alphabet.bits)
    own = llrs.reshape(-1, bits.sum())[:, places]
    by_part = own.reshape(len(own), len(streams), alphabet.parts, alphabet.part_bits)
    return by_part.transpose(3, 1, 0, 2).reshape(alphabet.part_bits, -1).astype(float)


def from_posteriors(log_posteriors: Array, labels: Array, alphabet: Alphabet) -> BySymbol:
    """From (symbols, points) values, and the part labels (symbols, parts) that were sent."""
    metrics, digits = (
        log_posteriors.astype(float),
        (len(alphabet.prior) ** np.arange(alphabet.parts))[::-1],
    )
    sent = labels.astype(int) @ digits
    log_loss = logsumexp(metrics, axis=1) - metrics[np.arange(len(sent)), sent]
    weights = np.exp(np.maximum(metrics - metrics.max(axis=1, keepdims=True), -700))
    ones = (np.arange(2**alphabet.bits)[:, None] >> np.arange(alphabet.bits)[::-1]) & 1
    llrs = np.log(weights @ (1 - ones)) - np.log(weights @ ones)
    planes = llrs.reshape(len(sent), alphabet.parts, -1).transpose(2, 0, 1)
    return BySymbol(planes, log_loss, metrics.argmax(axis=1) != sent)
