"""The long LDPC codes as a family of rates: bit-interleaved, or multilevel where that pays."""

from math import sqrt

from txrx.coding.families.family import Format
from txrx.coding.families.nr_family import NrFamily
from txrx.coding.families.thresholds import Waterfall, decoding_threshold
from txrx.coding.ldpc.long_ldpc import LONG_ITERATIONS, LongCodec
from txrx.coding.ldpc.syndrome import SyndromeCode
from txrx.coding.shaping.amplitudes import matcher_for
from txrx.coding.shaping.multilevel import CHECKSUM_BITS, MultilevelCoder
from txrx.coding.stream_coder import StreamCoder

TABLE = "long_thresholds.csv"
# The table measures the long code at one length, in bits before encoding.
MEASURED_BITS = 44_000
# It measures the syndrome code at one length, in bits of level 1.
MEASURED_SYNDROME_LENGTH = 131_072
# The key of the syndrome code's rows, which no constellation has.
SYNDROME_KEY = (0, 0, 0, 0)

# The rest are allowances for errors of the forecast. Larger ones cost rate, and smaller ones risk
# missing the target BLER. This one is added to thresholds, on the scale of logit(J).
CAUTION = 0.006
# The same for the syndrome code, whose rate is so near 1 that caution costs few bits.
SYNDROME_CAUTION = 3 * CAUTION
# The standard deviation is multiplied by this, for a tail longer than a normal one.
DEVIATION_FACTOR = 1.15
# A floor under the measured standard deviation, on the scale of logit(J), as it is from few blocks.
MIN_DEVIATION = 0.012
# For a code shorter than was measured, the threshold rises by this share of the deviation's growth.
SHORTENING_PENALTY = 0.5


class LongFamily(NrFamily):
    """The long LDPC codes. `RateCompatible` describes the attributes."""

    name = "long-ldpc"
    codec = LongCodec
    # Longer blocks come nearer to capacity, but a run then has fewer of them.
    usual_span = 65_536
    # The usual block of the 5G NR code. The long code is not meant for shorter ones.
    shortest_span = 4096
    usual_iterations = LONG_ITERATIONS
    # A steeper waterfall forgives less, and this must cover strong BPSK as interference.
    interference_margin_db = 0.35
    shaped_margin_db = 0.03

    def coder(self, chosen: Format, interleave_over_time: bool) -> StreamCoder:
        if not chosen.syndrome:
            return super().coder(chosen, interleave_over_time)
        # Multilevel formats are chosen only for a steady SNR, and have no interleaver.
        level_length = chosen.span * chosen.alphabet.parts
        level0_codec = LongCodec(
            chosen.word_bits,
            level_length,
            crc=self.crc,
            decoder=self.decoder,
            iterations=self.iterations,
        )
        level1_code = SyndromeCode(level_length, chosen.syndrome, self.decoder, self.iterations)
        return MultilevelCoder(chosen.alphabet, level0_codec, level1_code)

    def payload(self, chosen: Format) -> int:
        if not chosen.syndrome:
            return super().payload(chosen)
        free_bits = chosen.word_bits - chosen.syndrome
        if self.crc:
            free_bits -= CHECKSUM_BITS
        if free_bits < 0:
            return 0
        return matcher_for(chosen.alphabet, chosen.span).k + free_bits

    def syndrome_waterfall(self, n: int, syndrome_bits: int) -> Waterfall:
        """The waterfall of level 1, when a syndrome of so many bits protects its n bits."""
        rate = 1 - syndrome_bits / n
        centre, deviation = decoding_threshold(TABLE, SYNDROME_KEY, n, rate)
        return _at_other_length(centre, deviation, MEASURED_SYNDROME_LENGTH / n, SYNDROME_CAUTION)

    def segment_waterfall(self, key: tuple[int, ...], bits: int, rate: float) -> Waterfall:
        centre, deviation = decoding_threshold(TABLE, key, bits, rate)
        return _at_other_length(centre, deviation, MEASURED_BITS / bits, CAUTION)


def _at_other_length(
    centre: float, measured_deviation: float, times_shorter: float, caution: float
) -> Waterfall:
    """Carry a measured threshold over to a code that is `times_shorter` than the one measured.

    A block's information is a mean over its bits, so its standard deviation falls as 1/√length.
    Shorter codes also need a little more on average. Longer ones are given no credit for needing
    less.
    """
    measured_deviation = max(measured_deviation, MIN_DEVIATION)
    deviation = measured_deviation * sqrt(times_shorter)
    penalty = SHORTENING_PENALTY * max(deviation - measured_deviation, 0)
    return Waterfall(centre + penalty, DEVIATION_FACTOR * deviation, caution)
