"""What transmitters decide, from what they know of the channel."""

from dataclasses import dataclass

import numpy as np

from channel import Realisation
from design import checks
from design.streams import rank_within_user
from txrx.coding.family import Format, RateCompatible
from txrx.coding.rate_choice import LADDERS, STEP
from txrx.coding.stream_coder import StreamCoder
from txrx.model.layout import Layout
from txrx.model.scheme import Scheme
from txrx.model.transmission import EffectiveChannel, audible
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.constellations import named


@dataclass(frozen=True, eq=False)
class Policy:
    """The scheme for a pass. `rates_for` names the receiver whose SINRs chose its rates."""

    scheme: Scheme
    rates_for: str | None = None

    def decide(self, channel: EffectiveChannel) -> Scheme:
        return self.scheme


def draw(layout: Layout, states: int, rng: np.random.Generator) -> Realisation:
    return layout.channel.draw(layout.design.user_count, layout.chips, states, rng)


def designed_for(layout: Layout, realisation: Realisation) -> EffectiveChannel:
    """The channel with the signatures that the users send in it."""
    design, users = layout.design, layout.users
    if not layout.redesign:
        return EffectiveChannel(realisation, design.matrix[None], users)
    power_gains = audible(realisation.power_gains[:, 0])
    signatures = np.zeros((len(power_gains), design.gain, len(users)), design.sequences.dtype)
    for state, gains in enumerate(power_gains):
        redone = layout.redesign(design.allocation.powers * gains)
        if np.iscomplexobj(redone.sequences) and not np.iscomplexobj(signatures):
            checks.one_of(layout.baseband, "baseband, for complex sequences,", ("complex",))
            signatures = signatures.astype(complex)
        streams = np.searchsorted(users, redone.users) + rank_within_user(redone.users)
        signatures[state][:, streams] = redone.matrix / np.sqrt(gains[redone.users])
    return EffectiveChannel(realisation, signatures, users)


def fixed_scheme(layout: Layout) -> Scheme:
    """The link's own modulation and rate or, where those are still to be chosen, stand-ins."""
    code, length = layout.code, layout.state_length
    if code is None:
        return Scheme(layout.alphabets)
    alphabets = [each or named(LADDERS[layout.baseband][0]) for each in layout.alphabets]
    coders = {
        each: _stand_in(code, each, length)
        if isinstance(code, RateCompatible) and layout.chooses_rates
        else code.fixed_coder(each, length, layout.sinr_varies)
        for each in set(alphabets)
    }
    return Scheme.coded([coders[each] for each in alphabets])


def _stand_in(family: RateCompatible, alphabet: Alphabet, state_length: int) -> StreamCoder:
    uniform = alphabet.weighted(np.ones(len(alphabet.weights)))
    return family.coder(Format(uniform, STEP, family.length(alphabet, state_length)), False)
