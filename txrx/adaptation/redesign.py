"""`design.optimal` for many fades at once, in one kernel."""

from functools import partial
from math import ceil, sqrt

import numpy as np

import design
from design.allocation import tolerance
from design.bases import basis_rows
from design.checks import Array
from design.sequences import TIE
from txrx.model.layout import Layout
from txrx.numerics.jit import inline, kernel


def is_plain_optimal(nominal: design.Design) -> bool:
    """Whether it came from `design.optimal`, without delays."""
    redesign = nominal.redesign
    if not (isinstance(redesign, partial) and redesign.func is design.optimal):
        return False
    return not np.any(redesign.keywords["delays"])


def optimal_signatures(layout: Layout, power_gains: Array) -> Array:
    """(snapshots, N, M) for (snapshots, K) gains, stored with snapshots fastest."""
    nominal, options = layout.design.allocation, layout.design.redesign.keywords  # type: ignore[union-attr]
    dimensions = design.allocate(
        power_gains * nominal.powers, nominal.gain, options["max_codes"]
    ).dimensions
    equal = np.isfinite(nominal.max_codes) & (options["split"] == "equal")
    starts = np.searchsorted(layout.users, np.arange(len(equal) + 1))
    in_basis = np.zeros((nominal.gain, layout.streams, len(dimensions)))
    energies, tie = nominal.gain * nominal.powers, tolerance(len(equal))
    _construct(
        dimensions, power_gains, energies, starts, equal, options["split"] == "equal", tie, in_basis
    )
    chips = basis_rows(options["basis"], nominal.gain).T @ in_basis.reshape(nominal.gain, -1)
    return np.moveaxis(chips.reshape(in_basis.shape), 2, 0)


@kernel
def _construct(
    dimensions: Array,
    gains: Array,
    energies: Array,
    starts: Array,
    uses_all: Array,
    is_equal: bool,
    tie: float,
    out: Array,
) -> None:
    """Follows design/streams.py and design/sequences.py step for step."""
    chips, streams, snapshots = out.shape
    shares, sizes, received = np.empty(streams), np.empty(streams), np.empty(streams)
    direction = np.empty(chips)
    for state in range(snapshots):
        shares[:] = 0
        for user in range(len(energies)):
            own, first = dimensions[state, user], starts[user]
            settled = round(own) if abs(own - round(own)) <= tie * own else own
            count = starts[user + 1] - first if uses_all[user] and own > 0 else ceil(settled)
            total = own if is_equal else min(own, count)
            for rank in range(count):
                share = own / count if is_equal else min(own - rank, 1.0)
                sizes[first + rank] = sqrt(energies[user] * share / total)
                received[first + rank] = energies[user] * share / total * gains[state, user]
                shares[first + rank] = 1.0 if share > 1 - tie * max(own, 1.0) else share
        weakest, shared_total, any_shared = -1, 0.0, False
        for stream in range(streams):
            if shares[stream] == 1:
                weakest = stream if weakest < 0 or received[stream] < received[weakest] else weakest
            elif shares[stream] > 0:
                shared_total, any_shared = shared_total + shares[stream], True
        # Streams too weak to count as a dimension still need one: the weakest owner shares its.
        joins = weakest if any_shared and round(shared_total) == 0 else -1
        shared_chips = round(shared_total + (joins >= 0))
        next_own, left, taken = shared_chips, 1.0, 1
        direction[:] = 0
        direction[0] = 1
        for stream in range(streams):
            share = shares[stream]
            if share == 1 and stream != joins:
                out[next_own, stream, state], next_own = sizes[stream], next_own + 1
            elif share > 0 and (share <= left + TIE or taken == shared_chips):
                for chip in range(taken):
                    out[chip, stream, state] = sizes[stream] * direction[chip]
                left = left - share if left - share > TIE else 0.0
            elif share > 0:
                _rotate(direction, taken, share, left, sizes[stream], out[:, stream, state])
                left, taken = left + 1 - share, taken + 1


@inline
def _rotate(
    direction: Array, chip: int, share: float, left: float, size: float, out: Array
) -> None:
    sine, cosine, carry = (
        sqrt((share - left) / (1 - left)),
        sqrt((1 - share) / (1 - left)),
        sqrt(left),
    )
    own = size / sqrt((cosine * carry) ** 2 + sine**2)
    kept = 1 / sqrt((sine * carry) ** 2 + cosine**2) if left else 0.0
    for earlier in range(chip):
        out[earlier] = own * cosine * carry * direction[earlier]
        direction[earlier] *= -kept * sine * carry
    out[chip], direction[chip] = own * sine, kept * cosine if left else 1.0
