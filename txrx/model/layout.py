"""The resolved facts of a link, which every step of the chain goes by."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from math import lcm, log10

import numpy as np

from channel import Channel, Realisation
from channel.model import mean_power_gains
from channel.realisation import by_branch
from design import Design, checks
from design.checks import Array
from design.rates import decoding_order
from txrx.coding.families.family import CodeFamily, RateCompatible
from txrx.modulation.alphabet import Alphabet
from txrx.numerics.structure import Structure

GAUSSIAN, AUTO = "gaussian", "auto"


@dataclass(frozen=True, eq=False)
class Layout:
    """`users` (M,) are the streams' owners, and `modulations` their alphabets, GAUSSIAN or AUTO.

    `redesign` takes received powers to a design, on a link that adapts. `given_snr_db` and
    `given_ebn0_db` keep the number that was asked for, free of rounding. A `schedule` lists
    shares of the time, each with the order in which streams are then decoded.
    """

    design: Design
    channel: Channel
    users: Array
    modulations: tuple[Alphabet | str, ...]
    code: CodeFamily | None
    redesign: Callable[[Array], Design] | None
    baseband: str
    unfaded: Realisation
    max_log: bool
    given_outage_rate: float | None
    measure_channel: bool | str
    arithmetic: str
    noise: float
    is_frame_given: bool = False
    given_snr_db: float | None = None
    given_ebn0_db: float | None = None
    schedule: tuple[tuple[float, Array], ...] = ()

    def __getstate__(self) -> dict[str, object]:
        """What is derived is not worth sending to a worker."""
        return {key.name: getattr(self, key.name) for key in fields(self)}

    @cached_property
    def structure(self) -> Structure:
        """Of the design's own signatures."""
        return Structure(self.design.matrix[None])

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
        return self.design.gain * int(by_branch(self.unfaded).shape[2])

    @property
    def frame(self) -> int:
        return self.unfaded.frame

    @cached_property
    def mean_gains(self) -> Array:
        """(K,) mean power gains."""
        return mean_power_gains(self.channel, self.design.user_count, self.chips)

    @property
    def mean_gain_db(self) -> float:
        """The power that arrives at all antennas, over the power that is sent."""
        gain = self.mean_gains @ self.design.allocation.powers / self.power
        return round(10 * log10(max(gain, 1e-300)), 9)

    @property
    def received_snr_db(self) -> float:
        return self.snr_db + self.mean_gain_db

    @property
    def entries(self) -> int:
        """The size of a frame's matrix."""
        return self.frame**2 * self.samples * self.streams

    @property
    def axes(self) -> int:
        """Real dimensions in a sample."""
        return checks.axes(self.baseband)

    @property
    def fades(self) -> bool:
        return self.channel.fades

    @property
    def frame_spans_fades(self) -> bool:
        return self.fades and self.frame > self.channel.coherence

    @property
    def state_length(self) -> int:
        """Intervals in one channel state or, without fading, in one frame."""
        return max(self.frame, self.channel.coherence if self.fades else 1)

    @property
    def power(self) -> float:
        return float(self.design.allocation.powers.sum())

    @property
    def snr_db(self) -> float:
        if self.given_snr_db is not None:
            return float(self.given_snr_db)
        return 10 * (log10(self.power) - log10(self.noise))

    @cached_property
    def powers(self) -> Array:
        """(M,) nominal stream powers. An adaptive link's are equal shares of each user's."""
        if not self.redesign:
            return self.design.powers
        shares = self.design.allocation.powers[self.users] / np.bincount(self.users)[self.users]
        return np.asarray(shares)

    @cached_property
    def alphabets(self) -> tuple[Alphabet | None, ...]:
        """None for a stream that is Gaussian, or whose alphabet is still to be chosen."""
        return tuple(None if isinstance(each, str) else each for each in self.modulations)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(each if isinstance(each, str) else each.name for each in self.modulations)

    @cached_property
    def is_gaussian(self) -> bool:
        return set(self.names) == {GAUSSIAN}

    @cached_property
    def chooses_rates(self) -> bool:
        return bool(self.code and (self.code.is_open or AUTO in self.names))

    @property
    def blocks_fit(self) -> bool:
        """Whether each fade holds whole code blocks, whose rates could then follow it."""
        if not (self.fades and isinstance(self.code, RateCompatible)) or self.code.block_length:
            return False
        return self.channel.coherence % lcm(self.frame, self.code.span(self.state_length)) == 0

    @cached_property
    def adapts_rates(self) -> bool:
        """If it is not said, rates follow each fade where the design does and blocks fit."""
        if not (self.chooses_rates and isinstance(self.code, RateCompatible) and self.blocks_fit):
            return False
        return bool(self.redesign if self.code.adapt_rates is None else self.code.adapt_rates)

    @property
    def is_outdated(self) -> bool:
        return self.fades and self.channel.feedback_correlation < 1

    @property
    def reference(self) -> str:
        """The rate that gaps are measured from. The paper's formula is for one sample a chip."""
        return "sum_rate" if self.samples == self.chips else "sequence_rate"

    @cached_property
    def order(self) -> Array:
        """Streams by their mean received power, the strongest first."""
        return decoding_order(
            self.users, self.powers * np.maximum(self.mean_gains[self.users], 1e-60)
        )

    @property
    def sinr_varies(self) -> bool:
        """Whether a stream's SINR can change within a code block."""
        return self.fades or self.frame > 1

    @cached_property
    def outage_rate(self) -> float:
        unfaded = float(self.design.allocation.sum_rate(self.noise, self.baseband))
        return self.given_outage_rate or unfaded / 2

    @cached_property
    def dtype(self) -> np.dtype[np.inexact]:
        snrs = self.chips * self.powers * self.mean_gains[self.users] / self.noise
        harmless = snrs.min() > 1e-4 and snrs.max() < 1e6 and self.received_snr_db < 60
        single = self.arithmetic == "single" or (self.arithmetic == "auto" and harmless)
        real = np.float32 if single and 1e-15 < self.noise < 1e15 else np.float64
        return np.result_type(real, np.complex64 if self.baseband == "complex" else real)
