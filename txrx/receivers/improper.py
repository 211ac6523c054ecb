"""Interference that is not circular, as that of real symbols in complex baseband is.

A disturbance n of variance v = E|n|² has the pseudo-variance ρ = E n². The real axis then gets
(v + Re ρ)/2 of it, and a line at the angle φ gets (v + Re ρ e^(−2jφ))/2. Symbols on that line
have E x² = e^(2jφ).

Noise has ρ = 0, and symbols x_j that leak in with gains l_j add Σ l_j² E x_j².
"""

import numpy as np

from design.algebra import lmmse_filter, sic_filter
from design.checks import Array
from txrx.modulation.alphabet import Alphabet
from txrx.numerics.solvers import NO_SIGNAL

CIRCULAR = 1e-9  # a smaller E x² is rounding
ON_A_LINE = 0.999  # |E x²| is 1 on a line; points from a file are rounded


def pseudo_powers(alphabets: list[Alphabet | None], baseband: str) -> Array:
    """E x² of each column: 1 for PAM, and 0 for QAM, for Gaussian symbols and in real baseband."""
    by_alphabet = {
        each: each.probabilities @ each.points**2 if each and baseband == "complex" else 0
        for each in set(alphabets)
    }
    powers = np.array([by_alphabet[each] for each in alphabets], complex)
    return np.where(np.abs(powers) > CIRCULAR, powers, 0)


def lines(powers: Array) -> Array:
    """The pseudo-`powers` of the columns whose points lie on a line, and 0 for the others."""
    return np.where(np.abs(powers) > ON_A_LINE, powers, 0)


def excess_on(lines: Array, pseudo_variances: Array) -> Array:
    """By how much twice the variance on each column's line exceeds the whole variance."""
    return np.asarray((pseudo_variances * lines.conj()).real)


def successive_pseudo_variances(a: Array, powers: Array, stage: int) -> Array:
    """(snapshots, columns): ρ of SIC's unbiased estimates, if all cancelling succeeds.

    The columns of A = H/σ are in the order of decoding, `stage` of them at a time, and have the
    pseudo-`powers` (snapshots or 1, columns).
    """
    if stage == 1:
        weights, gain, _ = sic_filter(a)[0]
        leaks = np.triu(weights @ a, 1)
    else:
        leaks = np.zeros((len(a), a.shape[2], a.shape[2]), a.dtype)
        gain = np.empty(leaks.shape[:2])
        for start in range(0, a.shape[2], stage):
            own, left = slice(start, start + stage), a[..., start:]
            weights, gains, _ = lmmse_filter(left)
            leaks[:, own, start:] = weights[:, :stage] @ left
            gain[:, own] = gains[:, :stage]
        leaks *= ~np.eye(a.shape[2], dtype=bool)
    return pseudo_variances(leaks, gain, powers)


def pseudo_variances(leaks: Array, gain: Array, powers: Array) -> Array:
    """For estimates = gain · own symbol + leaks @ symbols + noise, once they are made unbiased."""
    unbiased = leaks / np.maximum(gain, NO_SIGNAL)[..., None]
    return np.asarray(np.sum(unbiased**2 * powers[..., None, :], axis=-1))


def with_excess(variances: Array, excess: Array) -> Array:
    """Their sum, kept clear of the rounding that is left where the two cancel."""
    return np.asarray(np.maximum(variances + excess, 1e-6 * variances))
