"""Sum-rate optimal sequences: orthogonal ones plus a tight frame (Theorems 4 and 7)."""

from functools import partial
from math import hypot, sqrt

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.allocation import allocate
from design.bases import basis_rows
from design.checks import Array
from design.signatures import Design
from design.streams import Split, Streams, split_streams

TIE = 1e-12


def optimal(
    powers: ArrayLike,
    gain: int,
    max_codes: ArrayLike = np.inf,
    *,
    split: Split = "fewest",
    basis: str = "auto",
    delays: ArrayLike | None = None,
    rng: np.random.Generator | None = None,
) -> Design:
    """The design whose log2 det(I + S P Sᵀ/σ²)/2N is the maximum sum rate at every σ².

    `powers` is (K,), per chip. `split` is "fewest", "equal", or a list of stream powers for each
    user. `basis` is "auto", "hadamard", "dct", "identity" or "random" (which needs `rng`). With
    `delays` (K,), in chips, the design is optimal for those delays and no basis is applied.

    `gain` is N, and `max_codes` is one limit n̄ or (K,), inf for none.

    >>> optimal([30, 15, 10, 7, 3], gain=8, max_codes=2).powers
    array([15. , 15. ,  7.5,  7.5,  5. ,  5. ,  5. ,  2. ,  3. ])
    """
    allocation = allocate(powers, gain, max_codes)
    gain = allocation.gain
    streams = split_streams(allocation, split)
    lags = checks.chip_delays(0 if delays is None else delays, len(allocation.powers), gain)
    if not lags.any():
        rows = _unit_sequences(streams, basis_rows(basis, gain, rng), lags[streams.users])
    elif basis in ("auto", "identity"):
        rows = _unit_sequences(streams, np.eye(gain), lags[streams.users])
        for row, lag in zip(rows, lags[streams.users], strict=True):
            row[:] = np.roll(row, -lag)
    else:
        raise ValueError(f"basis must be 'auto' in a design for delays, got {basis!r}")
    rows *= sqrt(gain)
    # Rates do not depend on the basis, so a redesign need not draw a random one again.
    options = {"split": split, "basis": "auto" if basis == "random" else basis, "delays": delays}
    redesign = partial(optimal, gain=gain, max_codes=max_codes, **options)  # type: ignore[arg-type]
    adaptable = isinstance(split, str)
    return Design(
        rows.T, streams.powers, streams.users, allocation, redesign if adaptable else None
    )


def _unit_sequences(streams: Streams, basis: Array, lags: Array) -> Array:
    """(M, N) unit vectors with Σ share · s sᵀ = I on the dimensions in use."""
    shares = streams.shares
    alone = shares == 1
    if not alone.all() and round(shares[~alone].sum()) == 0:
        # Streams too weak to count as a dimension still need one: the weakest owner shares its.
        alone[np.flatnonzero(alone)[np.argmin(streams.powers[alone])]] = False
    shared = np.flatnonzero(~alone)
    chips = round(shares[shared].sum())
    rows = np.empty((len(shares), len(basis)))
    rows[alone] = basis[chips : chips + alone.sum()]
    if chips:
        start, order = _serving_order(shares[shared], lags[shared], chips)
        _fill_frame(rows, shared[order], shares, np.roll(basis[:chips], -start, axis=0))
    return rows


def _serving_order(shares: Array, lags: Array, chips: int) -> tuple[int, Array]:
    """A first chip, and an order in which no symbol boundary cuts the chips taken so far."""
    if not lags.any():
        return 0, np.arange(len(shares))
    cuts = np.where(lags < chips, lags, 0)
    load = np.bincount((cuts - 1) % chips, shares, chips)
    start = (int(np.argmax(np.cumsum(load - 1))) + 1) % chips
    return start, np.argsort((cuts - start - 1) % chips, kind="stable")


def _fill_frame(rows: Array, order: Array, shares: Array, chips: Array) -> None:
    """One pass of plane rotations. The carry is a unit `direction` of squared length `left`."""
    direction, left, taken = chips[0], 1.0, 1
    for stream in order:
        share = float(shares[stream])
        if share <= left + TIE or taken == len(chips):
            rows[stream] = direction
            left = left - share if left - share > TIE else 0.0
            continue
        chip = chips[taken]
        taken += 1
        sine, cosine = sqrt((share - left) / (1 - left)), sqrt((1 - share) / (1 - left))
        carry = sqrt(left)
        rows[stream] = _blend(cosine * carry, direction, sine, chip)
        direction = _blend(-sine * carry, direction, cosine, chip) if left else chip
        left += 1 - share


def _blend(a: float, first: Array, b: float, second: Array) -> Array:
    length = hypot(a, b)
    return (a / length) * first + (b / length) * second
