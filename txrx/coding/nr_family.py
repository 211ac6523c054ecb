"""The 5G NR code as a family of rates, uniform or shaped."""

import numpy as np

from design.checks import Array
from txrx.coding.family import Format, RateCompatible
from txrx.coding.matcher import MAX_LENGTH
from txrx.coding.nr_ldpc import NrCodec, Segmentation, segment
from txrx.coding.patterns import pattern
from txrx.coding.shaping import SHORTEST_SHAPED, ShapedCoder, matcher_for, shaped_bits
from txrx.coding.stream_coder import BitInterleavedCoder, StreamCoder
from txrx.coding.thresholds import block_error_rate
from txrx.modulation.alphabet import Alphabet


class NrFamily(RateCompatible):
    name = "ldpc"
    usual_span = 4096

    def coder(self, chosen: Format, scatter: bool) -> StreamCoder:
        alphabet, k, n = chosen
        if alphabet.is_shaped:
            self._check_shaped(chosen)
            codec = NrCodec(k, n, crc=self.crc, base_graph=1, **self.decoder)
            return ShapedCoder(alphabet, codec, scatter)
        places = np.arange(chosen.span * alphabet.bits)
        if n % alphabet.bits:
            width, planes = 1, places.reshape(alphabet.part_bits, -1)
        else:
            # The standard's bit interleaver.
            by_symbol = places.reshape(chosen.span, alphabet.part_bits, alphabet.parts)
            width, planes = alphabet.bits, by_symbol.swapaxes(0, 1).reshape(alphabet.part_bits, -1)
        codec = NrCodec(k, n, bits_per_symbol=width, crc=self.crc, **self.decoder)
        planes = pattern().permutation(planes, axis=1) if scatter else planes
        return BitInterleavedCoder(alphabet, codec, planes)

    def word_bits(self, alphabet: Alphabet, n: int) -> int:
        total = int((self.rate or 0) * n + 1e-9)
        for k in range(total, 0, -1):
            if self._cut(Format(alphabet, k, n)).total <= total:
                return k
        raise ValueError(f"code_rate × block length must be above the CRC's 16 bits, got {total}")

    def payload(self, chosen: Format) -> int:
        if not chosen.alphabet.is_shaped:
            return chosen.word_bits
        cut, shaped = self._cut(chosen), shaped_bits(chosen.alphabet, chosen.span)
        # Shaped bits must be sent as they are, and the first two columns never are sent.
        systematic = chosen.word_bits - (2 * cut.z + 1) * cut.segments
        if cut.bits < SHORTEST_SHAPED or systematic < shaped:
            return 0
        return matcher_for(chosen.alphabet, chosen.span).k + chosen.word_bits - shaped

    def block_error_rate(self, chosen: Format, information: Array) -> float:
        return block_error_rate(chosen.alphabet, self._cut(chosen), chosen.n, information)

    def _check_shaped(self, chosen: Format) -> None:
        alphabet, what = chosen.alphabet, f"modulation {chosen.alphabet.name!r}"
        if not alphabet.uniform_bits:
            raise ValueError(
                f"{what} cannot be coded: parity needs a label bit, such as a sign, on which the "
                "probabilities do not depend"
            )
        fits = chosen.n % alphabet.bits == 0 and chosen.span * alphabet.parts <= MAX_LENGTH
        if not (fits and self.payload(chosen)):
            least = 1.11 * (1 - len(alphabet.uniform_bits) / alphabet.part_bits)
            raise ValueError(
                f"{what} has unequal probabilities, which need a code rate above {least:.2f}, and "
                f"blocks of whole symbols, from {SHORTEST_SHAPED} message bits to "
                f"{MAX_LENGTH // alphabet.parts} symbols; got {chosen.word_bits} of {chosen.n} bits"
            )

    def _cut(self, chosen: Format) -> Segmentation:
        base_graph = 1 if chosen.alphabet.is_shaped else None
        return segment(chosen.word_bits, chosen.n, self.crc, base_graph)
