"""The joint hypotheses of a group of non-orthogonal streams, and their likelihoods."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from design.algebra import hermitian
from design.checks import Array
from txrx.modulation.alphabet import Alphabet
from txrx.numerics.groups import ORTHOGONAL

ENTRIES_AT_ONCE = 2**18


@dataclass(frozen=True, eq=False)
class Group:
    """Columns of one group, with `gram` = HᴴH/σ², (B, m, m).

    With z = Hᴴy/σ², the log-likelihood of symbols x is weight · (2 Re zᴴx − xᴴ gram x). If the
    group is `split`, the real and imaginary axes are two separate problems of that form.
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
        return prod(2 ** (m.part_bits if self.split else m.bits) for m in self.alphabets)

    def axes(self, values: Array) -> list[Array]:
        """The group's columns of (B, T, M) values, once for each separate problem."""
        own = values[..., self.columns]
        return [own.real, own.imag] if self.split else [own]

    def log_likelihoods(self, matched: Array) -> Iterator[tuple[tuple[slice, slice], Array]]:
        """For pieces of matched (B, T, m), each hypothesis's log-likelihood plus log-prior."""
        points, priors = zip(*self.constellations, strict=True)
        symbols = np.reshape(np.meshgrid(*points, indexing="ij"), (len(points), -1))
        prior = np.prod(np.meshgrid(*priors, indexing="ij"), axis=0).ravel()
        log_prior, energies = np.log(np.maximum(prior, 1e-300)), _quadratic_form(symbols)
        doubled = 2 * self.weight * symbols
        for blocks, times in pieces(matched.shape, len(prior)):
            if times.start == 0:
                bias = (log_prior - energies(self.weight * self.gram[blocks]))[:, None]
            own = matched[blocks, times]
            metrics = _real_inner(own.reshape(-1, len(symbols)), doubled).reshape(
                *own.shape[:2], -1
            )
            metrics += bias
            yield (blocks, times), metrics


def _real_inner(rows: Array, columns: Array) -> Array:
    """Re(conj(rows) @ columns), as one real product."""
    if np.iscomplexobj(rows) and np.iscomplexobj(columns):
        return np.asarray(
            np.hstack([rows.real, rows.imag]) @ np.vstack([columns.real, columns.imag])
        )
    return np.asarray(rows.real @ columns.real)


def _quadratic_form(symbols: Array) -> Callable[[Array], Array]:
    """From (B, m, m) matrices G to xᴴGx for each column x of `symbols`, (B, Q)."""
    if len(symbols) * symbols.size > ENTRIES_AT_ONCE:
        return lambda gram: np.sum(symbols.conj() * (gram @ symbols), axis=1).real
    pairs = (symbols[:, None] * symbols.conj()).reshape(-1, symbols.shape[1])
    return lambda gram: _real_inner(gram.reshape(len(gram), -1), pairs)


def make_group(
    matrix: Array, noise: float, columns: Array, alphabets: Sequence[Alphabet | None], baseband: str
) -> Group:
    own = [alphabet for column in columns if (alphabet := alphabets[column]) is not None]
    gram = hermitian(matrix[..., columns]) @ matrix[..., columns] / noise
    scale = np.sqrt(np.einsum("bmm->bm", gram).real)
    is_real = np.all(np.abs(gram.imag) <= ORTHOGONAL * scale[:, None] * scale[..., None])
    split = bool(is_real) and all(alphabet.parts == 2 for alphabet in own)
    return Group(
        columns, own, gram.real if split else gram, 0.5 if baseband == "real" else 1, split
    )


def pieces(shape: tuple[int, ...], cost: int) -> Iterator[tuple[slice, slice]]:
    """Slices of the (B, T) samples, small enough to keep `cost` entries for each."""
    samples = max(1, ENTRIES_AT_ONCE // cost)
    blocks = max(1, samples // shape[1])
    for block in range(0, shape[0], blocks):
        for time in range(0, shape[1], samples):
            yield slice(block, block + blocks), slice(time, time + samples)
