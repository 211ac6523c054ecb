"""What transmitters decide, from what they know of the channel."""

from dataclasses import dataclass

import numpy as np

from txrx.adaptation.rate_choice import STEP, candidates
from txrx.coding.families.family import Format, RateCompatible
from txrx.coding.stream_coder import StreamCoder
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.model.transmission import EffectiveChannel
from txrx.modulation.alphabet import Alphabet


@dataclass(frozen=True, eq=False)
class Policy:
    """Keeps to one `mcs`. For a policy that does not, that is only an example.

    `rates_for` names the receiver whose SINRs chose the rates.
    """

    mcs: Mcs
    rates_for: str | None = None

    @property
    def is_steady(self) -> bool:
        """If not, it decides anew for each period."""
        return type(self) is Policy

    def decide(self, channel: EffectiveChannel, period: int, rng: np.random.Generator) -> Mcs:
        """The MCS for a pass that starts with the link's `period`-th period."""
        return self.mcs


def fixed_mcs(layout: Layout) -> Mcs:
    """The link's own modulation and rate or, where those are still to be chosen, stand-ins."""
    code, length = layout.code, layout.timing.slot
    if code is None:
        return Mcs(layout.alphabets)
    alphabets = [candidates(each, layout.baseband)[0] for each in layout.alphabets]
    coders = {
        each: _stand_in(code, each, length)
        if isinstance(code, RateCompatible) and layout.adaptation.chooses_rates
        else code.fixed_coder(each, length, layout.timing.sinr_varies)
        for each in set(alphabets)
    }
    return Mcs.coded([coders[each] for each in alphabets])


def _stand_in(family: RateCompatible, alphabet: Alphabet, slot_length: int) -> StreamCoder:
    uniform = alphabet.weighted(np.ones(len(alphabet.weights)))
    return family.coder(Format(uniform, STEP, family.length(alphabet, slot_length)), False)
