"""The resolved facts of a link, which every step of the chain goes by."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from math import log10

import numpy as np

from channel import Channel, Realisation
from channel.model import mean_power_gains
from channel.realisation import by_branch
from design import Design, checks
from design.checks import Array
from design.rates import decoding_order
from txrx.coding.families.family import CodeFamily
from txrx.model.adaptation import Adaptation, adaptation_of
from txrx.model.precision import sample_type
from txrx.model.stage import Stage
from txrx.model.timing import Timing
from txrx.modulation.alphabet import Alphabet
from txrx.numerics.structure import Structure

GAUSSIAN = "gaussian"
AUTO = "auto"
# A blocked path has a power gain of 0. This much is as good as none, but can be divided by.
LEAST_POWER_GAIN = 1e-60

# From the (K,) powers that arrive, and a generator, to a design for them.
Redesign = Callable[[Array, np.random.Generator], Design]


def floored(power_gains: Array) -> Array:
    """The gains, with those of 0 made just large enough to allocate for and divide by."""
    return np.maximum(power_gains, LEAST_POWER_GAIN)


@dataclass(frozen=True)
class Options:
    """Arguments of the `Link`, as they were given. None means that one was left out."""

    max_log: bool
    measure_channel: bool | str
    arithmetic: str
    outage_rate: float | None
    is_frame_given: bool
    # Kept beside the noise that they lead to, so that rows show them free of rounding.
    snr_db: float | None = None
    ebn0_db: float | None = None


@dataclass(frozen=True, eq=False)
class Layout:
    """A link with nothing left to look up or to check.

    Attributes:
        design: The nominal design. Policies may send other signatures than its own.
        channel: What fades are drawn from.
        users: (M,) the owner of each stream.
        modulations: Each stream's alphabet, GAUSSIAN, or AUTO if it is still to be chosen.
        code: None on an uncoded link.
        redesign: The rule for a design that follows the fades; None if it does not.
        baseband: "real" or "complex".
        unfaded: The channel's mean taps, with its delays and the frame.
        noise: σ² in each sample.
        options: How to compute, and what to report.
        long_codes: Whether the sequences are drawn anew for each interval.
        stages: What the signal path does beyond spreading, propagating and adding noise.
        schedule: For `sharing`, shares of the time, each with the order of decoding in it.
    """

    design: Design
    channel: Channel
    users: Array
    modulations: tuple[Alphabet | str, ...]
    code: CodeFamily | None
    redesign: Redesign | None
    baseband: str
    unfaded: Realisation
    noise: float
    options: Options
    long_codes: bool = False
    stages: tuple[Stage, ...] = ()
    schedule: tuple[tuple[float, Array], ...] = ()

    def __getstate__(self) -> dict[str, object]:
        """What is derived is not worth sending to a worker."""
        return {key.name: getattr(self, key.name) for key in fields(self)}

    # Sizes

    @property
    def streams(self) -> int:
        return len(self.users)

    @property
    def chips(self) -> int:
        """Channel uses in an interval, which rates are counted over."""
        return self.design.gain

    @property
    def samples(self) -> int:
        """Received samples in an interval."""
        branches = by_branch(self.unfaded).shape[2]
        return self.chips * int(branches)

    @property
    def frame(self) -> int:
        """Intervals that a receiver takes together."""
        return self.unfaded.frame

    @property
    def entries(self) -> int:
        """The size of a frame's matrix."""
        return self.frame**2 * self.samples * self.streams

    @property
    def axes(self) -> int:
        """Real dimensions in a sample."""
        return checks.axes(self.baseband)

    # What varies

    @property
    def fades(self) -> bool:
        return self.channel.fades

    @cached_property
    def timing(self) -> Timing:
        fade = self.channel.coherence if self.fades else None
        return Timing(self.frame, fade, self.long_codes)

    @cached_property
    def adaptation(self) -> Adaptation:
        return adaptation_of(
            self.code,
            self.timing,
            adapts_design=self.redesign is not None,
            has_open_modulation=AUTO in self.names,
            feedback_correlation=self.channel.feedback_correlation,
        )

    @property
    def matrix_is_exact(self) -> bool:
        """Whether samples = matrix · symbols + white noise is the whole truth.

        Shortcuts, formulas and forecasts that rest on that equation all ask here.
        """
        return not self.stages

    # Powers

    @property
    def power(self) -> float:
        """Of all users together, per chip."""
        return float(self.design.allocation.powers.sum())

    @cached_property
    def powers(self) -> Array:
        """(M,) nominal stream powers. An adaptive link's are equal shares of each user's."""
        if not self.adaptation.adapts_design:
            return self.design.powers
        stream_counts = np.bincount(self.users)
        return np.asarray(self.design.allocation.powers[self.users] / stream_counts[self.users])

    @property
    def snr_db(self) -> float:
        if self.options.snr_db is not None:
            return self.options.snr_db
        return 10 * (log10(self.power) - log10(self.noise))

    @cached_property
    def mean_gains(self) -> Array:
        """(K,) mean power gains, summed over taps and antennas."""
        return mean_power_gains(self.channel, self.design.user_count, self.chips)

    @property
    def mean_gain_db(self) -> float:
        """The power that arrives at all antennas, over the power that is sent."""
        gain = self.mean_gains @ self.design.allocation.powers / self.power
        # Rounded, so that taps of unit energy give exactly 0 dB.
        return round(10 * log10(max(gain, np.finfo(float).tiny)), 9)

    @property
    def received_snr_db(self) -> float:
        return self.snr_db + self.mean_gain_db

    @cached_property
    def dtype(self) -> np.dtype[np.inexact]:
        """Of symbols and samples."""
        stream_snrs = self.chips * self.powers * self.mean_gains[self.users] / self.noise
        return sample_type(
            self.options.arithmetic, self.baseband, self.noise, stream_snrs, self.received_snr_db
        )

    # Streams

    @cached_property
    def structure(self) -> Structure:
        """Of the nominal design's signatures."""
        return Structure(self.design.matrix[None])

    @cached_property
    def alphabets(self) -> tuple[Alphabet | None, ...]:
        """None for a stream that is Gaussian, or whose alphabet is still to be chosen."""
        return tuple(None if isinstance(each, str) else each for each in self.modulations)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Of each stream's modulation."""
        return tuple(each if isinstance(each, str) else each.name for each in self.modulations)

    @cached_property
    def is_gaussian(self) -> bool:
        return set(self.names) == {GAUSSIAN}

    @cached_property
    def order(self) -> Array:
        """Streams by their mean received power, the strongest first."""
        received_powers = self.powers * floored(self.mean_gains[self.users])
        return decoding_order(self.users, received_powers)

    # What results are compared with

    @property
    def reference(self) -> str:
        """The rate that gaps are measured from. The paper's formula is for one sample a chip."""
        return "sum_rate" if self.samples == self.chips else "sequence_rate"

    @cached_property
    def outage_rate(self) -> float:
        """In bit/chip; by default half the maximum sum rate without the channel."""
        unfaded_rate = float(self.design.allocation.sum_rate(self.noise, self.baseband))
        return self.options.outage_rate or unfaded_rate / 2
