"""A constellation and code rate for each stream in each fade.

Transmitters that cannot tell a fade's SINRs draw a sample of what those could be, given the report.
Each stream then sends at the rate for an SINR that it falls short of only as often as its target.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from design.checks import Array
from txrx.adaptation.block_snrs import BlockSnrs
from txrx.adaptation.channel_draws import possible_channels
from txrx.adaptation.expected_losses import losses
from txrx.adaptation.forecast import Forecast, Forecaster
from txrx.adaptation.ladder import coder_for, look_up
from txrx.adaptation.policy import RatePolicy
from txrx.adaptation.rate_choice import Choice, candidates
from txrx.coding.families.family import RateCompatible
from txrx.model.effective_channel import EffectiveChannel
from txrx.model.layout import Layout
from txrx.model.mcs import Losses, Mcs

# The fewest snapshots in that sample. At a target of 1%, the fourth lowest SINR then sets the rate.
# More would make the rates vary less by chance, but each fade slower.
LEAST_SAMPLES = 400
# The matrix entries of the sample that are held at once, which bounds the memory.
ENTRIES_AT_ONCE = 2**18
# The SNR that stands in for 0, which has no logarithm.
LEAST_SNR = 1e-300


@dataclass(frozen=True, eq=False, kw_only=True)
class FadeRates(RatePolicy):
    """Chooses anew for each fade. Its `mcs` has stand-in coders, which silent streams keep.

    Attributes:
        layout: The link's.
        family: The codes to choose from.
        forecaster: That of the receiver which the rates are for.
        is_sure: Whether the transmitters can tell the SINRs, and so need no sample of them.
    """

    layout: Layout
    family: RateCompatible
    forecaster: Forecaster
    is_sure: bool

    def decide(
        self, reported: EffectiveChannel, period_number: int, rng: np.random.Generator
    ) -> Mcs:
        choices, expected_losses = self._choose(reported, rng)
        silent = np.array([not choice.payload for choice in choices])
        has_signature = reported.active[:, 0]
        if (silent & has_signature).any():
            # The others no longer have those streams as interference.
            choices, expected_losses = self._choose(reported.without(silent), rng)
            silent |= [not choice.payload for choice in choices]

        # Within a fade, the SINR can vary only along a frame.
        interleave_over_time = self.layout.frame > 1
        coders = []
        for choice, is_silent, stand_in in zip(choices, silent, self.mcs.coders, strict=True):
            if is_silent:
                coders.append(stand_in)
            else:
                coders.append(coder_for(self.family, choice.format, interleave_over_time))
        mcs = Mcs.coded(coders, self.family.interleave)
        return replace(mcs, silent=silent, losses=tuple(expected_losses))

    def _choose(
        self, reported: EffectiveChannel, rng: np.random.Generator
    ) -> tuple[list[Choice], list[Losses]]:
        layout = self.layout
        targets = self.forecaster.targets(possible_channels(layout, reported, 1, rng))
        forecast = self._forecast(reported, float(targets.min()), rng)
        choices = []
        expected_losses = []
        for stream, target in enumerate(targets.tolist()):
            alphabets = candidates(layout.alphabets[stream], layout.baseband)
            snrs = forecast.snrs[..., stream]  # (snapshots, frame)
            safe_snr = _lower_quantile(_effective_snrs(snrs), target)
            choice = look_up(alphabets, safe_snr, target, self.family, layout.timing.slot)
            lost = Losses()
            if choice.payload:
                lost = losses(choice.format, BlockSnrs(snrs), target, self.family, layout.axes)
            choices.append(choice)
            expected_losses.append(lost._replace(margin=lost.margin + forecast.withheld[stream]))
        return choices, expected_losses

    def _forecast(
        self, reported: EffectiveChannel, target: float, rng: np.random.Generator
    ) -> Forecast:
        """For enough possible snapshots that the share `target` of them is at least one."""
        snapshots = 1
        if not self.is_sure:
            snapshots = max(LEAST_SAMPLES, ceil(1 / target))
        most_at_once = max(1, ENTRIES_AT_ONCE // self.layout.entries)
        part_count = ceil(snapshots / most_at_once)
        at_once = ceil(snapshots / part_count)
        parts = [self._forecast_part(reported, at_once, rng) for _ in range(part_count)]
        snrs = np.concatenate([part.snrs for part in parts])
        # What is withheld is a mean, and only for the loss budget, so one part's is enough.
        return Forecast(snrs, parts[0].withheld)

    def _forecast_part(
        self, reported: EffectiveChannel, snapshots: int, rng: np.random.Generator
    ) -> Forecast:
        channel = possible_channels(self.layout, reported, snapshots, rng)
        return self.forecaster(channel, self.mcs, rng)


def _effective_snrs(snrs: Array) -> Array:
    """From (snapshots, frame), a steady SNR for each snapshot that is no better than its frame's.

    It is the geometric mean. The rate ln(1 + s) is convex in ln s, so by Jensen's inequality the
    rate at that mean is at most the mean of the frame's rates.
    """
    log_snrs = np.log(np.maximum(snrs, LEAST_SNR))
    return np.asarray(np.exp(log_snrs.mean(axis=1)))


def _lower_quantile(samples: Array, target: float) -> float:
    """A sample that a new value falls below with a chance of at most `target`, or else the least.

    A new value is equally likely to take any of the n + 1 places among n sorted samples. So it
    falls below the j-th smallest with the chance j/(n + 1), whatever their distribution.
    """
    rank = max(int(target * (len(samples) + 1)), 1)  # j
    return float(np.sort(samples)[rank - 1])
