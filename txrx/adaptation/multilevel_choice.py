"""The sizes of a multilevel code's levels, for a steady SNR.

`txrx.coding.shaping.multilevel` describes the code. Its levels are decoded one after another, so
by the chain rule each may be sized for the information in its own bit, given the levels below
(Wachsmann, Fischer and Huber, 1999). A block fails if any level does. By the union bound it meets
the target BLER if the levels' shares of the target add up to at most 1.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from scipy.special import expit, ndtr, softmax

from design.checks import Array
from txrx.coding.crc import BYTE_BITS
from txrx.coding.families.family import Format
from txrx.coding.families.long_family import LongFamily
from txrx.coding.families.thresholds import Waterfall
from txrx.coding.ldpc.syndrome import ROWS
from txrx.coding.shaping.amplitudes import gray_labels
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.constellations import named

# The shares of the target BLER that level 0, level 1 and the levels without a code may use.
LEVEL0_SHARE = 0.5
LEVEL1_SHARE = 0.25
UNCODED_SHARE = 0.1
# The bits of syndrome for each bit of level 1, over the rates that were measured: 0.996 to 0.75.
MIN_SYNDROME_FRACTION = 0.004
MAX_SYNDROME_FRACTION = 0.25
# The smallest lifting size of a syndrome code. A smaller one leaves few shifts to choose from.
MIN_SYNDROME_LIFTING = 8

# Points this many places apart agree in levels 0 and 1. Those further away are too unlikely to
# matter wherever the uncoded levels are safe.
REACH = 4
NEIGHBOUR_OFFSETS = np.arange(-REACH, REACH + 1)
# The values of the noise for the quadrature, in standard deviations. The mass beyond is 2 · 10⁻⁹.
NOISE_NODES = np.linspace(-6, 6, 49)
# The probability that stands in for 0, which has no logarithm.
MIN_PROBABILITY = 1e-300


class LevelQuality(NamedTuple):
    """What the channel offers each level.

    Attributes:
        level0_information: 1 − H(B₀ | Y), in bits, where Bᵢ is the bit of level i.
        level1_information: 1 − H(B₁ | Y, B₀), in bits.
        uncoded_error_rate: The probability that a part is wrong although both levels are right.
    """

    level0_information: float
    level1_information: float
    uncoded_error_rate: float


def level_quality(alphabet: Alphabet, snr: float) -> LevelQuality:
    """The quality of the levels of Gray-labelled PAM or QAM, at an SNR as for complex noise.

    The entropies are sums over the point that is sent and over the noise. By the chain rule,
    H(B₁ | Y, B₀) = H(B₀, B₁ | Y) − H(B₀ | Y).

    With both levels known, a point of prior p is mistaken for a rival of prior p′ at the distance
    D if the noise exceeds D/2 + ln(p/p′)/D, where their posteriors are equal.
    """
    indices = np.arange(len(alphabet.prior))
    labels = gray_labels(indices)
    # At this scale the noise has variance 1 on each axis.
    points = alphabet.levels[labels] * np.sqrt(2 * snr)
    spacing = abs(points[1] - points[0])
    prior = alphabet.prior[labels]
    log_prior = np.log(np.maximum(prior, MIN_PROBABILITY))
    padded = np.pad(log_prior, REACH, constant_values=-np.inf)
    neighbour_log_priors = padded[indices[:, None] + REACH + NEIGHBOUR_OFFSETS]

    distances = NOISE_NODES[:, None] - NEIGHBOUR_OFFSETS * spacing  # (nodes, neighbours)
    log_posteriors = neighbour_log_priors[:, None] - distances**2 / 2
    posteriors = softmax(log_posteriors, axis=2)  # (points, nodes, neighbours)
    level0_entropy = _conditional_entropy(posteriors, prior, levels=1)
    joint_entropy = _conditional_entropy(posteriors, prior, levels=2)
    level1_entropy = joint_entropy - level0_entropy

    rival_distance = REACH * spacing
    log_prior_ratios = log_prior[:, None] - neighbour_log_priors[:, [0, -1]]  # (points, 2 rivals)
    boundaries = rival_distance / 2 + log_prior_ratios / rival_distance
    error_rate = float(prior @ ndtr(-boundaries).sum(axis=1))
    return LevelQuality(1 - level0_entropy, 1 - level1_entropy, error_rate)


def _conditional_entropy(posteriors: Array, prior: Array, levels: int) -> float:
    """The entropy in bits of the lowest `levels` given Y: −E log2 P(they are as sent | Y)."""
    agrees_with_sent = NEIGHBOUR_OFFSETS % 2**levels == 0
    probabilities = np.maximum(posteriors[..., agrees_with_sent].sum(axis=2), MIN_PROBABILITY)
    node_weights = softmax(-(NOISE_NODES**2) / 2)
    return float(-prior @ np.log2(probabilities) @ node_weights)


def multilevel_format(
    family: LongFamily, alphabet: Alphabet, snr: float, target: float, span: int
) -> Format | None:
    """The format with the longest word and the shortest syndrome that meet the target.

    Args:
        family: The codes.
        alphabet: The shaped constellation.
        snr: The steady SNR as for complex noise, not in dB.
        target: The block error rate to stay under.
        span: The symbols in a block.

    Returns:
        The format, or None if some level cannot meet its share of the target.
    """
    quality = level_quality(alphabet, snr)
    level_length = span * alphabet.parts
    if quality.uncoded_error_rate * level_length > UNCODED_SHARE * target:
        return None

    def level0_fails(word_bits: int) -> bool:
        waterfall = _level0_waterfall(family, word_bits, level_length)
        if waterfall is None:
            return True
        return waterfall.required_information(LEVEL0_SHARE * target) > quality.level0_information

    def level1_passes(syndrome_bits: int) -> bool:
        waterfall = family.syndrome_waterfall(level_length, syndrome_bits)
        return waterfall.required_information(LEVEL1_SHARE * target) <= quality.level1_information

    word_sizes = range(BYTE_BITS, level_length, BYTE_BITS)
    shortest = _syndrome_size(MIN_SYNDROME_FRACTION, level_length)
    longest = _syndrome_size(MAX_SYNDROME_FRACTION, level_length)
    syndrome_sizes = range(shortest, longest, ROWS)
    first_failing_word = bisect_left(word_sizes, True, key=level0_fails)
    first_passing_syndrome = bisect_left(syndrome_sizes, True, key=level1_passes)
    if first_failing_word == 0 or first_passing_syndrome == len(syndrome_sizes):
        return None
    word_bits = word_sizes[first_failing_word - 1]
    return Format(alphabet, word_bits, span * alphabet.bits, syndrome_sizes[first_passing_syndrome])


def margin_and_steps(
    family: LongFamily, chosen: Format, snr: float, target: float
) -> tuple[float, float]:
    """What the two coded levels of a multilevel format leave unused at a steady SNR.

    Returns:
        In bits per symbol, the information that is held back above the codes' thresholds to meet
        the target BLER, and the information that is left over after that.
    """
    quality = level_quality(chosen.alphabet, snr)
    parts = chosen.alphabet.parts
    level_length = chosen.span * parts
    level0 = _level0_waterfall(family, chosen.word_bits, level_length)
    level1 = family.syndrome_waterfall(level_length, chosen.syndrome)
    margin = 0.0
    steps = 0.0
    for waterfall, share, information in (
        (level0, LEVEL0_SHARE, quality.level0_information),
        (level1, LEVEL1_SHARE, quality.level1_information),
    ):
        if waterfall is not None:
            required = waterfall.required_information(share * target)
            margin += required - expit(waterfall.centre)
            steps += max(information - required, 0)
    return margin * parts, steps * parts


def _syndrome_size(fraction: float, level_length: int) -> int:
    """The size in bits, of those that a syndrome can have, nearest to that fraction of a level."""
    lifting_size = round(fraction * level_length / ROWS)
    return ROWS * max(lifting_size, MIN_SYNDROME_LIFTING)


def _level0_waterfall(family: LongFamily, word_bits: int, level_length: int) -> Waterfall | None:
    """Level 0 has one bit in each part, all equally reliable, so it is forecast as BPSK is."""
    return family.waterfall(Format(named("bpsk"), word_bits, level_length), fading=0)
