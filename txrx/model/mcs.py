"""The modulation and coding scheme (MCS): what each stream sends."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.coding.stream_coder import StreamCoder
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.modem import Modem


class Losses(NamedTuple):
    """What a choice is expected to leave unused, in bits per symbol.

    Backing off for bad fades costs Gaussian streams `gaussian_outage`, and this alphabet `outage`.
    """

    gaussian_outage: float = 0.0
    outage: float = 0.0
    matcher: float = 0.0
    margin: float = 0.0
    steps: float = 0.0


@dataclass(frozen=True, eq=False)
class Mcs:
    """Each stream's alphabet, None if it is Gaussian, and on a coded link its coder.

    Chosen rates come with the `losses` that they expect, streams left `silent`, and perhaps the
    decoding `order` that they rely on. It `is_hopeless` if a stream sends at a rate that is
    expected to miss the target.
    """

    alphabets: tuple[Alphabet | None, ...]
    coders: tuple[StreamCoder, ...] = ()
    losses: tuple[Losses, ...] = ()
    silent: Array | None = None
    order: Array | None = None
    is_hopeless: bool = False

    @classmethod
    def coded(cls, coders: list[StreamCoder]) -> "Mcs":
        own = tuple(coder.scrambled(stream) for stream, coder in enumerate(coders))
        return cls(tuple(coder.alphabet for coder in coders), own)

    @cached_property
    def bits(self) -> Array:
        """(M,) message bits per interval; NaN for Gaussian streams."""
        if self.coders:
            return np.array([coder.k / coder.span for coder in self.coders])
        return np.array([each.bits if each else np.nan for each in self.alphabets], float)

    @cached_property
    def information_per_bit(self) -> Array:
        """(M,): 1, but less for the labels of uncoded points that are not equally likely."""
        if self.coders:
            return np.ones(len(self.coders))
        return np.array([each.entropy / each.bits if each else 1.0 for each in self.alphabets])

    @cached_property
    def by_alphabet(self) -> dict[Alphabet | None, Array]:
        """The streams that use each alphabet."""
        streams: dict[Alphabet | None, list[int]] = {}
        for stream, alphabet in enumerate(self.alphabets):
            streams.setdefault(alphabet, []).append(stream)
        return {alphabet: np.array(own) for alphabet, own in streams.items()}

    @cached_property
    def modems(self) -> tuple[Modem | None, ...]:
        modems = {each: Modem(each) if each else None for each in self.by_alphabet}
        return tuple(modems[each] for each in self.alphabets)
