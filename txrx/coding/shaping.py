"""Probabilistic amplitude shaping (Böcherer, Steiner and Schulte, 2015) on the 5G NR code."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import entr, softmax

from design.checks import Array
from txrx.coding.matcher import Matcher
from txrx.coding.nr_ldpc import NrLdpc, segment
from txrx.coding.stream_coder import StreamCoder, pack, pattern
from txrx.modulation.modem import Modem
from txrx.numerics.indexing import gather

SHORTEST_SHAPED = 1056


@lru_cache(maxsize=1024)
def maxwell_boltzmann(name: str, deficit: float, span: int) -> Modem:
    """PAM or QAM with p(a) ∝ exp(−ν a²) on each axis, `deficit` bits below full entropy.

    The probabilities are rounded to counts over a block of `span` symbols.
    """
    uniform = Modem(name)
    energies = uniform._levels[: len(uniform._levels) // 2] ** 2
    entropy = (uniform._part_bits - 1 - deficit) * np.log(2)
    nu = brentq(lambda nu: entr(softmax(-nu * energies)).sum() - entropy, 0, 1e4)
    exact = softmax(-nu * energies) * span * uniform._parts
    counts = np.floor(exact).astype(int)
    counts[np.argsort(counts - exact)[: span * uniform._parts - counts.sum()]] += 1
    return Modem(name, tuple(counts.tolist()))


def shaped_payload(modem: Modem, word_bits: int, span: int) -> int:
    """Message bits of a block whose code takes `word_bits`; 0 if parity outnumbers the signs."""
    amplitude_bits = (modem._part_bits - 1) * span * modem._parts
    cut = segment(word_bits, span * modem.bits, base_graph=1)
    if (
        cut.bits < SHORTEST_SHAPED
        or word_bits - 2 * cut.z * cut.segments < amplitude_bits + cut.segments
    ):
        return 0
    return Matcher(modem._counts or ()).k + word_bits - amplitude_bits


class ShapedCoder(StreamCoder):
    """The matcher's amplitudes are systematic bits; signs are parity and further message bits."""

    def __init__(
        self, modem: Modem, word_bits: int, span: int, scatter: bool = False, **decoder: Any
    ) -> None:
        code = NrLdpc(word_bits, span * modem.bits, base_graph=1, **decoder)
        sources = code._sources()
        planes = _lay_out(sources, modem._part_bits, code._cut.segments)
        planes = pattern().permutation(planes, axis=1) if scatter else planes
        super().__init__(modem, code, planes)
        self._matcher = Matcher(modem._counts or ())
        amplitudes = sources[planes[1:].ravel()]
        free = np.setdiff1d(np.arange(word_bits), amplitudes)
        self._from_word = np.concatenate([amplitudes, free]).astype(np.uint32)
        self._to_word = np.argsort(self._from_word).astype(np.uint32)
        self.k = self._matcher.k + len(free)

    def to_words(self, messages: Array) -> Array:
        amplitudes = self._matcher.match(messages[:, : self._matcher.k])
        planes = [(amplitudes >> shift) & 1 for shift in range(self._shape[0] - 2, -1, -1)]
        return gather(np.hstack([*planes, messages[:, self._matcher.k :]]), self._to_word)

    def to_messages(self, words: Array) -> Array:
        levels, width = self._shape[0] - 1, self._shape[1]
        planes, free = np.split(gather(words, self._from_word), [levels * width], axis=1)
        return np.hstack([self._matcher.dematch(pack(planes.reshape(-1, levels, width))), free])


def _lay_out(sources: Array, levels: int, segments: int) -> Array:
    """Planes of coded bits, in which all but the signs are copies of the word's bits."""
    width = len(sources) // levels
    systematic = np.flatnonzero(sources >= 0)
    pieces = zip(
        np.array_split(systematic, segments),
        np.array_split(np.arange((levels - 1) * width), segments),
        strict=True,
    )
    chosen = np.concatenate([own[: len(wanted)] for own, wanted in pieces])
    amplitudes = chosen.reshape(width, levels - 1).T
    return np.vstack([np.setdiff1d(np.arange(len(sources)), chosen), amplitudes])
