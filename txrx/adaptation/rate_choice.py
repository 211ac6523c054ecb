"""The constellation, distribution and code rate that carry the most at a target BLER.

For a constellation, each block gets some information per coded bit J, the mean over the SNRs that
it meets. `BlockSnrs` gives the distribution of J as values Jᵢ with probabilities wᵢ. A code's
`Waterfall` gives the block error rate (BLER) at each J. By the law of total probability,

    BLER(k) = Σᵢ wᵢ BLER(k | Jᵢ)

for a word of k bits. That rises with k, apart from small steps where the segmentation changes, so
bisection finds the longest word that meets the target. It is done for each uniform constellation,
and then for shaped forms of those near the best. The largest payload wins.

A shaped form is named by its *deficit*: the bits by which the entropy on each axis is below that
of the uniform constellation. A larger deficit saves more power, but leaves fewer bits to send.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import logit

from txrx.adaptation.block_snrs import BlockSnrs
from txrx.adaptation.multilevel_choice import multilevel_format
from txrx.coding.families.family import Format, RateCompatible
from txrx.coding.families.long_family import LongFamily
from txrx.coding.shaping.amplitudes import is_gray_grid, maxwell_boltzmann
from txrx.modulation import curves
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.constellations import named

# What "auto" chooses from in each baseband: 1 to 6 bits on each axis.
CONSTELLATIONS = {
    "real": ("bpsk", "4pam", "8pam", "16pam", "32pam", "64pam"),
    "complex": ("qpsk", "16qam", "64qam", "256qam", "1024qam", "4096qam"),
}
# The bits between one size of word and the next, so that words are whole bytes.
WORD_STEP_BITS = 8
# A ceiling on J, whose logit would be infinite at 1.
MAX_INFORMATION = 1 - 1e-9

# The rest bound the search for shaped formats. A wider or finer one would take longer.
# The deficits that bit-interleaved formats try, in bits on each axis.
DEFICITS = np.round(np.arange(0.05, 1.5, 0.05), 2).tolist()
# A first pass tries only one in so many of them.
COARSE_STRIDE = 3
# The entropy in bits that the sign and the shaped bits must keep together, of which 1 is the sign.
MIN_ENTROPY = 1.3
# The deficits that multilevel formats try, in bits on each axis. All of them are tried.
MULTILEVEL_DEFICITS = np.round(np.arange(0.025, 1.7, 0.025), 3).tolist()
# As MIN_ENTROPY, for multilevel formats.
MIN_MULTILEVEL_ENTROPY = 1.2
# Above this `BlockSnrs.fading`, a code may need more parity than the signs hold.
MILD_FADING = 0.1
# Up to this many low bits of the amplitude may then stay uniform, and carry parity too.
MOST_LOW_BITS = 2
# Above this `BlockSnrs.fading`, shaping is tried on one more size of constellation.
STRONG_FADING = 0.5


class Choice(NamedTuple):
    """A format, and what it carries.

    Attributes:
        payload: The message bits in a block, or 0 if nothing meets the target.
        format: The format, which is the sturdiest if nothing meets the target.
    """

    payload: int
    format: Format


def candidates(given: Alphabet | None, baseband: str) -> tuple[Alphabet, ...]:
    """The constellations to choose from: the one that was given, or else all of the baseband's."""
    if given:
        return (given,)
    return tuple(named(name) for name in CONSTELLATIONS[baseband])


