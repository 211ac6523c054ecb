"""Formats by SNR, in steps of a tenth of a decibel, for rates that follow each fade.

A search for the best format is too slow to repeat for every stream in every fade. So SNRs are
rounded down to the *rungs* of a ladder, and each rung is searched once, when it is first needed.
"""

from functools import lru_cache
from math import floor, log10

import numpy as np

from txrx.adaptation.block_snrs import BlockSnrs
from txrx.adaptation.rate_choice import Choice, choose
from txrx.coding.families.family import Format, RateCompatible
from txrx.coding.stream_coder import StreamCoder
from txrx.modulation.alphabet import Alphabet

# The distance between rungs. Rounding down loses half of it on average; less means more searches.
STEP_DB = 0.1
# The lowest rung, which is where the curves of information against SNR start.
LOWEST_DB = -40.0
# The highest rung, at which the largest constellation has long reached its highest rate.
HIGHEST_DB = 50.0
# The SNR that stands in for 0, which has no logarithm.
MIN_SNR = 1e-30
# In steps, added before rounding down, so that an SNR right on a rung does not fall to the next.
RUNG_TOLERANCE = 1e-6
# The most coded bits of a coder that is kept for later. Longer ones would take too much memory.
LONGEST_CACHED_BLOCK = 2**16


def look_up(
    alphabets: tuple[Alphabet, ...],
    snr: float,
    target: float,
    family: RateCompatible,
    slot_length: int,
) -> Choice:
    """The choice for the rung at or below a steady SNR.

    Args:
        alphabets: The constellations to choose from, from smallest to largest.
        snr: The SNR as for complex noise, not in dB.
        target: The block error rate to stay under.
        family: The codes to choose from.
        slot_length: The intervals in a slot, to which blocks are fitted.
    """
    snr_db = 10 * log10(max(snr, MIN_SNR))
    snr_db = min(max(snr_db, LOWEST_DB), HIGHEST_DB)
    rung = floor(snr_db / STEP_DB + RUNG_TOLERANCE)
    return _choice_at_rung(alphabets, rung, target, family, slot_length)


@lru_cache(maxsize=2**14)
def _choice_at_rung(
    alphabets: tuple[Alphabet, ...],
    rung: int,
    target: float,
    family: RateCompatible,
    slot_length: int,
) -> Choice:
    snr = 10 ** (rung * STEP_DB / 10)
    return choose(alphabets, BlockSnrs(np.array([[snr]])), target, family, slot_length)


def coder_for(family: RateCompatible, chosen: Format, interleave_over_time: bool) -> StreamCoder:
    """A format's coder. Short ones are kept, as they take longer to build than to use once."""
    if chosen.n <= LONGEST_CACHED_BLOCK:
        return _cached_coder(family, chosen, interleave_over_time)
    return family.coder(chosen, interleave_over_time)


@lru_cache(maxsize=512)
def _cached_coder(
    family: RateCompatible, chosen: Format, interleave_over_time: bool
) -> StreamCoder:
    return family.coder(chosen, interleave_over_time)
