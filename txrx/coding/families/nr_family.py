"""The 5G NR code as a family of rates, uniform or shaped."""

from typing import Any

import numpy as np

from txrx.coding.families.family import Format, RateCompatible
from txrx.coding.families.thresholds import Waterfall, decoding_threshold
from txrx.coding.ldpc.decoder import DEFAULT_ITERATIONS
from txrx.coding.ldpc.nr_ldpc import PUNCTURED_COLUMNS, NrCodec, Segmentation
from txrx.coding.patterns import pattern
from txrx.coding.shaping.amplitudes import SHORTEST_SHAPED, ShapedCoder, matcher_for, shaped_bits
from txrx.coding.stream_coder import BitInterleavedCoder, StreamCoder
from txrx.modulation.alphabet import Alphabet

TABLE = "thresholds.csv"
# The highest code rate that the tables measure. No higher one is chosen.
HIGHEST_RATE = 0.94
# The most label bits in a part that the tables measure, which are those of 64-PAM.
MOST_MEASURED_PART_BITS = 6
# The most uniform bits in a shaped label that they measure: the sign and two low bits.
MOST_MEASURED_UNIFORM_BITS = 3
# Added to thresholds, on the scale of logit(J), as room for the error of interpolation.
CAUTION = 0.012
# The measured standard deviation is multiplied by this, for a tail longer than a normal one.
DEVIATION_FACTOR = 1.1
# In bits, added before rounding down, so that rounding error cannot take one from a whole number.
BIT_TOLERANCE = 1e-9
# About how many bits enter base graph 1 for each payload bit that it sends: 22 columns for 20, and
# a little for the CRC. It serves only the advice in an error message.
BITS_PER_SYSTEMATIC_BIT = 1.11


