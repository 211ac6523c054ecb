"""The signature policies: a fixed design, long codes, and a new design for each fade."""

import numpy as np

from channel import Realisation
from design import checks
from design.checks import Array
from design.families import RandomDesign, random_sequences
from design.streams import rank_within_user
from txrx.adaptation.design_rules import SameKind
from txrx.adaptation.policy import SignaturePolicy
from txrx.adaptation.redesign import is_plain_optimal, optimal_signatures
from txrx.model.layout import Layout, Redesign, floored
from txrx.numerics.structure import Structure


def signature_policy(layout: Layout) -> SignaturePolicy:
    """The one that the link asks for."""
    if layout.redesign:
        return DesignForEachFade(layout, layout.redesign)
    if layout.long_codes and isinstance(layout.design, RandomDesign):
        return LongCodes(layout.design)
    return FixedSignatures(layout.structure)


class FixedSignatures(SignaturePolicy):
    """The link's own design, whatever the channel does."""

    def __init__(self, structure: Structure) -> None:
        self._structure = structure

    def decide(self, reported: Realisation, rng: np.random.Generator) -> Structure:
        return self._structure


class LongCodes(SignaturePolicy):
    """The design's powers, on new sequences of its family in each snapshot of one interval."""

    def __init__(self, design: RandomDesign) -> None:
        self._design = design

    def decide(self, reported: Realisation, rng: np.random.Generator) -> Structure:
        signatures = random_sequences(self._design, len(reported.taps), rng)
        signatures *= np.sqrt(self._design.powers)
        return Structure(signatures)


class DesignForEachFade(SignaturePolicy):
    """A design for the powers that will arrive, scaled back to the powers that are sent."""

    def __init__(self, layout: Layout, redesign: Redesign) -> None:
        self._layout = layout
        self._redesign = redesign

    def decide(self, reported: Realisation, rng: np.random.Generator) -> Structure:
        power_gains = floored(reported.power_gains[:, 0])
        if isinstance(self._redesign, SameKind) and is_plain_optimal(self._layout.design):
            # Shortcut: the same designs, for all fades in one kernel.
            return Structure(optimal_signatures(self._layout, power_gains))
        return Structure(self._one_by_one(power_gains, rng))

    def _one_by_one(self, power_gains: Array, rng: np.random.Generator) -> Array:
        layout = self._layout
        nominal = layout.design
        shape = (len(power_gains), layout.chips, layout.streams)
        signatures = np.zeros(shape, nominal.sequences.dtype)
        for snapshot, gains in enumerate(power_gains):
            design = self._redesign(nominal.allocation.powers * gains, rng)
            if np.iscomplexobj(design.sequences) and not np.iscomplexobj(signatures):
                checks.one_of(layout.baseband, "baseband, for complex sequences,", ("complex",))
                signatures = signatures.astype(complex)
            # The layout has a stream for every code that a user may get. Its first ones are used.
            first_streams = np.searchsorted(layout.users, design.users)
            streams = first_streams + rank_within_user(design.users)
            signatures[snapshot][:, streams] = design.matrix / np.sqrt(gains[design.users])
        return signatures
