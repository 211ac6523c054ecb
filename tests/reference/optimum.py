"""Yun and Cho's optimum: dimensions, the maximum sum rate, and sequences that reach it."""

import numpy as np
from scipy.linalg import hadamard

TIE = 1e-9


def dimensions(powers, gain, max_codes):
    """Shares of the gain in proportion to power, but none above the limit."""
    is_capped = np.zeros(len(powers), bool)
    shares = np.full(len(powers), float(max_codes))
    while not is_capped.all():
        left = gain - max_codes * is_capped.sum()
        shares[~is_capped] = left * powers[~is_capped] / powers[~is_capped].sum()
        is_over = shares > max_codes + TIE
        if not is_over.any():
            break
        shares[is_over] = max_codes
        is_capped |= is_over
    return shares


def maximum_sum_rate(powers, gain, max_codes, noise):
    """In bit per complex chip."""
    own = dimensions(powers, gain, max_codes)
    return np.sum(own / gain * np.log2(1 + gain * powers / (noise * own)))


def optimal_design(powers, gain, max_codes, split):
    """(signatures, owners), in the Hadamard basis. Shared chips come before the streams' own."""
    owners, shares, energies = [], [], []
    for user, own in enumerate(dimensions(powers, gain, max_codes)):
        if split == "equal":
            parts = np.full(max_codes, own / max_codes)
        else:
            parts = np.minimum(own - np.arange(max(np.ceil(own - TIE), 1)), 1)
        owners += [user] * len(parts)
        shares += list(parts)
        energies += list(gain * powers[user] * parts / own)

    shares = np.array(shares)
    is_alone = shares > 1 - TIE
    shared_chips = round(shares[~is_alone].sum())
    directions = np.zeros((gain, len(shares)))
    directions[shared_chips + np.arange(is_alone.sum()), is_alone] = 1
    directions[:shared_chips, ~is_alone] = tight_frame(shares[~is_alone], shared_chips)
    basis = hadamard(gain) / np.sqrt(gain)
    return basis @ directions * np.sqrt(energies), np.array(owners)


def tight_frame(shares, chips):
    """Unit columns s with Σ share · s sᵀ = I, by one pass of plane rotations."""
    columns = np.zeros((chips, len(shares)))
    carry, unused = np.zeros(chips), list(np.eye(chips))
    for stream, share in enumerate(shares):
        left = carry @ carry
        if share <= left + TIE or not unused:
            column = carry
            carry = carry * np.sqrt(max(left - share, 0) / left)
        else:
            chip, turn = unused.pop(0), (share - left) / (1 - left)
            column = np.sqrt(1 - turn) * carry + np.sqrt(turn) * chip
            carry = -np.sqrt(turn) * carry + np.sqrt(1 - turn) * chip
        columns[:, stream] = column / np.linalg.norm(column)
    return columns
