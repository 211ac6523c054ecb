"""Formats by SNR, in steps of a tenth of a decibel, for rates that follow each fade."""

from functools import lru_cache
from math import floor, log10

import numpy as np

from txrx.adaptation.block_snrs import BlockSnrs
from txrx.adaptation.rate_choice import Choice, choose
from txrx.coding.families.family import Format, RateCompatible
from txrx.coding.stream_coder import StreamCoder
from txrx.modulation.alphabet import Alphabet

STEP_DB, LOWEST_DB, HIGHEST_DB = 0.1, -40.0, 50.0


def look_up(
    alphabets: tuple[Alphabet, ...],
    snr: float,
    target: float,
    family: RateCompatible,
    slot_length: int,
) -> Choice:
    """The rung at or below a steady SNR. Each is worked out when it is first needed."""
    snr_db = min(max(10 * log10(max(snr, 1e-30)), LOWEST_DB), HIGHEST_DB)
    return _rung(alphabets, floor(snr_db / STEP_DB + 1e-6), target, family, slot_length)


@lru_cache(maxsize=2**14)
def _rung(
    alphabets: tuple[Alphabet, ...],
    step: int,
    target: float,
    family: RateCompatible,
    slot_length: int,
) -> Choice:
    snrs = BlockSnrs(np.array([[10 ** (step * STEP_DB / 10)]]))
    return choose(alphabets, snrs, target, family, slot_length)


def coder_for(family: RateCompatible, chosen: Format, scatter: bool) -> StreamCoder:
    """Short coders are kept, as they take longer to build than to use once."""
    return (_kept if chosen.n <= 2**16 else type(family).coder)(family, chosen, scatter)


@lru_cache(maxsize=512)
def _kept(family: RateCompatible, chosen: Format, scatter: bool) -> StreamCoder:
    return family.coder(chosen, scatter)
