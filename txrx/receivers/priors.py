"""What a detector is told of the symbols beforehand: an LLR for each bit, in `state.priors`.

The bits are taken to be independent of each other. So a label whose bits b have the LLRs L has

    P(label) ∝ p(label) · exp(−Σ b L),

where p is the constellation's own probability. LLRs of 0 leave that as it is.
"""

from itertools import pairwise

import numpy as np

from design.checks import Array
from txrx.receivers.interface import State


def bit_slices(state: State) -> list[slice]:
    """Where each column's bits are, among all the bits of a frame."""
    ends = np.cumsum([modem.bits if modem else 0 for modem in state.modems]).tolist()
    return [slice(start, end) for start, end in pairwise([0, *ends])]


def priors_by_column(state: State) -> list[Array]:
    """Each column's part of `state.priors`, as a view (snapshots, frames, its bits)."""
    priors = np.asarray(state.priors)
    return [priors[..., bits] for bits in bit_slices(state)]


def priors_of(state: State, snapshots: Array, columns: Array, axis: int | None) -> list[Array]:
    """Some columns' LLRs (snapshots, frames, bits), or only those of one `axis` of square QAM.

    The list is empty if the state has no priors.
    """
    if state.priors is None:
        return []
    by_column = priors_by_column(state)
    picked = [by_column[column][snapshots] for column in columns]
    if axis is None:
        return picked
    return [np.split(llrs, 2, axis=-1)[axis] for llrs in picked]
