"""The long LDPC codes as a family of rates: bit-interleaved, or multilevel where that pays."""

from math import sqrt

from txrx.coding.families.family import Format
from txrx.coding.families.nr_family import NrFamily
from txrx.coding.families.thresholds import Waterfall, margin
from txrx.coding.ldpc.long_ldpc import LONG_ITERATIONS, LongCodec
from txrx.coding.ldpc.syndrome import SyndromeCode
from txrx.coding.shaping.amplitudes import matcher_for
from txrx.coding.shaping.multilevel import CHECKSUM_BITS, MultilevelCoder
from txrx.coding.stream_coder import StreamCoder

TABLE, MEASURED_BITS, MEASURED_SYNDROME_LENGTH = "long_thresholds.csv", 44_000, 131_072
SYNDROME_KEY = (0, 0, 0, 0)
CAUTION, EXTRA_SPREAD, LEAST_SPREAD = 0.006, 1.15, 0.012


class LongFamily(NrFamily):
    name, codec = "long-ldpc", LongCodec
    usual_span, shortest_span, usual_iterations = 65_536, 4096, LONG_ITERATIONS
    interference_margin_db, shaped_margin_db = 0.35, 0.03

    def coder(self, chosen: Format, scatter: bool) -> StreamCoder:
        if not chosen.syndrome:
            return super().coder(chosen, scatter)
        width = chosen.span * chosen.alphabet.parts
        lowest = LongCodec(
            chosen.word_bits, width, 1, self.crc, None, self.decoder, self.iterations
        )
        second = SyndromeCode(width, chosen.syndrome, self.decoder, self.iterations)
        return MultilevelCoder(chosen.alphabet, lowest, second)

    def payload(self, chosen: Format) -> int:
        if not chosen.syndrome:
            return super().payload(chosen)
        free = chosen.word_bits - chosen.syndrome - CHECKSUM_BITS * self.crc
        return matcher_for(chosen.alphabet, chosen.span).k + free if free >= 0 else 0

    def syndrome_waterfall(self, n: int, size: int) -> Waterfall:
        centre, spread = margin(TABLE, SYNDROME_KEY, n, 1 - size / n)
        return _scaled(centre, spread, MEASURED_SYNDROME_LENGTH / n, 3 * CAUTION)

    def measured(self, key: tuple[int, ...], bits: int, rate: float) -> Waterfall:
        return _scaled(*margin(TABLE, key, bits, rate), MEASURED_BITS / bits, CAUTION)


def _scaled(centre: float, spread: float, shorter: float, caution: float) -> Waterfall:
    """The spread falls as 1/√length. Codes shorter than those measured also need a little more."""
    spread = max(spread, LEAST_SPREAD)
    own = spread * sqrt(shorter)
    return Waterfall(centre + 0.5 * max(own - spread, 0), EXTRA_SPREAD * own, caution)
