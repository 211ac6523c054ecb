"""A design: the sequences and powers of all streams, and whose they are."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.allocation import Allocation, allocate
from design.checks import Array
from design.display import html_table

# The most users in a notebook's table, which keeps it to about one screen.
SHOWN_USERS = 20
# The most stream powers in a user's row of it, which keeps the row to one line.
SHOWN_STREAMS = 6
# As a fraction of a covariance's largest entry: an asymmetry or eigenvalue this small is rounding.
COVARIANCE_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """The sequences and powers of M streams, which belong to K users.

    One symbol interval is y = S d + w, with the symbols d and the noise w. Symbol m has the power
    `E|d_m|² = powers[m]`. Functions such as `optimal` and `from_sequences` make designs.

    Args:
        sequences: S, (N, M), with a column of squared norm N for each stream.
        powers: Each stream's power per chip, (M,).
        users: Each stream's owner, (M,), from 0.
        allocation: The optimum that the design is judged against.
        redesign: A function that makes the same kind of design for other user powers, (K,), or
            None if there is none.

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
        """Add up the values of each user's streams.

        Args:
            stream_values: A number for each stream, (M,), such as its rate.

        Returns:
            The sums, (K,). That of a user without streams is 0.
        """
        values = checks.per_stream(stream_values, "stream_values", len(self.users))
        return np.bincount(self.users, values, self.user_count)

    def __repr__(self) -> str:
        counts = f"{self.user_count} users, {len(self.users)} streams, gain {self.gain}"
        return f"<Design: {counts}, total power {self.powers.sum():.6g}>"

    def _repr_html_(self) -> str:
        header = ["user", "power", "max codes", "dimensions", "size", "stream powers"]
        rows = [self._table_row(user) for user in range(min(self.user_count, SHOWN_USERS))]
        if self.user_count > SHOWN_USERS:
            rows.append(["…"] * len(header))
        title = repr(self)[1:-1]  # without the angle brackets
        return html_table(title, header, rows)

    def _table_row(self, user: int) -> list[str]:
        stream_powers = [f"{power:.4g}" for power in self.powers[self.users == user]]
        if len(stream_powers) > SHOWN_STREAMS:
            stream_powers = [*stream_powers[:SHOWN_STREAMS], "…"]
        return [
            str(user),
            f"{self.allocation.powers[user]:.4g}",
            f"{self.allocation.max_codes[user]:.4g}",
            f"{self.allocation.dimensions[user]:.4g}",
            self.allocation.sizes[user],
            ", ".join(stream_powers),
        ]


def check_design(given: object) -> None:
    """Refuse anything but a `Design`, and say how to make one."""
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
        max_codes: The code limits of the optimum that the design is judged against, as one limit
            or (K,). By default they are each user's number of streams.
        chips: What a matrix of zeros and ones holds: "bits" (0 is sent as +1 and 1 as −1) or
            "on-off".

    Returns:
        A `Design` whose streams are sorted by user. Streams without power are left out.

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

    stream_powers, owners = _checked_streams(powers, users, streams)
    allocation = _allocation_for(stream_powers, owners, gain, max_codes)

    by_user = np.argsort(owners, kind="stable")
    sent = by_user[stream_powers[by_user] > 0]
    scaled = matrix * (np.sqrt(gain) / norms)
    return Design(scaled[:, sent], stream_powers[sent], owners[sent], allocation)


def _as_chips(matrix: Array, chips: str | None) -> Array:
    """The chips that a matrix stands for. Zeros and ones are refused if they are ambiguous."""
    is_binary = np.isin(matrix, (0, 1)).all()
    if chips is None:
        # Ones that never share a chip are time slots, and mean what they say.
        if is_binary and not matrix.all() and matrix.sum(axis=1).max() > 1:
            raise ValueError(
                "sequences of zeros and ones could be bits or on/off chips: give chips='bits' to "
                "send 0 as +1 and 1 as -1, or chips='on-off' (in a scenario, design.chips)"
            )
        return matrix
    if checks.one_of(chips, "chips", ("bits", "on-off")) == "on-off":
        return matrix
    if not is_binary:
        raise ValueError("chips is 'bits', but the sequences are not all zeros and ones")
    return np.asarray(1 - 2 * matrix)


def _checked_streams(
    powers: ArrayLike, users: ArrayLike | None, streams: int
) -> tuple[Array, Array]:
    """Each stream's power and owner, (M,)."""
    stream_powers = checks.power_profile(powers)
    owners = np.arange(streams) if users is None else checks.numbers(users, "users")
    for name, values in (("powers", stream_powers), ("users", owners)):
        if values.shape != (streams,):
            raise ValueError(
                f"{name} must have one value for each of the {streams} sequences, "
                f"got shape {values.shape}"
            )
    is_valid = (owners >= 0) & (owners < checks.MAX_STREAMS) & (owners == np.floor(owners))
    checks.require(is_valid, "users", f"whole numbers from 0 to {checks.MAX_STREAMS - 1}", owners)
    return stream_powers, owners.astype(int)


def _allocation_for(
    stream_powers: Array, owners: Array, gain: int, max_codes: ArrayLike | None
) -> Allocation:
    """The optimum for the same user powers, under limits that these streams keep to."""
    user_count = owners.max() + 1
    if max_codes is not None:
        # The limits may go on to users who have no streams.
        user_count = max(user_count, checks.numbers(max_codes, "max_codes").size)
    codes = np.bincount(owners, minlength=user_count)
    if max_codes is None:
        max_codes = np.maximum(codes, 1)
    user_powers = np.bincount(owners, stream_powers, user_count)
    allocation = allocate(user_powers, gain, max_codes)
    is_within = codes <= allocation.max_codes
    checks.require(is_within, "max_codes", "at least each user's number of sequences", max_codes)
    return allocation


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

    Returns:
        A `Design` with a stream for each eigenvector that carries power.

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
    columns = []
    users = []
    for user, (user_sequences, covariance) in enumerate(zip(sequences, covariances, strict=True)):
        user_columns = _decorrelated(user_sequences, covariance, f"covariances[{user}]")
        columns.append(user_columns)
        users += [user] * user_columns.shape[-1]
    matrix = np.hstack(columns)
    powers = np.mean(np.abs(matrix) ** 2, axis=0)
    # A column of zeros cannot be normalised. Any other can stand in, as it has no power.
    matrix = np.where(powers > 0, matrix, 1.0)
    return from_sequences(matrix, powers, users, max_codes, chips="on-off")


def _decorrelated(sequences: Array, covariance: Array, name: str) -> Array:
    """One user's S V Λ^½, (N, n), where its checked covariance is V Λ Vᴴ."""
    sequences = np.atleast_2d(checks.complex_numbers(sequences, "sequences"))
    covariance = checks.complex_numbers(covariance, "covariances")
    codes = sequences.shape[-1]
    rounding = COVARIANCE_TOLERANCE * np.abs(covariance).max()
    is_square = covariance.shape == (codes, codes)
    if not (is_square and np.allclose(covariance, covariance.conj().T, rtol=0, atol=rounding)):
        raise ValueError(
            f"{name} must be Hermitian, {codes} × {codes}, got {checks.shown(covariance)}"
        )
    eigenvalues, eigenvectors = np.linalg.eigh(covariance)
    checks.require(eigenvalues >= -rounding, f"the eigenvalues of {name}", "from 0 up", eigenvalues)
    amplitudes = np.sqrt(np.where(eigenvalues > rounding, eigenvalues, 0))
    return np.asarray(sequences @ eigenvectors * amplitudes)
