"""The modulation and coding scheme (MCS): what each stream sends."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.coding.interleaved import InterleavedCoder
from txrx.coding.stream_coder import StreamCoder
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.modem import Modem


class Losses(NamedTuple):
    """What a choice is expected to leave unused, in bits per symbol.

    txrx/adaptation/expected_losses.py shows how they are told apart.

    Attributes:
        gaussian_outage: What backing off for bad fades would cost Gaussian symbols.
        outage: What it costs this alphabet.
        matcher: The rate loss of the distribution matcher, if the alphabet is shaped.
        margin: The cost of staying clear of the code's threshold, and of the forecast's margins.
        steps: The cost of rounding the payload down, and of having only a few constellations.
    """

    gaussian_outage: float = 0.0
    outage: float = 0.0
    matcher: float = 0.0
    margin: float = 0.0
    steps: float = 0.0


@dataclass(frozen=True, eq=False)
class Mcs:
    """The modulation and coding of all M streams.

    Attributes:
        alphabets: Each stream's alphabet, or None if it is Gaussian.
        coders: Each stream's coder; empty on an uncoded link.
        losses: What each stream is expected to leave unused; empty unless its rate was chosen.
        silent: (M,) true for the streams that send nothing; None if all send.
        order: (M,) the streams in the order of decoding that the rates rely on, if they do.
        is_hopeless: Whether a stream sends at a rate that is expected to miss the target BLER.
    """

    alphabets: tuple[Alphabet | None, ...]
    coders: tuple[StreamCoder, ...] = ()
    losses: tuple[Losses, ...] = ()
    silent: Array | None = None
    order: Array | None = None
    is_hopeless: bool = False

    @classmethod
    def coded(cls, coders: list[StreamCoder], interleave: bool) -> "Mcs":
        """From a coder for each stream. Streams may share one, as each gets its own scrambling."""
        own = [coder.scrambled(stream) for stream, coder in enumerate(coders)]
        if interleave:
            own = [InterleavedCoder(coder, stream) for stream, coder in enumerate(own)]
        alphabets = tuple(coder.alphabet for coder in coders)
        return cls(alphabets, tuple(own))

    @cached_property
    def bits(self) -> Array:
        """(M,) message bits per interval; NaN for Gaussian streams."""
        if self.coders:
            return np.array([coder.k / coder.span for coder in self.coders])
        bits = np.full(len(self.alphabets), np.nan)
        for stream, alphabet in enumerate(self.alphabets):
            if alphabet:
                bits[stream] = alphabet.bits
        return bits

    @cached_property
    def information_per_bit(self) -> Array:
        """(M,) the entropy of a message bit.

        It is 1, but less for the labels of uncoded points that are not equally likely.
        """
        if self.coders:
            return np.ones(len(self.coders))
        information = np.ones(len(self.alphabets))
        for stream, alphabet in enumerate(self.alphabets):
            if alphabet:
                information[stream] = alphabet.entropy / alphabet.bits
        return information

    @cached_property
    def by_alphabet(self) -> dict[Alphabet | None, Array]:
        """The indices of the streams that use each alphabet."""
        stream_lists: dict[Alphabet | None, list[int]] = {}
        for stream, alphabet in enumerate(self.alphabets):
            stream_lists.setdefault(alphabet, []).append(stream)
        return {alphabet: np.array(streams) for alphabet, streams in stream_lists.items()}

    @cached_property
    def modems(self) -> tuple[Modem | None, ...]:
        """Each stream's alphabet in its public form. Streams with the same one share a modem."""
        modems = {alphabet: Modem(alphabet) if alphabet else None for alphabet in self.by_alphabet}
        return tuple(modems[alphabet] for alphabet in self.alphabets)
