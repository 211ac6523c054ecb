"""The sizes of a multilevel code's levels, for a steady SNR."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, softmax

from txrx.coding.families.family import Format
from txrx.coding.families.long_family import LongFamily
from txrx.coding.families.thresholds import Waterfall
from txrx.coding.ldpc.syndrome import ROWS
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.constellations import named

# Shares of the target BLER: level 0, level 1, and the levels that have no code.
SHARES = (0.5, 0.25, 0.1)
SYNDROME_SHARES = (0.004, 0.25)


class Levels(NamedTuple):
    """The information in a bit of levels 0 and 1, and the error rate of the others."""

    lowest: float
    second: float
    uncoded_errors: float


def levels(alphabet: Alphabet, snr: float) -> Levels:
    """By quadrature, for Gray-labelled PAM or QAM at an SNR as for complex noise."""
    numbers = np.arange(len(alphabet.prior))
    labels = numbers ^ (numbers >> 1)
    points, prior = alphabet.levels[labels] * np.sqrt(2 * snr), alphabet.prior[labels]
    log_prior, nodes = np.log(np.maximum(prior, 1e-300)), np.linspace(-6, 6, 49)
    # Only a point's neighbours matter: those up to 4 away, with the point itself in the middle.
    reach, step = np.arange(-4, 5), abs(points[1] - points[0])
    around = np.pad(log_prior, 4, constant_values=-np.inf)[numbers[:, None] + 4 + reach]
    weights = softmax(around[:, None] - (nodes[:, None] - reach * step) ** 2 / 2, axis=2)
    right = [np.maximum(weights[..., reach % size == 0].sum(axis=2), 1e-300) for size in (2, 4)]
    lost = [-prior @ np.log2(each) @ softmax(-(nodes**2) / 2) for each in right]
    margins = 2 * step + (log_prior[:, None] - around[:, [0, -1]]) / (4 * step)
    return Levels(1 - lost[0], 1 - (lost[1] - lost[0]), float(prior @ ndtr(-margins).sum(axis=1)))


def multilevel_format(
    family: LongFamily, alphabet: Alphabet, snr: float, target: float, span: int
) -> Format | None:
    own, width = levels(alphabet, snr), span * alphabet.parts
    if own.uncoded_errors * width > SHARES[2] * target:
        return None

    def too_many(k: int) -> bool:
        waterfall = _lowest(family, k, width)
        return not waterfall or waterfall.needed(SHARES[0] * target) > own.lowest

    def enough(size: int) -> bool:
        return family.syndrome_waterfall(width, size).needed(SHARES[1] * target) <= own.second

    words = range(8, width, 8)
    least, most = (ROWS * max(round(share * width / ROWS), 8) for share in SYNDROME_SHARES)
    sizes = range(least, most, ROWS)
    passing, short = bisect_left(words, True, key=too_many), bisect_left(sizes, True, key=enough)
    if not passing or short == len(sizes):
        return None
    return Format(alphabet, words[passing - 1], span * alphabet.bits, sizes[short])


def margin_and_steps(
    family: LongFamily, chosen: Format, snr: float, target: float
) -> tuple[float, float]:
    """In bits per symbol: held back for the target, and left over after that."""
    own, width = levels(chosen.alphabet, snr), chosen.span * chosen.alphabet.parts
    waterfalls = (
        _lowest(family, chosen.word_bits, width),
        family.syndrome_waterfall(width, chosen.syndrome),
    )
    margin = steps = 0.0
    for waterfall, share, information in zip(waterfalls, SHARES, own, strict=False):
        needed = waterfall.needed(share * target) if waterfall else information
        margin += needed - expit(waterfall.centre) if waterfall else 0
        steps += max(information - needed, 0)
    return margin * chosen.alphabet.parts, steps * chosen.alphabet.parts


def _lowest(family: LongFamily, word_bits: int, width: int) -> Waterfall | None:
    return family.waterfall(Format(named("bpsk"), word_bits, width), 0)
