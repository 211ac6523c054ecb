"""`design.optimal` for many fades at once, in one kernel.

The kernel follows design/streams.py and design/sequences.py step for step. They derive the method,
and explain its terms: a stream's *share* of a dimension, and the *carry* of the tight frame.
"""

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

# In place of a stream's index, where there is no such stream.
NO_STREAM = -1


def is_plain_optimal(nominal: design.Design) -> bool:
    """Whether it came from `design.optimal`, without delays."""
    redesign = nominal.redesign
    if not (isinstance(redesign, partial) and redesign.func is design.optimal):
        return False
    return not np.any(redesign.keywords["delays"])


def optimal_signatures(layout: Layout, power_gains: Array) -> Array:
    """The signatures that are optimal for the powers that arrive in each snapshot.

    Args:
        layout: That of an adaptive link whose design `is_plain_optimal`.
        power_gains: (snapshots, K).

    Returns:
        (snapshots, N, M), stored with snapshots fastest. Each user sends its nominal power, and a
        stream that it does not need has zeros.
    """
    nominal = layout.design.allocation
    options = layout.design.redesign.keywords  # type: ignore[union-attr]
    chips = nominal.gain
    user_count = len(nominal.powers)
    splits_equally = options["split"] == "equal"
    dimensions = design.allocate(
        power_gains * nominal.powers, chips, options["max_codes"]
    ).dimensions

    coordinates = np.zeros((chips, layout.streams, len(dimensions)))
    _construct(
        dimensions,
        power_gains,
        chips * nominal.powers,
        np.searchsorted(layout.users, np.arange(user_count + 1)),
        np.isfinite(nominal.max_codes) & splits_equally,
        splits_equally,
        tolerance(user_count),
        coordinates,
    )
    signatures = basis_rows(options["basis"], chips).T @ coordinates.reshape(chips, -1)
    return np.moveaxis(signatures.reshape(coordinates.shape), 2, 0)


@kernel
def _construct(
    dimensions: Array,
    power_gains: Array,
    energies: Array,
    first_streams: Array,
    uses_its_limit: Array,
    splits_equally: bool,
    tie: float,
    out: Array,
) -> None:
    """Write every snapshot's signatures, as coordinates in an orthonormal basis.

    Args:
        dimensions: (snapshots, K), what each user is allocated.
        power_gains: (snapshots, K).
        energies: (K,), what each user sends in an interval.
        first_streams: (K + 1,), the index of each user's first stream, and then M.
        uses_its_limit: (K,), whether a user with any dimensions uses all its streams.
        splits_equally: Whether the `split` is "equal" rather than "fewest".
        tie: The relative difference up to which numbers of dimensions are equal.
        out: (N, M, snapshots), which must be zeros.
    """
    chips, streams, snapshots = out.shape
    shares = np.empty(streams)  # 0 for a stream that is off
    norms = np.empty(streams)  # of the signatures
    received_energies = np.empty(streams)
    carry_direction = np.empty(chips)
    for snapshot in range(snapshots):
        # Split each user's energy over its streams.
        shares[:] = 0
        for user in range(len(energies)):
            user_dimensions = dimensions[snapshot, user]
            first = first_streams[user]
            if uses_its_limit[user] and user_dimensions > 0:
                stream_count = first_streams[user + 1] - first
            else:
                stream_count = _fewest_codes(user_dimensions, tie)
            share_sum = user_dimensions
            if not splits_equally:
                share_sum = min(user_dimensions, stream_count)
            for rank in range(stream_count):
                if splits_equally:
                    share = user_dimensions / stream_count
                else:
                    share = min(user_dimensions - rank, 1.0)
                stream_energy = energies[user] * share / share_sum
                norms[first + rank] = sqrt(stream_energy)
                received_energies[first + rank] = stream_energy * power_gains[snapshot, user]
                is_whole = share > 1 - tie * max(user_dimensions, 1.0)
                shares[first + rank] = 1.0 if is_whole else share

        # Count the dimensions that are shared. They come first, and the orthogonal streams' next.
        weakest = NO_STREAM  # of the orthogonal streams
        shared_total = 0.0
        any_shared = False
        for stream in range(streams):
            if shares[stream] == 1:
                if weakest < 0 or received_energies[stream] < received_energies[weakest]:
                    weakest = stream
            elif shares[stream] > 0:
                shared_total += shares[stream]
                any_shared = True
        # Streams too weak to count as a dimension still need one: the weakest owner shares its.
        joiner = NO_STREAM
        if any_shared and round(shared_total) == 0:
            joiner = weakest
        shared_dimensions = round(shared_total + (joiner >= 0))

        # Give each orthogonal stream a basis vector, and make a tight frame of the others.
        next_orthogonal = shared_dimensions
        vectors_taken = 1
        carry_energy = 1.0
        carry_direction[:] = 0
        carry_direction[0] = 1
        for stream in range(streams):
            share = shares[stream]
            if share == 1 and stream != joiner:
                out[next_orthogonal, stream, snapshot] = norms[stream]
                next_orthogonal += 1
            elif share > 0 and (share <= carry_energy + TIE or vectors_taken == shared_dimensions):
                for vector in range(vectors_taken):
                    out[vector, stream, snapshot] = norms[stream] * carry_direction[vector]
                carry_energy -= share
                if carry_energy <= TIE:
                    carry_energy = 0.0
            elif share > 0:
                _rotate(
                    carry_direction,
                    carry_energy,
                    vectors_taken,
                    share,
                    norms[stream],
                    out[:, stream, snapshot],
                )
                carry_energy = carry_energy + 1 - share
                vectors_taken += 1


@inline
def _fewest_codes(dimensions: float, tie: float) -> int:
    """⌈dimensions⌉, where one that is whole but for rounding counts as whole."""
    nearest = round(dimensions)
    if abs(dimensions - nearest) <= tie * dimensions:
        return nearest
    return ceil(dimensions)


@inline
def _rotate(
    carry_direction: Array,
    carry_energy: float,
    new_vector: int,
    share: float,
    norm: float,
    signature: Array,
) -> None:
    """Rotate the carry c and a new basis vector e into a stream's signature and the next carry.

    The signature is along cos θ · c + sin θ · e, and the next carry along −sin θ · c + cos θ · e.

    Args:
        carry_direction: (N,), the unit vector along c. It is changed in place.
        carry_energy: The squared norm of c, which is less than the share.
        new_vector: The index of e. The carry has only coordinates before it.
        share: The stream's share of a dimension.
        norm: The norm that its signature is to have.
        signature: (N,), which is written to.
    """
    sine = sqrt((share - carry_energy) / (1 - carry_energy))
    cosine = sqrt((1 - share) / (1 - carry_energy))
    carry_norm = sqrt(carry_energy)
    signature_scale = norm / sqrt((cosine * carry_norm) ** 2 + sine**2)
    # If nothing is carried, the next carry lies along e.
    carry_scale = 0.0
    carry_along_new = 1.0
    if carry_energy:
        carry_scale = 1 / sqrt((sine * carry_norm) ** 2 + cosine**2)
        carry_along_new = carry_scale * cosine
    for earlier in range(new_vector):
        signature[earlier] = signature_scale * cosine * carry_norm * carry_direction[earlier]
        carry_direction[earlier] *= -carry_scale * sine * carry_norm
    signature[new_vector] = signature_scale * sine
    carry_direction[new_vector] = carry_along_new
