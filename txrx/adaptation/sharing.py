"""A link that reaches a chosen rate for each user, by rate splitting or time sharing.

The rates that add up to the joint rate form the *sum-rate face* of the capacity region. SIC in one
order of the users reaches only a corner of it. Time sharing reaches the rest by taking *turns*
among several orders. Rate splitting does so with one order, by splitting streams into layers that
are decoded at different times. design/sharing.py works out both.
"""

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
from txrx.receivers.sic.ideal import GOLDEN_STEP

METHODS = ("rate-splitting", "time-sharing")
# As a share of the sum rate: a smaller distance from the face is only rounding.
ON_THE_FACE = 1e-7
# Where period 0 falls in that range. Any place would do in the long run.
FIRST_POSITION = 0.5
# The decimals of the rates, in bit/chip, that a notice shows.
SHOWN_DECIMALS = 4


def with_sharing(layout: Layout, method: str | None, rates: ArrayLike | None) -> Layout:
    """The layout with the schedule, and for rate splitting the layers, that reach the rates.

    Args:
        layout: The link's, with its noise set.
        method: One of METHODS, or None to leave the layout as it is.
        rates: (K,), in bit/chip; None for the FDMA rates.
    """
    if method is None:
        if rates is not None:
            raise ValueError("rates need sharing: 'rate-splitting' or 'time-sharing'")
        return layout
    _check_sharing(layout, method)
    spectrum = _whitened_spectrum(layout)
    if rates is None:
        rates = _usual_rates(layout, spectrum)
    if method == "time-sharing":
        return _with_turns(layout, spectrum, rates)
    return _with_layers(layout, spectrum, rates)


def _check_sharing(layout: Layout, method: str) -> None:
    checks.one_of(method, "sharing", METHODS)
    if layout.fades:
        raise ValueError(
            "sharing needs a channel that does not fade, as each fade has its own rates"
        )
    if not (layout.is_gaussian or layout.adaptation.chooses_rates):
        raise ValueError(
            "sharing needs Gaussian streams, or a code whose rates are left to be chosen"
        )


def _whitened_spectrum(layout: Layout) -> Array:
    """The channel matrix over σ at each frequency of a frame, (frequencies, samples, M)."""
    design = layout.design
    signatures = design.matrix[None] / np.sqrt(layout.noise)
    by_lag = arrivals(layout.unfaded, signatures, design.users)[0, 0]  # (lags, samples, M)
    return at_frequencies(by_lag, layout.frame)


def _with_turns(layout: Layout, spectrum: Array, rates: ArrayLike) -> Layout:
    design = layout.design
    schedule = []
    for fraction, user_order in phases_for(design, spectrum, layout.noise, layout.baseband, rates):
        stream_order = decoding_order(design.users, design.powers, user_order)
        schedule.append((fraction, stream_order))
    return replace(layout, schedule=tuple(schedule))


def _with_layers(layout: Layout, spectrum: Array, rates: ArrayLike) -> Layout:
    """Each layer becomes a stream, with the modulation of the one that it was split from."""
    layered, order, origins = layers_for(
        layout.design, spectrum, layout.noise, layout.baseband, rates
    )
    modulations = tuple(layout.modulations[stream] for stream in origins)
    only_turn = (1.0, np.array(order))
    return replace(
        layout, design=layered, users=layered.users, modulations=modulations, schedule=(only_turn,)
    )


def _usual_rates(layout: Layout, spectrum: Array) -> Array:
    """The FDMA rates of the received powers, moved onto the sum-rate face if they are off it."""
    nominal = layout.design.allocation
    received_powers = floored(layout.mean_gains) * nominal.powers
    allocation = allocate(received_powers, nominal.gain, nominal.max_codes)
    fdma_rates = allocation.user_rates(layout.noise, layout.baseband)
    rates = nearest_on_the_face(layout.design, spectrum, layout.baseband, fdma_rates)
    distance = np.abs(rates - fdma_rates).sum()
    if distance <= ON_THE_FACE * rates.sum():
        return np.asarray(fdma_rates)
    notice(
        "the FDMA rates are not on the sum-rate face of these sequences on this channel, so "
        "sharing aims at the point nearest to their proportions, "
        f"{checks.shown(rates.round(SHOWN_DECIMALS).tolist())}; give rates for another"
    )
    return rates


@dataclass(frozen=True, eq=False, kw_only=True)
class TimeSharing(RatePolicy):
    """Takes turns among several MCSs, a period at a time.

    The turns divide the range from 0 to 1 by their fractions, and each period has a position in it.
    Steps of the golden ratio keep every stretch of periods close to the fractions.

    Attributes:
        mcs_by_turn: Each turn's MCS, with its order of decoding.
        fractions: (turns,) the share of the periods that each gets.
    """

    mcs_by_turn: list[Mcs]
    fractions: Array

    def decide(
        self, reported: EffectiveChannel, period_number: int, rng: np.random.Generator
    ) -> Mcs:
        position = (FIRST_POSITION + period_number * GOLDEN_STEP) % 1
        boundaries = np.cumsum(self.fractions)[:-1]
        turn = int(np.searchsorted(boundaries, position))
        return self.mcs_by_turn[turn]


def scheduled(layout: Layout, mcs_by_turn: list[Mcs], rates_for: str | None) -> RatePolicy:
    """The policy that follows the layout's schedule.

    Args:
        layout: The link's.
        mcs_by_turn: An MCS for each turn of its schedule, or just one if it has none.
        rates_for: The name of the receiver whose SINRs chose the rates; None if they were given.
    """
    if len(mcs_by_turn) == 1:
        return FixedRates(mcs_by_turn[0], rates_for)
    fractions = np.array([fraction for fraction, _ in layout.schedule])
    return TimeSharing(mcs_by_turn[0], rates_for, mcs_by_turn=mcs_by_turn, fractions=fractions)
