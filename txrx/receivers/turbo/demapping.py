"""A detector's answer as extrinsic LLRs.

Estimates are extrinsic already. But where a label has several bits, the priors of the others tell
which points are in question, so the demapper weighs the points by them (Li and Ritcey,
"Bit-interleaved coded modulation with iterative decoding", 1997). From that posterior, as from a
detector's own, each bit's prior is then taken out again.
"""

import numpy as np

from design.checks import Array
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.bitwise import llrs_of, log_priors_of_parts, log_weights_of
from txrx.modulation.hypotheses import pieces
from txrx.receivers.interface import Detection, State
from txrx.receivers.priors import bit_slices
from txrx.receivers.sic.sic import discrete_alphabets


def extrinsic_llrs(detection: Detection, state: State, max_log: bool) -> Array:
    """Single-precision LLRs in the shape of `state.priors`, from a checked answer to that state."""
    if detection.llrs is not None:
        return detection.llrs.astype(np.float32)
    priors = np.asarray(state.priors)
    estimates = np.asarray(detection.estimates)
    variances = np.asarray(detection.variances)
    posteriors = detection.log_posteriors or {}
    llrs = np.empty_like(priors)
    columns = zip(discrete_alphabets(state), bit_slices(state), strict=True)
    for column, (alphabet, bits) in enumerate(columns):
        own_priors = priors[..., bits]
        if column in posteriors:
            llrs[..., bits] = llrs_of(posteriors[column]) - own_priors
            continue
        own = estimates[..., column], variances[..., column]
        if alphabet.part_bits == 1 or not own_priors.any():
            by_plane = alphabet.demap(*own, max_log)
            llrs[..., bits] = by_plane.T.reshape(own_priors.shape)
        else:
            llrs[..., bits] = _posterior_llrs(alphabet, *own, own_priors, max_log) - own_priors
    return llrs


def _posterior_llrs(
    alphabet: Alphabet, estimates: Array, variances: Array, priors: Array, max_log: bool
) -> Array:
    """(..., bits), from `estimates` (...), variances that broadcast to them, and their `priors`."""
    variances = np.broadcast_to(variances, estimates.shape).ravel()
    estimates = estimates.ravel()
    by_symbol = priors.reshape(-1, alphabet.bits)
    llrs = np.empty_like(by_symbol)
    for _, symbols in pieces((1, len(estimates)), alphabet.parts * len(alphabet.prior)):
        own = estimates[symbols], variances[symbols], by_symbol[symbols]
        by_part = llrs_of(_log_posteriors(alphabet, *own), max_log)
        llrs[symbols] = by_part.reshape(-1, alphabet.bits)
    return llrs.reshape(priors.shape)


def _log_posteriors(alphabet: Alphabet, estimates: Array, variances: Array, priors: Array) -> Array:
    """(symbols, parts, levels), up to a constant for each part."""
    if alphabet.parts == 1:
        by_point = alphabet.log_posteriors(estimates, variances) + log_weights_of(priors)
        return np.asarray(by_point[:, None])
    axes = np.stack([estimates.real, estimates.imag], axis=1, dtype=float)
    # Each axis has half the variance, which cancels the 2 in a real Gaussian's exponent.
    log_likelihoods = -((axes[..., None] - alphabet.levels) ** 2) / variances[:, None, None]
    return np.asarray(log_likelihoods + log_priors_of_parts(alphabet, priors))
