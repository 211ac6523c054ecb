"""The two decisions that transmitters make in each pass, from their CSI and never from the truth.

A link has one `SignaturePolicy`. Then, for each receiver, a `RatePolicy` picks what those
signatures carry, since the best code rates depend on who decodes them.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from channel import Realisation
from txrx.adaptation.rate_choice import WORD_STEP_BITS, candidates
from txrx.coding.families.family import Format, RateCompatible
from txrx.coding.stream_coder import StreamCoder
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.modulation.alphabet import Alphabet
from txrx.numerics.structure import Structure


class SignaturePolicy(ABC):
    """Decides each stream's sequence and power, which together are its signature."""

    @abstractmethod
    def decide(self, reported: Realisation, rng: np.random.Generator) -> Structure:
        """Signatures (snapshots or 1, N, M), for the taps as they were `reported`.

        A stream that is off has a signature of zeros.
        """


@dataclass(frozen=True, eq=False)
class RatePolicy(ABC):
    """Decides each stream's constellation and code rate, who stays silent, and the order of SIC.

    Attributes:
        mcs: What a steady policy always decides. For another, it is only an example.
        rates_for: The name of the receiver whose SINRs chose the rates; None if they were given.
    """

    mcs: Mcs
    rates_for: str | None = None
    # A policy that is not steady decides anew for each period, so its passes are one period long.
    is_steady: ClassVar[bool] = False

    @abstractmethod
    def decide(
        self, reported: EffectiveChannel, period_number: int, rng: np.random.Generator
    ) -> Mcs:
        """The MCS for a pass that starts with the period of that number.

        `reported` has the chosen signatures, and the taps as the transmitters know them.
        """


class FixedRates(RatePolicy):
    """Keeps to one MCS."""

    is_steady = True

    def decide(
        self, reported: EffectiveChannel, period_number: int, rng: np.random.Generator
    ) -> Mcs:
        return self.mcs


def fixed_mcs(layout: Layout) -> Mcs:
    """The link's own modulation and rate or, where those are still to be chosen, stand-ins."""
    code = layout.code
    if code is None:
        return Mcs(layout.alphabets)
    timing = layout.timing
    alphabets = [candidates(given, layout.baseband)[0] for given in layout.alphabets]
    coders = {}
    for alphabet in set(alphabets):
        if isinstance(code, RateCompatible) and layout.adaptation.chooses_rates:
            coders[alphabet] = _stand_in(code, alphabet, timing.slot)
        else:
            coders[alphabet] = code.fixed_coder(alphabet, timing.slot, timing.sinr_varies)
    return Mcs.coded([coders[alphabet] for alphabet in alphabets], code.interleave)


def _stand_in(family: RateCompatible, alphabet: Alphabet, slot_length: int) -> StreamCoder:
    """A coder of the lowest rate, whose blocks are as long as the chosen ones will be."""
    uniform = alphabet.weighted(np.ones(len(alphabet.weights)))
    return family.coder(
        Format(uniform, WORD_STEP_BITS, family.length(alphabet, slot_length)), False
    )
