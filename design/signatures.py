"""A design: the sequences and powers of all streams, and whose they are."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.allocation import Allocation, allocate
from design.checks import Array
from design.display import html_table

SHOWN_USERS = 20


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """One symbol interval is y = S d + w, with E|d_m|² = powers[m].

    `sequences` is S, (N, M), each column of squared norm N. `users` (M,) gives each stream's
    owner, from 0. `allocation` is the optimum that the design is judged against. `redesign`,
    where there is one, makes the same kind of design for other user powers.

    >>> import design
    >>> five = design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2)
    >>> five
    <Design: 5 users, 9 streams, gain 8, total power 65>
    >>> five.sequences.shape, five.users.tolist()
    ((8, 9), [0, 0, 1, 1, 2, 2, 3, 3, 4])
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

    def __repr__(self) -> str:
        sizes = f"{self.user_count} users, {len(self.users)} streams, gain {self.gain}"
        return f"<Design: {sizes}, total power {self.powers.sum():.6g}>"

    def _repr_html_(self) -> str:
        optimum, shown = self.allocation, min(self.user_count, SHOWN_USERS)
        lines: list[list[object]] = []
        for user in range(shown):
            own = [f"{power:.4g}" for power in self.powers[self.users == user]]
            numbers = (optimum.powers[user], optimum.max_codes[user], optimum.dimensions[user])
            listed = ", ".join(own[:6] + ["…"] * (len(own) > 6))
            lines.append([user, *(f"{x:.4g}" for x in numbers), optimum.sizes[user], listed])
        header = ["user", "power", "max codes", "dimensions", "size", "stream powers"]
        lines += [["…"] * len(header)] * (shown < self.user_count)
        return html_table(repr(self)[1:-1], header, lines)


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
    """A design from any sequences.

    Args:
        sequences: (N, M), a column for each stream. They are scaled to squared norm N.
        powers: Each stream's power per chip, (M,).
        users: Each stream's owner, (M,), from 0. By default each stream is a user.
        max_codes: One limit or (K,); by default each user's number of streams.
        chips: What a matrix of zeros and ones holds: "bits" (0 is sent as +1 and 1 as −1) or
            "on-off".

    >>> from_sequences([[1, 1], [1, -1]], powers=[3, 1])
    <Design: 2 users, 2 streams, gain 2, total power 4>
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

    Args:
        sequences: The K matrices S_k.
        covariances: The K matrices P_k, in power per chip.
        max_codes: One limit or (K,); by default each user's number of sequences.

    >>> from_correlated([np.eye(2) * 2**0.5], [[[2, 1], [1, 2]]]).powers.round(6).tolist()
    [1.0, 3.0]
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
