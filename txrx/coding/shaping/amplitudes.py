"""Probabilistic amplitude shaping (Böcherer, Steiner and Schulte, 2015).

The label bits on which the probabilities depend come from a matcher, and are systematic bits of
the code. The other label bits are uniform: they carry its parity, and further message bits.
"""

from functools import lru_cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import entr, softmax

from design.checks import Array
from txrx.coding.ldpc.nr_ldpc import NrCodec
from txrx.coding.patterns import pattern
from txrx.coding.shaping.matcher import Matcher
from txrx.coding.stream_coder import BitInterleavedCoder, pack
from txrx.modulation.alphabet import Alphabet
from txrx.numerics.indexing import gather

SHORTEST_SHAPED = 1056


@lru_cache(maxsize=64)
def is_gray_grid(alphabet: Alphabet) -> bool:
    """Whether each part is uniform PAM with reflected Gray labels, in either direction."""
    levels, places = alphabet.levels, np.arange(len(alphabet.levels))
    in_line = levels[places ^ (places >> 1)]
    even = np.allclose(in_line, np.linspace(in_line[0], -in_line[0], len(levels)))
    return bool(even and not (alphabet.is_shaped or np.iscomplexobj(levels)))


@lru_cache(maxsize=4096)
def maxwell_boltzmann(uniform: Alphabet, deficit: float, span: int, low_bits: int = 0) -> Alphabet:
    """PAM or QAM with p(a) ∝ exp(−ν a²) on each axis, `deficit` bits below full entropy.

    Neighbours that differ only in the last `low_bits` are equally likely, which leaves more room
    for parity. The probabilities are rounded to counts over a block of `span` symbols.
    """
    # The first bit of a Gray label is the sign, and the others give the amplitude.
    amplitudes = uniform.levels[: len(uniform.levels) // 2]
    energies = np.mean(amplitudes.reshape(-1, 2**low_bits) ** 2, axis=1)
    entropy = np.log(len(energies)) - deficit * np.log(2)
    nu = brentq(lambda nu: entr(softmax(-nu * energies)).sum() - entropy, 0, 1e4)
    counts = _counts(softmax(-nu * energies), span * uniform.parts)
    return uniform.weighted(np.tile(counts.repeat(2**low_bits), 2))


def shaped_bits(alphabet: Alphabet, span: int) -> int:
    """How many of a block's label bits come from the matcher."""
    return (alphabet.part_bits - len(alphabet.uniform_bits)) * span * alphabet.parts


@lru_cache(maxsize=1024)
def matcher_for(alphabet: Alphabet, span: int) -> Matcher:
    """Its symbols are the shaped label bits, read as a number."""
    marginal = alphabet.prior.reshape((2,) * alphabet.part_bits).sum(axis=alphabet.uniform_bits)
    return Matcher(tuple(_counts(marginal.ravel(), span * alphabet.parts).tolist()))


def matcher_loss(alphabet: Alphabet, span: int) -> float:
    """The entropy less what is really carried, in bits per symbol."""
    if not alphabet.is_shaped:
        return 0.0
    uniform = len(alphabet.uniform_bits) * alphabet.parts
    return alphabet.entropy - uniform - matcher_for(alphabet, span).k / span


def _counts(probabilities: Array, total: int) -> Array:
    exact = probabilities * total
    counts = np.floor(exact + 1e-9).astype(int)
    counts[np.argsort(counts - exact)[: total - counts.sum()]] += 1
    return np.asarray(counts)


class ShapedCoder(BitInterleavedCoder):
    def __init__(self, alphabet: Alphabet, codec: NrCodec, scatter: bool = False) -> None:
        sources = codec.sources()
        shaped = np.setdiff1d(np.arange(alphabet.part_bits), alphabet.uniform_bits)
        planes = _lay_out(sources, alphabet.part_bits, shaped, codec.segments)
        planes = _scattered(planes, alphabet.parts) if scatter else planes
        super().__init__(alphabet, codec, planes)
        self._matcher, self._shaped_planes = matcher_for(alphabet, self.span), len(shaped)
        matched = sources[planes[shaped].ravel()]
        free = np.setdiff1d(np.arange(codec.k), matched)
        self._from_word = np.concatenate([matched, free]).astype(np.uint32)
        self._to_word = np.argsort(self._from_word).astype(np.uint32)
        self.k = self._matcher.k + len(free)

    def to_words(self, messages: Array) -> Array:
        symbols = self._matcher.match(messages[:, : self._matcher.k])
        planes = [(symbols >> shift) & 1 for shift in reversed(range(self._shaped_planes))]
        return gather(np.hstack([*planes, messages[:, self._matcher.k :]]), self._to_word)

    def to_messages(self, words: Array) -> Array:
        levels, width = self._shaped_planes, self.shape[1]
        planes, free = np.split(gather(words, self._from_word), [levels * width], axis=1)
        return np.hstack([self._matcher.dematch(pack(planes.reshape(-1, levels, width))), free])


def _lay_out(sources: Array, levels: int, shaped: Array, segments: int) -> Array:
    """Planes of coded bits, in which the `shaped` ones are copies of the word's bits."""
    width = len(sources) // levels
    systematic = np.flatnonzero(sources >= 0)
    pieces = zip(
        np.array_split(systematic, segments),
        np.array_split(np.arange(len(shaped) * width), segments),
        strict=True,
    )
    chosen = np.concatenate([own[: len(wanted)] for own, wanted in pieces])
    planes = np.empty((levels, width), int)
    planes[shaped] = chosen.reshape(width, -1).T
    # In each segment the weakest levels come last, on the parity that the decoder leans on least.
    rest = np.setdiff1d(np.arange(len(sources)), chosen)
    within = np.concatenate([np.arange(len(own)) for own in np.array_split(rest, segments)])
    by_level = rest[np.argsort(within, kind="stable")].reshape(-1, width)
    planes[np.setdiff1d(np.arange(levels), shaped)] = np.sort(by_level, axis=1)
    return planes


def _scattered(planes: Array, parts: int) -> Array:
    """Interleaved over time, with a symbol's bits dealt evenly to the segments.

    Each segment then meets nearly the same fades, and none is unluckier than the block.
    """
    levels, width = planes.shape
    offsets = np.arange(levels)[:, None, None] / levels + np.arange(parts)
    places = pattern().permutation(width // parts)[:, None] + (offsets * (width // parts)).astype(
        int
    )
    return np.take_along_axis(planes, places.reshape(levels, -1) % width, axis=1)