def choose(
    alphabets: tuple[Alphabet, ...],
    snrs: BlockSnrs,
    target: float,
    family: RateCompatible,
    slot_length: int,
) -> Choice:
    """Choose the format of one stream.

    Args:
        alphabets: The constellations to choose from, from smallest to largest.
        snrs: The SNRs that the stream's blocks meet, as for complex noise.
        target: The block error rate to stay under.
        family: The codes to choose from.
        slot_length: The intervals in a slot, to which blocks are fitted.

    Returns:
        The choice with the largest payload. Of equal ones, it is the first that was tried.
    """

    @cache
    def best_for(alphabet: Alphabet) -> Choice:
        return _longest_word(alphabet, snrs, target, family, slot_length)

    choices = [best_for(alphabet) for alphabet in alphabets]
    if family.shaping:
        best = int(np.argmax([choice.payload for choice in choices]))
        span = family.span(slot_length)
        # Shaping pays on the best uniform constellation or a little larger, the more so in fading.
        sizes_larger = 2 if snrs.fading > STRONG_FADING else 1
        for alphabet in filter(is_gray_grid, alphabets[best : best + sizes_larger + 1]):
            choices += _shaped_choices(alphabet, span, snrs.fading, best_for)
        snr = snrs.steady_snr
        if isinstance(family, LongFamily) and family.rate is None and snr:
            # These go from one size smaller than the best to two sizes larger.
            nearby = alphabets[max(best - 1, 0) : best + 3]
            for alphabet in filter(is_gray_grid, nearby):
                choices += _multilevel_choices(alphabet, snr, target, family, span)
    return max(choices, key=lambda choice: choice.payload)


def _longest_word(
    alphabet: Alphabet, snrs: BlockSnrs, target: float, family: RateCompatible, slot_length: int
) -> Choice:
    """The bit-interleaved format on this alphabet with the longest word that meets the target."""
    n = family.length(alphabet, slot_length)
    information = snrs.block_means(curves.bit_information(alphabet))
    logits = logit(np.minimum(information.values, MAX_INFORMATION))

    def misses_target(word_bits: int) -> bool:
        waterfall = family.waterfall(Format(alphabet, word_bits, n), snrs.fading)
        if waterfall is None:
            return True
        bler = waterfall.block_error_rates(logits) @ information.weights
        return bool(bler > target)

    word_sizes: range | list[int] = range(WORD_STEP_BITS, n, WORD_STEP_BITS)
    if family.rate is not None:
        word_sizes = [family.word_bits(alphabet, n)]
    first_miss = bisect_left(word_sizes, True, key=misses_target)
    if first_miss == 0:
        shortest = word_sizes[0] if word_sizes else WORD_STEP_BITS
        return Choice(0, Format(alphabet, shortest, n))
    chosen = Format(alphabet, word_sizes[first_miss - 1], n)
    return Choice(family.payload(chosen), chosen)


def _shaped_choices(
    uniform: Alphabet, span: int, fading: float, best_for: Callable[[Alphabet], Choice]
) -> Iterator[Choice]:
    """For each number of uniform low bits, the best deficit on a coarse grid and its neighbours.

    The payload is taken to have one peak over the deficits, which then lies between the coarse
    points on either side of the best one.
    """
    most_low_bits = MOST_LOW_BITS if fading > MILD_FADING else 0
    # Beside the sign, at least one bit must be left to shape.
    most_low_bits = min(most_low_bits, uniform.part_bits - 2)
    for low_bits in range(most_low_bits + 1):
        deficit_limit = uniform.part_bits - low_bits - MIN_ENTROPY
        deficits = [deficit for deficit in DEFICITS if deficit < deficit_limit]
        shaped = partial(maxwell_boltzmann, uniform, span=span, low_bits=low_bits)
        payloads = [best_for(shaped(deficit)).payload for deficit in deficits[::COARSE_STRIDE]]
        if not max(payloads):
            continue
        peak = COARSE_STRIDE * int(np.argmax(payloads))
        first = max(peak - COARSE_STRIDE + 1, 0)
        for deficit in deficits[first : peak + COARSE_STRIDE]:
            yield best_for(shaped(deficit))


def _multilevel_choices(
    uniform: Alphabet, snr: float, target: float, family: LongFamily, span: int
) -> Iterator[Choice]:
    """The multilevel format of each deficit at which one meets the target, for a steady SNR."""
    deficit_limit = uniform.part_bits - MIN_MULTILEVEL_ENTROPY
    deficits = [deficit for deficit in MULTILEVEL_DEFICITS if deficit < deficit_limit]
    for deficit in deficits:
        shaped = maxwell_boltzmann(uniform, deficit, span)
        chosen = multilevel_format(family, shaped, snr, target, span)
        if chosen is not None:
            yield Choice(family.payload(chosen), chosen)