class NrFamily(RateCompatible):
    """The LDPC codes of 5G NR. `RateCompatible` describes the attributes."""

    name = "ldpc"
    codec = NrCodec
    # Longer blocks gain little, since the standard cuts them into segments.
    usual_span = 4096
    # In shorter blocks, the CRC and the code's shortness take much of what adapting gains.
    shortest_span = 128
    usual_iterations = int(DEFAULT_ITERATIONS)
    # These are tuned: a larger margin costs rate, and a smaller one risks missing the target.
    interference_margin_db = 0.15
    shaped_margin_db = 0.15

    def coder(self, chosen: Format, interleave_over_time: bool) -> StreamCoder:
        alphabet, k, n, _ = chosen
        if alphabet.is_shaped:
            self._check_shaped(chosen)
            codec = self.codec(k, n, crc=self.crc, base_graph=1, **self._decoder_options)
            return ShapedCoder(alphabet, codec, interleave_over_time)
        coded_bits = np.arange(chosen.span * alphabet.bits)
        if n % alphabet.bits:
            # The standard's bit interleaver needs whole symbols, so these fill plane after plane.
            interleaver_rows = 1
            placement = coded_bits.reshape(alphabet.part_bits, -1)
        else:
            # It gives the bits of one symbol after another, which alternate between the parts.
            interleaver_rows = alphabet.bits
            by_symbol = coded_bits.reshape(chosen.span, alphabet.part_bits, alphabet.parts)
            placement = by_symbol.swapaxes(0, 1).reshape(alphabet.part_bits, -1)
        codec = self.codec(
            k, n, bits_per_symbol=interleaver_rows, crc=self.crc, **self._decoder_options
        )
        if interleave_over_time:
            placement = pattern().permutation(placement, axis=1)
        return BitInterleavedCoder(alphabet, codec, placement)

    def word_bits(self, alphabet: Alphabet, n: int) -> int:
        most_with_crcs = int((self.rate or 0) * n + BIT_TOLERANCE)
        for k in range(most_with_crcs, 0, -1):
            if self._segmentation(Format(alphabet, k, n)).total <= most_with_crcs:
                return k
        raise ValueError(
            f"rate × block length must be above the CRC's length, got {most_with_crcs}"
        )

    def payload(self, chosen: Format) -> int:
        if not chosen.alphabet.is_shaped:
            return chosen.word_bits
        segmentation = self._segmentation(chosen)
        matched_bits = shaped_bits(chosen.alphabet, chosen.span)
        # Matched bits must be sent as they are, which those in the punctured columns are not. One
        # more bit in each segment allows for their uneven shares.
        unusable_per_segment = PUNCTURED_COLUMNS * segmentation.z + 1
        systematic_bits = chosen.word_bits - unusable_per_segment * segmentation.segments
        if segmentation.bits < SHORTEST_SHAPED or systematic_bits < matched_bits:
            return 0
        free_bits = chosen.word_bits - matched_bits
        return matcher_for(chosen.alphabet, chosen.span).k + free_bits

    def waterfall(self, chosen: Format, fading: float) -> Waterfall | None:
        segmentation = self._segmentation(chosen)
        rate = segmentation.total / chosen.n
        if rate > HIGHEST_RATE:
            return None
        uniform_bits, part_bits = _measured_labels(chosen.alphabet)
        key = (uniform_bits, part_bits, segmentation.base_graph)
        # A key's first number is 0 for Gaussian noise alone, and 1 for Rayleigh fading.
        waterfall = self.segment_waterfall((0, *key), segmentation.bits, rate)
        # Only the shaping that is made for fading, with uniform low bits, was measured in it.
        if fading and uniform_bits > 1:
            faded = self.segment_waterfall((1, *key), segmentation.bits, rate)
            waterfall = waterfall._replace(
                centre=waterfall.centre + fading * (faded.centre - waterfall.centre),
                deviation=waterfall.deviation + fading * (faded.deviation - waterfall.deviation),
            )
        return waterfall._replace(segments=segmentation.segments)

    def segment_waterfall(self, key: tuple[int, ...], bits: int, rate: float) -> Waterfall:
        """The waterfall of one segment of so many `bits`, from the table's rows with that key."""
        centre, deviation = decoding_threshold(TABLE, key, bits, rate)
        return Waterfall(centre, DEVIATION_FACTOR * deviation, CAUTION)

    @property
    def _decoder_options(self) -> dict[str, Any]:
        return {"decoder": self.decoder, "iterations": self.iterations}

    def _check_shaped(self, chosen: Format) -> None:
        """Refuse a shaped format whose parity does not fit in the uniform label bits."""
        alphabet = chosen.alphabet
        subject = f"modulation {alphabet.name!r}"
        if not alphabet.uniform_bits:
            raise ValueError(
                f"{subject} cannot be coded: parity needs a label bit, such as a sign, on which "
                "the probabilities do not depend"
            )
        if chosen.n % alphabet.bits or not self.payload(chosen):
            shaped_share = 1 - len(alphabet.uniform_bits) / alphabet.part_bits
            lowest_rate = BITS_PER_SYSTEMATIC_BIT * shaped_share
            raise ValueError(
                f"{subject} has unequal probabilities, which need a code rate above "
                f"{lowest_rate:.2f}, and blocks of whole symbols with {SHORTEST_SHAPED} message "
                f"bits or more; got {chosen.word_bits} of {chosen.n} bits"
            )

    def _segmentation(self, chosen: Format) -> Segmentation:
        # Shaping needs high rates and few punctured bits, which base graph 1 has.
        base_graph = 1 if chosen.alphabet.is_shaped else None
        return self.codec.segment(chosen.word_bits, chosen.n, self.crc, base_graph)


def _measured_labels(alphabet: Alphabet) -> tuple[int, int]:
    """The table's `uniform_bits` (0 without shaping) and `levels` of the PAM most like this."""
    # PAM's unequally reliable label bits lower the margin. Other constellations' bits are all
    # alike, so they count as BPSK.
    if np.iscomplexobj(alphabet.levels):
        part_bits = 1
    else:
        part_bits = min(alphabet.part_bits, MOST_MEASURED_PART_BITS)
    if not alphabet.is_shaped:
        return 0, part_bits
    uniform_bits = min(len(alphabet.uniform_bits), MOST_MEASURED_UNIFORM_BITS, part_bits - 1)
    return uniform_bits, part_bits
