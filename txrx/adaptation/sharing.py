"""A link that reaches a chosen rate for each user, by rate splitting or time sharing."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from channel.realisation import arrivals
from design import allocate, checks
from design.checks import Array
from design.rates import at_frequencies, decoding_order
from design.sharing import layers_for, nearest_on_the_face, phases_for
from txrx.adaptation.policy import FixedRates, RatePolicy
from txrx.errors import notice
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.layout import Layout, floored
from txrx.model.mcs import Mcs

METHODS = ("rate-splitting", "time-sharing")
ON_THE_FACE = 1e-7  # of the sum rate: a smaller distance is rounding
GOLDEN = (5**0.5 - 1) / 2


def with_sharing(layout: Layout, method: str | None, rates: ArrayLike | None) -> Layout:
    if method is None:
        if rates is not None:
            raise ValueError("rates need sharing: 'rate-splitting' or 'time-sharing'")
        return layout
    checks.one_of(method, "sharing", METHODS)
    if layout.fades:
        raise ValueError(
            "sharing needs a channel that does not fade, as each fade has its own rates"
        )
    if not (layout.is_gaussian or layout.adaptation.chooses_rates):
        raise ValueError(
            "sharing needs Gaussian streams, or a code whose rates are left to be chosen"
        )
    design = layout.design
    parts = arrivals(layout.unfaded, design.matrix[None] / np.sqrt(layout.noise), design.users)
    spectrum = at_frequencies(parts[0, 0], layout.frame)
    if rates is None:
        rates = _usual_rates(layout, spectrum)
    problem = (design, spectrum, layout.noise, layout.baseband, rates)
    if method == "time-sharing":
        turns = [
            (part, decoding_order(design.users, design.powers, order))
            for part, order in phases_for(*problem)
        ]
        return replace(layout, schedule=tuple(turns))
    layered, order, origins = layers_for(*problem)
    modulations = tuple(layout.modulations[stream] for stream in origins)
    schedule = ((1.0, np.array(order)),)
    return replace(
        layout, design=layered, users=layered.users, modulations=modulations, schedule=schedule
    )


def _usual_rates(layout: Layout, spectrum: Array) -> Array:
    """The FDMA rates of the received powers, moved onto the sum-rate face if they are off it."""
    design, nominal = layout.design, layout.design.allocation
    received = allocate(
        floored(layout.mean_gains) * nominal.powers, nominal.gain, nominal.max_codes
    )
    fdma_rates = received.user_rates(layout.noise, layout.baseband)
    rates = nearest_on_the_face(design, spectrum, layout.baseband, fdma_rates)
    if np.abs(rates - fdma_rates).sum() <= ON_THE_FACE * rates.sum():
        return np.asarray(fdma_rates)
    notice(
        "the FDMA rates are not on the sum-rate face of these sequences on this channel, so "
        "sharing aims at the point nearest to their proportions, "
        f"{checks.shown(rates.round(4).tolist())}; give rates for another"
    )
    return rates


@dataclass(frozen=True, eq=False, kw_only=True)
class TimeSharing(RatePolicy):
    """Takes turns among `mcs_by_turn`, a period at a time, for those `fractions` of the periods."""

    mcs_by_turn: list[Mcs]
    fractions: Array

    def decide(self, reported: EffectiveChannel, period: int, rng: np.random.Generator) -> Mcs:
        # Steps of the golden ratio keep every stretch of periods close to the fractions.
        clock = (0.5 + period * GOLDEN) % 1
        return self.mcs_by_turn[int(np.searchsorted(np.cumsum(self.fractions)[:-1], clock))]


def scheduled(layout: Layout, mcs_by_turn: list[Mcs], rates_for: str | None) -> RatePolicy:
    """From an MCS for each turn of the layout's schedule."""
    if len(mcs_by_turn) == 1:
        return FixedRates(mcs_by_turn[0], rates_for)
    fractions = np.array([part for part, _ in layout.schedule])
    return TimeSharing(mcs_by_turn[0], rates_for, mcs_by_turn=mcs_by_turn, fractions=fractions)
