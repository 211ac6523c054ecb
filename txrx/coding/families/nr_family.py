"""The 5G NR code as a family of rates, uniform or shaped."""

from typing import Any

import numpy as np

from txrx.coding.families.family import Format, RateCompatible
from txrx.coding.families.thresholds import Waterfall, margin
from txrx.coding.ldpc.decoder import DEFAULT_ITERATIONS
from txrx.coding.ldpc.nr_ldpc import NrCodec, Segmentation
from txrx.coding.patterns import pattern
from txrx.coding.shaping.amplitudes import SHORTEST_SHAPED, ShapedCoder, matcher_for, shaped_bits
from txrx.coding.stream_coder import BitInterleavedCoder, StreamCoder
from txrx.modulation.alphabet import Alphabet

HIGHEST_RATE = 0.94
# Room for interpolation error, and for a tail that is longer than a normal one.
CAUTION, EXTRA_SPREAD = 0.012, 1.1


class NrFamily(RateCompatible):
    name, codec = "ldpc", NrCodec
    usual_span, shortest_span, usual_iterations = 4096, 128, int(DEFAULT_ITERATIONS)
    interference_margin_db = shaped_margin_db = 0.15

    def coder(self, chosen: Format, scatter: bool) -> StreamCoder:
        alphabet, k, n, _ = chosen
        if alphabet.is_shaped:
            self._check_shaped(chosen)
            codec = self.codec(k, n, crc=self.crc, base_graph=1, **self._decoder)
            return ShapedCoder(alphabet, codec, scatter)
        places = np.arange(chosen.span * alphabet.bits)
        if n % alphabet.bits:
            width, planes = 1, places.reshape(alphabet.part_bits, -1)
        else:
            # The standard's bit interleaver.
            by_symbol = places.reshape(chosen.span, alphabet.part_bits, alphabet.parts)
            width, planes = alphabet.bits, by_symbol.swapaxes(0, 1).reshape(alphabet.part_bits, -1)
        codec = self.codec(k, n, bits_per_symbol=width, crc=self.crc, **self._decoder)
        planes = pattern().permutation(planes, axis=1) if scatter else planes
        return BitInterleavedCoder(alphabet, codec, planes)

    def word_bits(self, alphabet: Alphabet, n: int) -> int:
        total = int((self.rate or 0) * n + 1e-9)
        for k in range(total, 0, -1):
            if self._cut(Format(alphabet, k, n)).total <= total:
                return k
        raise ValueError(f"rate × block length must be above the CRC's length, got {total}")

    def payload(self, chosen: Format) -> int:
        if not chosen.alphabet.is_shaped:
            return chosen.word_bits
        cut, shaped = self._cut(chosen), shaped_bits(chosen.alphabet, chosen.span)
        # Shaped bits must be sent as they are, and the first two columns never are sent.
        systematic = chosen.word_bits - (2 * cut.z + 1) * cut.segments
        if cut.bits < SHORTEST_SHAPED or systematic < shaped:
            return 0
        return matcher_for(chosen.alphabet, chosen.span).k + chosen.word_bits - shaped

    def waterfall(self, chosen: Format, fading: float) -> Waterfall | None:
        alphabet, cut = chosen.alphabet, self._cut(chosen)
        rate = cut.total / chosen.n
        if rate > HIGHEST_RATE:
            return None
        # PAM's unequal bit levels lower the margin; other constellations' levels are all alike.
        levels = 1 if np.iscomplexobj(alphabet.levels) else min(alphabet.part_bits, 6)
        uniform = min(len(alphabet.uniform_bits), 3, levels - 1) if alphabet.is_shaped else 0
        key = (uniform, levels, cut.base_graph)
        waterfall = self.measured((0, *key), cut.bits, rate)
        if fading and uniform > 1:
            faded = self.measured((1, *key), cut.bits, rate)
            waterfall = waterfall._replace(
                centre=waterfall.centre + fading * (faded.centre - waterfall.centre),
                spread=waterfall.spread + fading * (faded.spread - waterfall.spread),
            )
        return waterfall._replace(segments=cut.segments)

    def measured(self, key: tuple[int, ...], bits: int, rate: float) -> Waterfall:
        """For one segment, from the row of the calibration table with that key."""
        centre, spread = margin("thresholds.csv", key, bits, rate)
        return Waterfall(centre, EXTRA_SPREAD * spread, CAUTION)

    @property
    def _decoder(self) -> dict[str, Any]:
        return {"decoder": self.decoder, "iterations": self.iterations}

    def _check_shaped(self, chosen: Format) -> None:
        alphabet, what = chosen.alphabet, f"modulation {chosen.alphabet.name!r}"
        if not alphabet.uniform_bits:
            raise ValueError(
                f"{what} cannot be coded: parity needs a label bit, such as a sign, on which the "
                "probabilities do not depend"
            )
        if chosen.n % alphabet.bits or not self.payload(chosen):
            least = 1.11 * (1 - len(alphabet.uniform_bits) / alphabet.part_bits)
            raise ValueError(
                f"{what} has unequal probabilities, which need a code rate above {least:.2f}, and "
                f"blocks of whole symbols with {SHORTEST_SHAPED} message bits or more; "
                f"got {chosen.word_bits} of {chosen.n} bits"
            )

    def _cut(self, chosen: Format) -> Segmentation:
        base_graph = 1 if chosen.alphabet.is_shaped else None
        return self.codec.segment(chosen.word_bits, chosen.n, self.crc, base_graph)
