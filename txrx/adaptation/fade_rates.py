"""A constellation and code rate for each stream in each fade."""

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

LEAST_SAMPLES, ENTRIES_AT_ONCE = 400, 2**18


@dataclass(frozen=True, eq=False, kw_only=True)
class FadeRates(RatePolicy):
    """`is_sure` if the transmitters can tell the SINRs; else they sample what those could be."""

    layout: Layout
    family: RateCompatible
    forecaster: Forecaster
    is_sure: bool

    def decide(self, reported: EffectiveChannel, period: int, rng: np.random.Generator) -> Mcs:
        choices, lost = self._choose(reported, rng)
        silent = np.array([not choice.payload for choice in choices])
        if (silent & reported.active[:, 0]).any():
            # The others no longer have those streams as interference.
            choices, lost = self._choose(reported.without(silent), rng)
            silent |= [not choice.payload for choice in choices]
        coders = [
            stand_in if is_silent else coder_for(self.family, choice.format, self.layout.frame > 1)
            for choice, is_silent, stand_in in zip(choices, silent, self.mcs.coders, strict=True)
        ]
        return replace(Mcs.coded(coders), silent=silent, losses=tuple(lost))

    def _choose(
        self, reported: EffectiveChannel, rng: np.random.Generator
    ) -> tuple[list[Choice], list[Losses]]:
        layout, family = self.layout, self.family
        targets = self.forecaster.targets(possible_channels(layout, reported, 1, rng))
        snrs, withheld = self._forecast(reported, float(targets.min()), rng)
        choices, lost = [], []
        for stream, target in enumerate(targets.tolist()):
            alphabets = candidates(layout.alphabets[stream], layout.baseband)
            snr = _exceeded(_effective(snrs[..., stream]), target)
            choice = look_up(alphabets, snr, target, family, layout.timing.slot)
            own = Losses()
            if choice.payload:
                own = losses(
                    choice.format, BlockSnrs(snrs[..., stream]), target, family, layout.axes
                )
            choices.append(choice)
            lost.append(own._replace(margin=own.margin + withheld[stream]))
        return choices, lost

    def _forecast(
        self, reported: EffectiveChannel, target: float, rng: np.random.Generator
    ) -> Forecast:
        count = 1 if self.is_sure else max(LEAST_SAMPLES, ceil(1 / target))
        passes = ceil(count / max(1, ENTRIES_AT_ONCE // self.layout.entries))
        parts = [
            self.forecaster(
                possible_channels(self.layout, reported, ceil(count / passes), rng), self.mcs, rng
            )
            for _ in range(passes)
        ]
        return Forecast(np.concatenate([part.snrs for part in parts]), parts[0].withheld)


def _effective(snrs: Array) -> Array:
    """From (snapshots, frame), a steady SNR for each state that is no better than its frame's."""
    return np.asarray(np.exp(np.log(np.maximum(snrs, 1e-300)).mean(axis=1)))


def _exceeded(samples: Array, target: float) -> float:
    """On average, a share j/(n + 1) of all values lies below the j-th smallest of n samples."""
    return float(np.sort(samples)[max(int(target * (len(samples) + 1)), 1) - 1])
