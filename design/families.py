"""Sequences that are not optimal, for comparison."""

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.allocation import allocate
from design.bases import gaussian_matrix, haar_columns, hadamard
from design.checks import Array
from design.signatures import Design
from design.streams import Split, split_streams

FAMILIES = ("random", "gaussian", "isometric", "walsh", "gold")


def from_family(
    family: str,
    powers: ArrayLike,
    gain: int,
    max_codes: ArrayLike = np.inf,
    *,
    split: Split = "fewest",
    baseband: str = "real",
    rng: np.random.Generator | None = None,
) -> Design:
    """The stream powers of `optimal`, on sequences of squared norm N from another family.

    "random" has ±1 chips and "gaussian" normal ones; "isometric" gives each user columns of a
    Haar matrix of its own. These three need `rng`, and the last two are complex if `baseband`
    is. "walsh" needs a gain of 2^n and "gold" one of 2^n − 1.

    `family` is one of those names. `powers` (K,), `gain`, `max_codes` and `split` are as in
    `optimal`.

    >>> from_family("random", [3, 1], gain=4, max_codes=1, rng=0).sequences.shape
    (4, 2)
    """
    checks.one_of(family, "family (sequences in a scenario)", FAMILIES)
    allocation = allocate(powers, gain, max_codes)
    streams = split_streams(allocation, split)
    gain, total, axes = allocation.gain, len(streams.users), checks.axes(baseband)
    if family in ("walsh", "gold"):
        codes = hadamard(gain) if family == "walsh" else _gold(gain)
        rule = f"at most {codes.shape[1]} for {family} sequences of gain {gain}"
        checks.require(total <= codes.shape[1], "the number of streams", rule, total)
        matrix = codes[:, :total]
    elif family == "random":
        matrix = checks.generator(rng, family).choice([-1.0, 1.0], (gain, total))
    elif family == "gaussian":
        matrix = gaussian_matrix(gain, total, checks.generator(rng, family), axes)
    else:
        counts = np.bincount(streams.users)
        rule = f"at most the gain, {gain}, for isometric sequences"
        checks.require(counts <= gain, "each user's number of codes", rule, counts)
        rng = checks.generator(rng, family)
        matrix = np.hstack([haar_columns(gain, codes, rng, axes) for codes in counts if codes])
    matrix = matrix * (np.sqrt(gain) / np.linalg.norm(matrix, axis=0))
    return Design(matrix, streams.powers, streams.users, allocation)


def _gold(gain: int) -> Array:
    """All N + 2 Gold codes, from an m-sequence and its preferred decimation."""
    from scipy.linalg import circulant
    from scipy.signal import max_len_seq

    degree = gain.bit_length()
    valid = gain == 2**degree - 1 and degree >= 3 and degree % 4 != 0
    rule = "2^n - 1 with n not a multiple of 4 (7, 31, 63, 127, 511, ...) for Gold codes"
    checks.require(valid, "gain", rule, gain)
    first = 1.0 - 2.0 * max_len_seq(degree)[0]
    second = first[np.arange(gain) * (3 if degree % 2 else 5) % gain]
    return np.column_stack([first[:, None] * circulant(second), first, second])
