"""What a link needs of its code: a coder for each stream and, if it has many rates, a forecast."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from math import ceil
from typing import ClassVar, NamedTuple

from txrx.coding.code import Codec
from txrx.coding.families.thresholds import Waterfall
from txrx.coding.patterns import pattern
from txrx.coding.stream_coder import BitInterleavedCoder, StreamCoder
from txrx.modulation.alphabet import Alphabet


class Format(NamedTuple):
    """The numbers that pick one coder from a family.

    Attributes:
        alphabet: The constellation, with its probabilities.
        word_bits: The bits that enter the code, before its CRC. With shaping, the message is
            shorter. In a multilevel format they are those of level 0.
        n: The coded bits in a block.
        syndrome: The bits in the syndrome of level 1, or 0 if the format is not multilevel.
    """

    alphabet: Alphabet
    word_bits: int
    n: int
    syndrome: int = 0

    @property
    def span(self) -> int:
        """The symbols in a block, of which the last may be padded."""
        return ceil(self.n / self.alphabet.bits)


class CodeFamily(ABC):
    """The codes that a link's streams may use.

    Attributes:
        name: What the user called it.
        is_open: Whether the rates are left to be chosen for each stream.
        interleave: Whether each stream has an interleaver of its own.
    """

    name: str
    interleave: bool
    is_open = False

    @property
    def label(self) -> str:
        """The name as it appears in results."""
        return self.name

    @abstractmethod
    def fixed_coder(
        self, alphabet: Alphabet, slot_length: int, interleave_over_time: bool
    ) -> StreamCoder:
        """The coder for a stream whose rate is given, and not chosen.

        Args:
            alphabet: The stream's constellation.
            slot_length: The intervals in a slot, to which the length of a block may be fitted.
            interleave_over_time: Whether the SINR can vary within a block, so that neighbouring
                coded bits should be sent far apart.
        """


@dataclass(frozen=True, eq=False)
class SingleCode(CodeFamily):
    """Any one code, through a pseudo-random bit interleaver, which always interleaves over time."""

    name: str
    codec: Codec
    interleave: bool

    def fixed_coder(
        self, alphabet: Alphabet, slot_length: int, interleave_over_time: bool
    ) -> StreamCoder:
        if alphabet.is_shaped:
            raise ValueError(
                f"modulation {alphabet.name!r} has unequal probabilities, "
                "which need 'ldpc' or 'long-ldpc'"
            )
        span = ceil(self.codec.n / alphabet.bits)
        placement = pattern().permutation(span * alphabet.bits)
        return BitInterleavedCoder(alphabet, self.codec, placement)


@dataclass(frozen=True)
class RateCompatible(CodeFamily):
    """Codes of any rate and length. The fields are those of `Coding`.

    Attributes:
        usual_span: The intervals in a block by default, before it is fitted to the slots.
        shortest_span: The intervals in the shortest fade that gets rates of its own by default.
        usual_iterations: The decoder's default limit, with which the thresholds were measured.
        interference_margin_db: What rate selection takes off an SINR that interference limits,
            since symbols can hurt more than Gaussian noise of the same power.
        shaped_margin_db: The same for interference that is shaped, and so nearly Gaussian.
    """

    rate: float | None
    block_length: int | None
    block_symbols: int | None
    target_bler: float
    shaping: bool
    crc: bool
    decoder: str
    iterations: int
    adapt_rates: bool | None
    interleave: bool
    usual_span: ClassVar[int]
    shortest_span: ClassVar[int]
    usual_iterations: ClassVar[int]
    interference_margin_db: ClassVar[float]
    shaped_margin_db: ClassVar[float]

    @property
    def is_open(self) -> bool:  # type: ignore[override]
        return self.rate is None or bool(self.adapt_rates)

    @property
    def label(self) -> str:
        if self.shaping:
            return f"{self.name}, shaped"
        return self.name

    @abstractmethod
    def coder(self, chosen: Format, interleave_over_time: bool) -> StreamCoder:
        """Build the coder of a format. `interleave_over_time` is as in `fixed_coder`."""

    @abstractmethod
    def word_bits(self, alphabet: Alphabet, n: int) -> int:
        """The most bits that, with their CRCs, stay within the fixed rate in n coded bits."""

    @abstractmethod
    def payload(self, chosen: Format) -> int:
        """The message bits in a block, or 0 if the format cannot be built."""

    @abstractmethod
    def waterfall(self, chosen: Format, fading: float) -> Waterfall | None:
        """The forecast of a format's block error rate, or None if its rate is too high to use.

        Args:
            chosen: The format.
            fading: How much the SNR varies within a block, from 0 (steady) to 1 (Rayleigh).
        """

    def span(self, slot_length: int) -> int:
        """The intervals in a block: as given, or else fitted to slots of `slot_length` intervals.

        A fitted block is a whole number of slots, or a whole fraction of one, near the usual span.
        """
        if self.block_symbols:
            return self.block_symbols
        if slot_length <= self.usual_span:
            if self.adapt_rates:
                return slot_length
            return slot_length * round(self.usual_span / slot_length)
        blocks_per_slot = slot_length // self.usual_span
        while slot_length % blocks_per_slot:
            blocks_per_slot -= 1
        return slot_length // blocks_per_slot

    def for_adaptive_design(self, coherence: int) -> "RateCompatible":
        """This family with blocks that suit a design for each fade of `coherence` intervals.

        A block size that was given is kept. Blocks fit in a fade where that leaves them long
        enough. Otherwise they are twice the usual length, as such a design's SINRs vary more than
        a fixed one's.
        """
        if self.block_symbols or self.block_length or self.adapt_rates:
            return self
        if coherence >= self.shortest_span and self.adapt_rates is None:
            return replace(self, adapt_rates=True)
        span = self.span(coherence)
        if span > coherence:
            return replace(self, block_symbols=2 * span)
        return self

    def length(self, alphabet: Alphabet, slot_length: int) -> int:
        """The coded bits in a block: as given, or else those that fill its span."""
        return self.block_length or self.span(slot_length) * alphabet.bits

    def fixed_coder(
        self, alphabet: Alphabet, slot_length: int, interleave_over_time: bool
    ) -> StreamCoder:
        n = self.length(alphabet, slot_length)
        chosen = Format(alphabet, self.word_bits(alphabet, n), n)
        return self.coder(chosen, interleave_over_time)
