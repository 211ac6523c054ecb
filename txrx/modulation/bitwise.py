"""Between the LLRs of a label's bits and the weights of the labels themselves.

Bits b with independent LLRs L give their label the log-weight −Σ b L, up to a constant. In the
other direction, a bit's LLR is ln Σ₀ weight − ln Σ₁ weight, over the labels that have a 0 or a 1
there. A label's first bit is its most significant.
"""

import numpy as np
from scipy.special import softmax

from design.checks import Array
from txrx.modulation.alphabet import LEAST_PROBABILITY, Alphabet

# In nats below the likeliest label. exp underflows in double precision a little further down, and
# a probability of 0 would make an LLR infinite.
LEAST_LOG_WEIGHT = -700


def label_bits(bits: int) -> Array:
    """(labels, bits): the bits of each label."""
    shifts = np.arange(bits)[::-1]
    return (np.arange(2**bits)[:, None] >> shifts) & 1


def log_weights_of(llrs: Array) -> Array:
    """From LLRs (..., bits) to each label's log-weight, (..., labels)."""
    return np.asarray(llrs @ -label_bits(llrs.shape[-1]).T.astype(llrs.dtype))


def llrs_of(log_weights: Array, max_log: bool = False) -> Array:
    """From log-weights (..., labels) to LLRs (..., bits). `max_log` keeps each sum's best term."""
    bits = log_weights.shape[-1].bit_length() - 1
    is_one = label_bits(bits)
    if max_log:
        best_zero = [log_weights[..., ones == 0].max(axis=-1) for ones in is_one.T]
        best_one = [log_weights[..., ones == 1].max(axis=-1) for ones in is_one.T]
        return np.asarray(np.stack(best_zero, axis=-1) - np.stack(best_one, axis=-1))
    below_best = np.subtract(log_weights, log_weights.max(axis=-1, keepdims=True), dtype=float)
    weights = np.exp(np.maximum(below_best, LEAST_LOG_WEIGHT))
    return np.asarray(np.log(weights @ (1 - is_one)) - np.log(weights @ is_one))


def log_priors_of_parts(alphabet: Alphabet, llrs: Array) -> Array:
    """From LLRs (..., bits) to ln P(label) for each part, (..., parts, levels), up to constants.

    The alphabet's own probabilities count too, so LLRs of 0 leave those as they are.
    """
    own = np.log(np.maximum(alphabet.prior, LEAST_PROBABILITY))
    by_part = llrs.reshape(*llrs.shape[:-1], alphabet.parts, alphabet.part_bits)
    return np.asarray(own + log_weights_of(by_part))


def prior_moments(alphabet: Alphabet, llrs: Array) -> tuple[Array, Array]:
    """The means and variances (...) of symbols whose bits have those LLRs (..., bits)."""
    finite = np.clip(llrs.astype(float), LEAST_LOG_WEIGHT, -LEAST_LOG_WEIGHT)
    probabilities = softmax(log_priors_of_parts(alphabet, finite), axis=-1)
    means = probabilities @ alphabet.levels  # (..., parts)
    squared_distances = np.abs(alphabet.levels - means[..., None]) ** 2
    variances = np.sum(probabilities * squared_distances, axis=(-2, -1))
    if alphabet.parts == 2:
        return means[..., 0] + 1j * means[..., 1], variances
    return means[..., 0], variances
