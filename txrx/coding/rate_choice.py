"""The constellation, distribution and code rate that carry the most at a target BLER."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from design.checks import Array
from txrx.coding.matcher import MAX_LENGTH
from txrx.coding.nr_ldpc import segment
from txrx.coding.settings import Coding
from txrx.coding.shaping import ShapedCoder, maxwell_boltzmann, shaped_payload
from txrx.coding.stream_coder import StreamCoder, nr_coder
from txrx.coding.thresholds import block_error_rate
from txrx.modulation import curves
from txrx.modulation.modem import Modem

LADDERS = {
    "real": ("bpsk", "4pam", "8pam", "16pam", "32pam", "64pam"),
    "complex": ("qpsk", "16qam", "64qam", "256qam", "1024qam", "4096qam"),
}
STEP = 8  # payloads are whole bytes
DEFICITS = np.round(np.arange(0.05, 1.5, 0.05), 2).tolist()

# From a curve over SNR to its mean over each of D sampled blocks.
BlockMeans = Callable[[curves.Curve], Array]


@dataclass(frozen=True)
class Choice:
    """`word_bits` enter a code of length `n`; `payload` of them are the user's."""

    modem: Modem
    word_bits: int
    n: int
    payload: int

    def coder(self, coding: Coding, scatter: bool) -> StreamCoder:
        if self.modem._counts is None:
            return nr_coder(self.modem, self.word_bits, self.n, scatter, **coding._decoder)
        span = self.n // self.modem.bits
        return ShapedCoder(self.modem, self.word_bits, span, scatter, **coding._decoder)


def choose(
    names: tuple[str, ...], block_means: BlockMeans, target: float, coding: Coding, unit: int
) -> Choice:
    """The best of the constellations `names`, from smallest to largest, for one stream."""

    def best_for(modem: Modem) -> Choice:
        n, shaped = coding._length(modem, unit), modem._counts is not None
        information = block_means(curves.bit_information(modem))

        def fails(k: int) -> bool:
            cut = segment(k, n, base_graph=1 if shaped else None)
            return block_error_rate(modem, cut, n, information) > target

        sizes = range(STEP, n, STEP) if coding.rate is None else [coding._payload(n)]
        passing = bisect_left(sizes, True, key=fails)
        if not passing:
            # Nothing meets the target: the stream still sends, as sturdily as it can.
            return Choice(modem, sizes[0] if sizes else STEP, n, 0)
        k = sizes[passing - 1]
        return Choice(modem, k, n, shaped_payload(modem, k, n // modem.bits) if shaped else k)

    choices = [best_for(_modem(name)) for name in names]
    best = int(np.argmax([choice.payload for choice in choices]))
    if coding.shaping:
        # Shaping pays on the best uniform constellation or the next larger one.
        choices += map(best_for, _shaped(names[best : best + 2], coding._span(unit)))
    return max(choices, key=lambda choice: choice.payload)


_modem = cache(Modem)


def _shaped(names: tuple[str, ...], span: int) -> list[Modem]:
    usable = [name for name in names if name.endswith(("pam", "qam")) and 2 * span <= MAX_LENGTH]
    return [
        maxwell_boltzmann(name, deficit, span)
        for name in usable
        for deficit in DEFICITS
        if deficit < _modem(name)._part_bits - 1.3
    ]
