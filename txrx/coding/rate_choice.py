"""The constellation, distribution and code rate that carry the most at a target BLER."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np

from design.checks import Array
from txrx.coding.family import Format, RateCompatible
from txrx.coding.matcher import MAX_LENGTH
from txrx.coding.shaping import is_gray_grid, maxwell_boltzmann
from txrx.modulation import curves
from txrx.modulation.alphabet import Alphabet

LADDERS = {
    "real": ("bpsk", "4pam", "8pam", "16pam", "32pam", "64pam"),
    "complex": ("qpsk", "16qam", "64qam", "256qam", "1024qam", "4096qam"),
}
STEP = 8  # payloads are whole bytes
DEFICITS = np.round(np.arange(0.05, 1.5, 0.05), 2).tolist()

# From a curve over SNR to its mean over each of D sampled blocks.
BlockMeans = Callable[[curves.Curve], Array]


def choose(
    alphabets: list[Alphabet],
    block_means: BlockMeans,
    target: float,
    family: RateCompatible,
    state_length: int,
) -> Format:
    """The best of `alphabets`, from smallest to largest, for one stream."""

    def best_for(alphabet: Alphabet) -> tuple[int, Format]:
        n = family.length(alphabet, state_length)
        information = block_means(curves.bit_information(alphabet))

        def fails(k: int) -> bool:
            return family.block_error_rate(Format(alphabet, k, n), information) > target

        sizes = range(STEP, n, STEP) if family.rate is None else [family.word_bits(alphabet, n)]
        passing = bisect_left(sizes, True, key=fails)
        if not passing:
            # Nothing meets the target: the stream still sends, as sturdily as it can.
            return 0, Format(alphabet, sizes[0] if sizes else STEP, n)
        chosen = Format(alphabet, sizes[passing - 1], n)
        return family.payload(chosen), chosen

    choices = [best_for(alphabet) for alphabet in alphabets]
    best = int(np.argmax([payload for payload, _ in choices]))
    if family.shaping:
        # Shaping pays on the best uniform constellation or the next larger one.
        choices += map(best_for, _shaped(alphabets[best : best + 2], family.span(state_length)))
    return max(choices, key=lambda choice: choice[0])[1]


def _shaped(alphabets: list[Alphabet], span: int) -> list[Alphabet]:
    return [
        maxwell_boltzmann(alphabet, deficit, span)
        for alphabet in alphabets
        if is_gray_grid(alphabet) and 2 * span <= MAX_LENGTH
        for deficit in DEFICITS
        if deficit < alphabet.part_bits - 1.3
    ]
