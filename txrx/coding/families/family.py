"""What a link needs of its code: a coder for each stream and, if it has many rates, a forecast."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from txrx.coding.code import Codec
from txrx.coding.families.thresholds import Waterfall
from txrx.coding.patterns import pattern
from txrx.coding.stream_coder import BitInterleavedCoder, StreamCoder
from txrx.modulation.alphabet import Alphabet


class Format(NamedTuple):
    """`word_bits` enter a code of length `n`, which is sent on an `alphabet`.

    With a `syndrome` of that many bits it is multilevel, and the word is that of the lowest level.
    """

    alphabet: Alphabet
    word_bits: int
    n: int
    syndrome: int = 0

    @property
    def span(self) -> int:
        return -(-self.n // self.alphabet.bits)


class CodeFamily(ABC):
    name: str
    # Whether the rates are left to be chosen for each stream.
    is_open = False

    @property
    def label(self) -> str:
        """As it appears in results."""
        return self.name

    @abstractmethod
    def fixed_coder(self, alphabet: Alphabet, slot_length: int, scatter: bool) -> StreamCoder:
        """Blocks may be fitted to a snapshot's length. `scatter` interleaves over time."""


@dataclass(frozen=True, eq=False)
class SingleCode(CodeFamily):
    """Any one code, through a pseudo-random bit interleaver."""

    name: str
    codec: Codec

    def fixed_coder(self, alphabet: Alphabet, slot_length: int, scatter: bool) -> StreamCoder:
        if alphabet.is_shaped:
            raise ValueError(
                f"modulation {alphabet.name!r} has unequal probabilities, "
                "which need 'ldpc' or 'long-ldpc'"
            )
        placement = pattern().permutation(-(-self.codec.n // alphabet.bits) * alphabet.bits)
        return BitInterleavedCoder(alphabet, self.codec, placement)


@dataclass(frozen=True)
class RateCompatible(CodeFamily):
    """Codes of any rate and length. The fields are those of `Coding`."""

    rate: float | None
    block_length: int | None
    block_symbols: int | None
    target_bler: float
    shaping: bool
    crc: bool
    decoder: str
    iterations: int
    adapt_rates: bool | None
    usual_span: ClassVar[int]
    shortest_span: ClassVar[int]
    usual_iterations: ClassVar[int]
    interference_margin_db: ClassVar[float]
    shaped_margin_db: ClassVar[float]  # for interference that is itself nearly Gaussian

    @property
    def is_open(self) -> bool:  # type: ignore[override]
        return self.rate is None or bool(self.adapt_rates)

    @property
    def label(self) -> str:
        return f"{self.name}, shaped" if self.shaping else self.name

    @abstractmethod
    def coder(self, chosen: Format, scatter: bool) -> StreamCoder: ...

    @abstractmethod
    def word_bits(self, alphabet: Alphabet, n: int) -> int:
        """The most bits that, with their CRCs, stay within the fixed rate."""

    @abstractmethod
    def payload(self, chosen: Format) -> int:
        """Message bits in a block; 0 if the format cannot be built."""

    @abstractmethod
    def waterfall(self, chosen: Format, fading: float) -> Waterfall | None:
        """When it decodes, if it ever does. `fading` is as in BlockSnrs."""

    def span(self, slot_length: int) -> int:
        """Intervals in a block: by default a size that fits the channel's slots."""
        usual = self.usual_span
        if self.block_symbols:
            return self.block_symbols
        if slot_length <= usual:
            return slot_length * (1 if self.adapt_rates else round(usual / slot_length))
        parts = next(n for n in range(slot_length // usual, 0, -1) if slot_length % n == 0)
        return slot_length // parts

    def for_adaptive_design(self, coherence: int) -> "RateCompatible":
        """With blocks that suit a design for each fade, unless their size was given.

        Blocks fit in a fade where that leaves them long enough. Otherwise they are twice the usual
        length, as such a design's SINRs scatter more than a fixed one's.
        """
        if self.block_symbols or self.block_length or self.adapt_rates:
            return self
        if coherence >= self.shortest_span and self.adapt_rates is None:
            return replace(self, adapt_rates=True)
        span = self.span(coherence)
        return replace(self, block_symbols=2 * span) if span > coherence else self

    def length(self, alphabet: Alphabet, slot_length: int) -> int:
        return self.block_length or self.span(slot_length) * alphabet.bits

    def fixed_coder(self, alphabet: Alphabet, slot_length: int, scatter: bool) -> StreamCoder:
        n = self.length(alphabet, slot_length)
        return self.coder(Format(alphabet, self.word_bits(alphabet, n), n), scatter)
