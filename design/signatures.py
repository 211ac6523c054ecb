"""A design: the sequences and powers of all streams, and whose they are."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.allocation import Allocation, allocate
from design.checks import Array


@dataclass(frozen=True, eq=False)
class Design:
    """One symbol interval is y = S d + w, with E|d_m|² = powers[m].

    `sequences` is S, (N, M), each column of squared norm N. `users` (M,) gives each stream's
    owner, from 0. `allocation` is the optimum that the design is judged against. `redesign`,
    where there is one, makes the same kind of design for other user powers.
    """

    sequences: Array
    powers: Array
    users: Array
    allocation: Allocation
    redesign: "Callable[[Array], Design] | None" = field(default=None, repr=False)

    @property
    def gain(self) -> int:
        """N, the chips in a symbol interval."""
        return len(self.sequences)

    @property
    def user_count(self) -> int:
        """K, users without streams included."""
        return len(self.allocation.powers)

    @property
    def matrix(self) -> Array:
        """S P^½, (N, M): the chips that each unit-power symbol sends."""
        return np.asarray(self.sequences * np.sqrt(self.powers))

    def per_user(self, stream_values: ArrayLike) -> Array:
        """Add (M,) values up by owner, to (K,)."""
        return np.bincount(
            self.users,
            checks.per_stream(stream_values, "stream_values", len(self.users)),
            self.user_count,
        )


def check_design(given: object) -> None:
    checks.instance(
        given, "design", Design, "a design.Design, such as from_sequences(matrix, powers)"
    )


def from_sequences(
    sequences: ArrayLike,
    powers: ArrayLike,
    users: ArrayLike | None = None,
    max_codes: ArrayLike | None = None,
    *,
    chips: str | None = None,
) -> Design:
    """A design from any (N, M) sequences, which are scaled to squared norm N.

    `powers` (M,) are per stream. By default each stream is a user, and each user's code limit
    is the number of its streams. For a matrix of zeros and ones, `chips` says what they are:
    "bits" (0 is sent as +1 and 1 as −1) or "on-off".
    """
    matrix = checks.complex_numbers(sequences, "sequences")
    if matrix.ndim != 2 or matrix.size == 0:
        raise ValueError(f"sequences must be a chips × streams matrix, got shape {matrix.shape}")
    gain, streams = matrix.shape
    checks.matrix_size(gain, streams)
    matrix = _as_chips(matrix, chips)
    norms = np.linalg.norm(matrix, axis=0)
    checks.require(np.isfinite(norms) & (norms > 0), "sequences", "of finite, nonzero norm", norms)
    stream_powers = checks.power_profile(powers)
    owners = np.arange(streams) if users is None else checks.numbers(users, "users")
    for name, values in (("powers", stream_powers), ("users", owners)):
        if values.shape != (streams,):
            raise ValueError(
                f"{name} must have one value for each of the {streams} sequences, "
                f"got shape {values.shape}"
            )
    valid = (owners >= 0) & (owners < checks.MAX_STREAMS) & (owners == np.floor(owners))
    checks.require(valid, "users", f"whole numbers from 0 to {checks.MAX_STREAMS - 1}", owners)
    owners = owners.astype(int)
    user_count = max(
        owners.max() + 1, 0 if max_codes is None else checks.numbers(max_codes, "max_codes").size
    )
    codes = np.bincount(owners, minlength=user_count)
    limits = np.maximum(codes, 1) if max_codes is None else max_codes
    allocation = allocate(np.bincount(owners, stream_powers, user_count), gain, limits)
    enough = codes <= allocation.max_codes
    checks.require(enough, "max_codes", "at least each user's number of sequences", limits)
    # Streams are grouped by user, and one without power is not sent.
    kept = np.argsort(owners, kind="stable")
    kept = kept[stream_powers[kept] > 0]
    scaled = matrix * (np.sqrt(gain) / norms)
    return Design(scaled[:, kept], stream_powers[kept], owners[kept], allocation)


def _as_chips(matrix: Array, chips: str | None) -> Array:
    is_binary = np.isin(matrix, (0, 1)).all()
    if chips is not None and checks.one_of(chips, "chips", ("bits", "on-off")) == "bits":
        if not is_binary:
            raise ValueError("chips is 'bits', but the sequences are not all zeros and ones")
        return np.asarray(1 - 2 * matrix)
    # Ones that never share a chip are slots, and mean what they say.
    if chips is None and is_binary and not matrix.all() and matrix.sum(axis=1).max() > 1:
        raise ValueError(
            "sequences of zeros and ones could be bits or on/off chips: give chips='bits' to send "
            "0 as +1 and 1 as -1, or chips='on-off' (in a scenario, design.chips)"
        )
    return matrix


def from_correlated(
    sequences: list[Array], covariances: list[Array], max_codes: ArrayLike | None = None
) -> Design:
    """Independent streams that send the same signal covariance as correlated ones (Lemma 1).

    User k sends S_k d_k with S_k (N, n_k) and E[d_k d_kᴴ] = P_k (n_k, n_k). With P_k = V Λ Vᴴ,
    the new sequences are the columns of S_k V, and their powers Λ ‖S_k v‖²/N.
    """
    for name, matrices in (("sequences", sequences), ("covariances", covariances)):
        checks.instance(
            matrices, name, list | tuple | np.ndarray, "a list with a matrix for each user"
        )
    if len(sequences) != len(covariances):
        raise ValueError(
            f"covariances must have one matrix for each of the {len(sequences)} in sequences, "
            f"got {len(covariances)}"
        )
    columns, users = [], []
    for user, (own, covariance) in enumerate(zip(sequences, covariances, strict=True)):
        own = np.atleast_2d(checks.complex_numbers(own, "sequences"))
        covariance = checks.complex_numbers(covariance, "covariances")
        name, codes = f"covariances[{user}]", own.shape[-1]
        tiny = 1e-12 * np.abs(covariance).max()
        if covariance.shape != (codes, codes) or not np.allclose(
            covariance, covariance.conj().T, rtol=0, atol=tiny
        ):
            raise ValueError(
                f"{name} must be Hermitian, {codes} × {codes}, got {checks.shown(covariance)}"
            )
        values, vectors = np.linalg.eigh(covariance)
        checks.require(values >= -tiny, f"the eigenvalues of {name}", "from 0 up", values)
        columns.append(own @ vectors * np.sqrt(np.where(values > tiny, values, 0)))
        users += [user] * codes
    matrix = np.hstack(columns)
    powers = np.mean(np.abs(matrix) ** 2, axis=0)
    return from_sequences(
        np.where(powers > 0, matrix, 1.0), powers, users, max_codes, chips="on-off"
    )
