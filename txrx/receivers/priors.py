"""What a detector is told of the symbols beforehand: an LLR for each bit, in `state.priors`.

The bits are taken to be independent of each other. So a label whose bits b have the LLRs L has

    P(label) ∝ p(label) · exp(−Σ b L),

where p is the constellation's own probability. LLRs of 0 leave that as it is.
"""

import numpy as np

from design.checks import Array
from txrx.modulation.alphabet import LEAST_PROBABILITY, Alphabet
from txrx.receivers.interface import State

# In nats. No prior is surer than this, so that the other value of a bit keeps a probability that
# single precision can hold, and a prior can be taken out of a posterior again.
SURE_LLR = 40.0


def priors_by_column(state: State) -> list[Array]:
    """Each column's part of `state.priors`, as a view (snapshots, frames, its bits)."""
    bit_counts = [modem.bits for modem in state.modems if modem]
    return np.split(np.asarray(state.priors), np.cumsum(bit_counts)[:-1], axis=-1)


def log_priors_of_parts(alphabet: Alphabet, llrs: Array) -> Array:
    """From LLRs (..., bits) to ln P(label) for each part, (..., parts, levels), up to constants."""
    labels = np.arange(len(alphabet.prior))
    shifts = np.arange(alphabet.part_bits)[::-1]
    label_bits = (labels >> shifts[:, None]) & 1  # (part bits, levels)
    own = np.log(np.maximum(alphabet.prior, LEAST_PROBABILITY))
    by_part = llrs.reshape(*llrs.shape[:-1], alphabet.parts, alphabet.part_bits)
    return np.asarray(own - by_part @ label_bits)


def log_priors_of_points(alphabet: Alphabet, llrs: Array) -> Array:
    """From LLRs (..., bits) to ln P(point), (..., points), up to a constant for each symbol."""
    by_part = log_priors_of_parts(alphabet, llrs)
    if alphabet.parts == 1:
        return by_part[..., 0, :]
    by_pair = by_part[..., 0, :, None] + by_part[..., 1, None, :]
    return np.asarray(by_pair.reshape(*llrs.shape[:-1], -1))
