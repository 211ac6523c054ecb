"""The joint hypotheses of a group of non-orthogonal streams, and their likelihoods.

A hypothesis x gives each of the group's m columns a point. For y = Hx + n with complex noise of
variance σ², its log-likelihood is −‖y − Hx‖²/σ². Up to a term without x, that is

    2 Re zᴴx − xᴴGx,   with matched-filter outputs z = Hᴴy/σ² and the Gram matrix G = HᴴH/σ².

With real noise it is half of that. In shapes, B counts snapshots and Q hypotheses.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from design.algebra import hermitian
from design.checks import Array
from txrx.modulation.alphabet import LEAST_PROBABILITY, Alphabet
from txrx.numerics.groups import ORTHOGONAL

ENTRIES_AT_ONCE = 2**18  # 2 MiB of doubles: larger pieces take fewer calls, but leave the cache


@dataclass(frozen=True, eq=False)
class Group:
    """Columns that must be detected together.

    Attributes:
        columns: (m,) their places in the channel matrix.
        alphabets: The alphabet of each.
        gram: (B, m, m) G.
        weight: The log-likelihood's factor: 1 in complex baseband, and ½ in real.
        split: Whether the real and imaginary axes are two separate problems of the same form. They
            are if G is real and every alphabet has two parts, and each then has only √Q hypotheses.
    """

    columns: Array
    alphabets: list[Alphabet]
    gram: Array
    weight: float
    split: bool

    @property
    def constellations(self) -> list[tuple[Array, Array]]:
        """Each column's points and their probabilities, on one axis if the group is split."""
        if self.split:
            return [(alphabet.levels, alphabet.prior) for alphabet in self.alphabets]
        return [(alphabet.points, alphabet.probabilities) for alphabet in self.alphabets]

    @property
    def hypotheses(self) -> int:
        """How many there are, on one axis if the group is split."""
        if self.split:
            return prod(2**alphabet.part_bits for alphabet in self.alphabets)
        return prod(2**alphabet.bits for alphabet in self.alphabets)

    def axes(self, values: Array) -> list[Array]:
        """The group's columns of (B, T, M) values, once for each separate problem."""
        group_values = values[..., self.columns]
        if self.split:
            return [group_values.real, group_values.imag]
        return [group_values]

    def log_likelihoods(self, matched: Array) -> Iterator[tuple[tuple[slice, slice], Array]]:
        """Each hypothesis's log-likelihood plus its log-prior, a piece of the samples at a time.

        Args:
            matched: (B, T, m) z, for one of the `axes`.

        Yields:
            The piece's slices of B and T, and its (snapshots, times, Q) values. From one hypothesis
            to the next, the last column's label changes fastest.
        """
        points, priors = zip(*self.constellations, strict=True)
        members = len(points)
        symbols = np.reshape(np.meshgrid(*points, indexing="ij"), (members, -1))  # (m, Q)
        prior = np.prod(np.meshgrid(*priors, indexing="ij"), axis=0).ravel()  # (Q,)
        log_prior = np.log(np.maximum(prior, LEAST_PROBABILITY))
        energies_under = _quadratic_form(symbols)
        doubled_symbols = 2 * self.weight * symbols
        for snapshots, times in pieces(matched.shape, len(prior)):
            if times.start == 0:
                # What does not depend on z serves all the pieces of these snapshots.
                bias = log_prior - energies_under(self.weight * self.gram[snapshots])
            piece = matched[snapshots, times]
            metrics = _real_inner(piece.reshape(-1, members), doubled_symbols)
            metrics = metrics.reshape(*piece.shape[:2], -1)
            metrics += bias[:, None]
            yield (snapshots, times), metrics


def _real_inner(rows: Array, columns: Array) -> Array:
    """Re(conj(rows) @ columns), as one real product."""
    if np.iscomplexobj(rows) and np.iscomplexobj(columns):
        real_rows = np.hstack([rows.real, rows.imag])
        real_columns = np.vstack([columns.real, columns.imag])
        return np.asarray(real_rows @ real_columns)
    return np.asarray(rows.real @ columns.real)


def _quadratic_form(symbols: Array) -> Callable[[Array], Array]:
    """A function from (B, m, m) matrices G to (B, Q) xᴴGx, for each column x of `symbols`.

    xᴴGx = Re Σ conj(G_ij) x_i conj(x_j), which is one matrix product with a table of all the
    x_i conj(x_j). That table is used unless it would be too large.
    """
    members, hypotheses = symbols.shape
    if members**2 * hypotheses > ENTRIES_AT_ONCE:
        return lambda gram: np.sum(symbols.conj() * (gram @ symbols), axis=1).real
    pairs = (symbols[:, None] * symbols.conj()).reshape(-1, hypotheses)  # (m², Q)
    return lambda gram: _real_inner(gram.reshape(len(gram), -1), pairs)


def make_group(
    matrix: Array, noise: float, columns: Array, alphabets: Sequence[Alphabet | None], baseband: str
) -> Group:
    """The Group of some columns of a channel matrix.

    Args:
        matrix: (B, N, M) H.
        noise: The variance σ².
        columns: (m,) the group's columns, none of which may carry Gaussian symbols.
        alphabets: The alphabet of each of the M columns, or None for Gaussian symbols.
        baseband: "real" or "complex".
    """
    chosen = [alphabets[column] for column in columns]
    group_alphabets = [alphabet for alphabet in chosen if alphabet is not None]
    gram = hermitian(matrix[..., columns]) @ matrix[..., columns] / noise
    norms = np.sqrt(np.einsum("bmm->bm", gram).real)
    is_real = np.all(np.abs(gram.imag) <= ORTHOGONAL * norms[:, None] * norms[..., None])
    split = bool(is_real) and all(alphabet.parts == 2 for alphabet in group_alphabets)
    if split:
        gram = gram.real
    weight = 0.5 if baseband == "real" else 1
    return Group(columns, group_alphabets, gram, weight, split)


def pieces(shape: tuple[int, ...], cost: int) -> Iterator[tuple[slice, slice]]:
    """Cut samples into pieces that need about ENTRIES_AT_ONCE array entries at most.

    Args:
        shape: (B, T, ...), that of the samples.
        cost: The entries that one of the B · T samples needs.

    Yields:
        Slices of B and T: several whole snapshots, or a stretch of one.
    """
    snapshots, times = shape[:2]
    samples_at_once = max(1, ENTRIES_AT_ONCE // cost)
    snapshots_at_once = max(1, samples_at_once // times)
    for snapshot in range(0, snapshots, snapshots_at_once):
        for time in range(0, times, samples_at_once):
            yield slice(snapshot, snapshot + snapshots_at_once), slice(time, time + samples_at_once)
