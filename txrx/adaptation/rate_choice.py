"""The constellation, distribution and code rate that carry the most at a target BLER."""

from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from txrx.adaptation.block_snrs import BlockSnrs
from txrx.adaptation.multilevel_choice import margin_and_steps, multilevel_format
from txrx.coding.families.family import Format, RateCompatible
from txrx.coding.families.long_family import LongFamily
from txrx.coding.shaping.amplitudes import is_gray_grid, matcher_loss, maxwell_boltzmann
from txrx.model.mcs import Losses
from txrx.modulation import curves
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.constellations import named

CONSTELLATIONS = {
    "real": ("bpsk", "4pam", "8pam", "16pam", "32pam", "64pam"),
    "complex": ("qpsk", "16qam", "64qam", "256qam", "1024qam", "4096qam"),
}
STEP = 8  # payloads are whole bytes
DEFICITS = np.round(np.arange(0.05, 1.5, 0.05), 2).tolist()
FINE_DEFICITS = np.round(np.arange(0.025, 1.7, 0.025), 3).tolist()
MOST_LOW_BITS = 2


class Choice(NamedTuple):
    """A `payload` of 0 says that nothing meets the target; the format is then the sturdiest."""

    payload: int
    format: Format


def candidates(given: Alphabet | None, baseband: str) -> tuple[Alphabet, ...]:
    return (given,) if given else tuple(map(named, CONSTELLATIONS[baseband]))


def choose(
    alphabets: tuple[Alphabet, ...],
    snrs: BlockSnrs,
    target: float,
    family: RateCompatible,
    slot_length: int,
) -> Choice:
    """The best of `alphabets`, from smallest to largest, for one stream."""

    @cache
    def best_for(alphabet: Alphabet) -> Choice:
        n = family.length(alphabet, slot_length)
        information = snrs.means(curves.bit_information(alphabet))
        logits = logit(np.minimum(information.values, 1 - 1e-9))

        def fails(k: int) -> bool:
            waterfall = family.waterfall(Format(alphabet, k, n), snrs.fading)
            if waterfall is None:
                return True
            return bool(waterfall.block_error_rates(logits) @ information.weights > target)

        sizes = range(STEP, n, STEP) if family.rate is None else [family.word_bits(alphabet, n)]
        passing = bisect_left(sizes, True, key=fails)
        if not passing:
            return Choice(0, Format(alphabet, sizes[0] if sizes else STEP, n))
        chosen = Format(alphabet, sizes[passing - 1], n)
        return Choice(family.payload(chosen), chosen)

    choices = [best_for(alphabet) for alphabet in alphabets]
    best = int(np.argmax([choice.payload for choice in choices]))
    if family.shaping:
        # Shaping pays on the best uniform constellation or a little larger, the more so in fading.
        larger = filter(is_gray_grid, alphabets[best : best + (3 if snrs.fading > 0.5 else 2)])
        for alphabet in larger:
            choices += _shaped(alphabet, family.span(slot_length), snrs.fading > 0.1, best_for)
        if isinstance(family, LongFamily) and family.rate is None and (snr := snrs.steady):
            for alphabet in filter(is_gray_grid, alphabets[max(best - 1, 0) : best + 3]):
                choices += _multilevel(alphabet, snr, target, family, family.span(slot_length))
    return max(choices, key=lambda choice: choice.payload)


def _multilevel(
    uniform: Alphabet, snr: float, target: float, family: LongFamily, span: int
) -> Iterator[Choice]:
    for deficit in (each for each in FINE_DEFICITS if each < uniform.part_bits - 1.2):
        shaped = maxwell_boltzmann(uniform, deficit, span)
        if chosen := multilevel_format(family, shaped, snr, target, span):
            yield Choice(family.payload(chosen), chosen)


def _shaped(
    uniform: Alphabet, span: int, fading: bool, best_for: Callable[[Alphabet], Choice]
) -> Iterator[Choice]:
    """For each number of uniform low bits, the best deficit on a coarse grid and its neighbours."""
    for low_bits in range(min(MOST_LOW_BITS * fading, uniform.part_bits - 2) + 1):
        deficits = [each for each in DEFICITS if each < uniform.part_bits - low_bits - 1.3]
        shape = partial(maxwell_boltzmann, uniform, span=span, low_bits=low_bits)
        coarse = [best_for(shape(deficit)).payload for deficit in deficits[::3]]
        peak = 3 * int(np.argmax(coarse))
        for deficit in deficits[max(peak - 2, 0) : peak + 3] if max(coarse) else []:
            yield best_for(shape(deficit))


def losses(
    chosen: Format, snrs: BlockSnrs, target: float, family: RateCompatible, axes: int
) -> Losses:
    """`snrs` are for complex noise, as the curves' are; `axes` is 1 for real baseband."""
    gaussian = snrs.means(lambda snr: np.log2(1 + snr * 2 / axes) * axes / 2)
    if isinstance(family, LongFamily) and chosen.syndrome:
        # The alphabet suits the SNR at the target, and gains less than Gaussian symbols above it.
        gaussian_outage, outage = max(gaussian.mean - gaussian.quantile(target), 0), 0.0
        if gaussian_outage:
            information = snrs.means(curves.bit_information(chosen.alphabet))
            outage = max(information.mean - information.quantile(target), 0) * chosen.alphabet.bits
        snr = snrs.means(lambda snr: snr).quantile(target)
        matcher = matcher_loss(chosen.alphabet, chosen.span)
        margin, steps = margin_and_steps(family, chosen, snr, target)
        return Losses(gaussian_outage, outage, matcher, margin, steps)
    alphabet, waterfall = chosen.alphabet, family.waterfall(chosen, snrs.fading)
    information = snrs.means(curves.bit_information(alphabet))
    if not waterfall:
        return Losses()
    needed = min(waterfall.needed(target), information.mean)
    # What a block at the target gets; scatter between blocks partly hides in the code's own.
    bad = information.quantile(target)
    outage = max(information.mean - max(bad, needed), 0)
    exposed = outage / (information.mean - bad) if outage > 1e-12 else 0
    return Losses(
        gaussian_outage=max(gaussian.mean - gaussian.quantile(target), 0) * exposed,
        outage=outage * alphabet.bits,
        matcher=matcher_loss(alphabet, chosen.span),
        margin=max(needed - expit(waterfall.centre), 0) * alphabet.bits,
        steps=(information.mean - outage - needed) * alphabet.bits,
    )
