"""The form of a metric: it turns an `Observation` into sums, and later a `Reading` into fields."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from design.checks import Array
from txrx.metrics.scoring.scores import Scores
from txrx.metrics.statistics.intervals import rate_interval
from txrx.metrics.statistics.tally import NOT_MEASURED, Ratio, Scopes, Sum, Tally, declare
from txrx.model.layout import Layout
from txrx.model.transmission import Transmission
from txrx.receivers.host.host import Reception
from txrx.receivers.receiver import Receiver

# Of a row, a user or a stream, by name. NaN becomes None.
Fields = dict[str, Any]


class UnitSums(NamedTuple):
    """`amounts` (scopes, units), and the `sizes` that they are out of, which broadcast to them.

    What has only a total has one scope.
    """

    amounts: Array
    sizes: ArrayLike


# By key: amounts for a ratio, or a plain array of sums that is added up as it is.
Observed = dict[str, UnitSums | Array]


class Pass(NamedTuple):
    """Where a pass stands in its batch.

    Attributes:
        number: From 0.
        units: How many it is cut into, all of one length.
        batch_passes: The passes in the batch.
        batch_intervals: The intervals in the batch.
        is_steady: Whether the MCS is the same in all of them.
    """

    number: int
    units: int
    batch_passes: int
    batch_intervals: int
    is_steady: bool


@dataclass(frozen=True, eq=False)
class Observation:
    """One receiver's pass. Its arrays are shared with other receivers, and must not be changed.

    Attributes:
        transmission: What was sent, and what arrived.
        reception: What the receiver made of it.
        scores: The one against the other, (M, units).
        earlier: What the metrics before this one have observed of it.
        of_first_receiver: The same for the run's first receiver; None if this is that one.
    """

    layout: Layout
    scopes: Scopes
    this_pass: Pass
    transmission: Transmission
    reception: Reception
    scores: Scores
    earlier: dict[str, UnitSums]
    of_first_receiver: dict[str, UnitSums] | None

    @property
    def units(self) -> int:
        return self.this_pass.units

    @property
    def intervals(self) -> int:
        """In a unit."""
        return self.transmission.intervals // self.units

    @property
    def chips(self) -> float:
        """In a unit, with its pilots."""
        return self.intervals * self.layout.chips / self.reception.data_share

    def by_stream(self, values: Array) -> Array:
        """A receiver's (snapshots, frames or 1, columns), as (M, units, intervals of a unit)."""
        snapshots, frames, _ = self.transmission.received.shape
        full = np.broadcast_to(values, (snapshots, frames, values.shape[2]))
        by_interval = full.reshape(self.units, self.intervals, self.layout.streams)
        return by_interval.transpose(2, 0, 1)

    @property
    def is_on(self) -> Array:
        """(M, units, intervals of a unit): false while a stream is off or silent."""
        by_snapshot = self.transmission.channel.active.T[:, None]
        return self.by_stream(np.tile(by_snapshot, self.layout.frame))

    def summed(self, amounts: Array, sizes: ArrayLike) -> UnitSums:
        """For all scopes, from (M, units) amounts and sizes that both add up over streams.

        The sizes may also be (M, 1), or one number for each stream.
        """
        if np.ndim(amounts) != 2 or len(amounts) != self.layout.streams:
            raise ValueError(
                f"summed takes amounts of shape (M, units), here ({self.layout.streams}, "
                f"{self.units}), got {np.shape(amounts)}; for the total alone, use total"
            )
        sizes = np.asarray(sizes)
        if not sizes.ndim:
            sizes = np.full((len(amounts), 1), sizes)
        return UnitSums(self.scopes.summed(amounts), self.scopes.summed(sizes))

    def total(self, amounts: Array, sizes: ArrayLike) -> UnitSums:
        """For the total alone, from (units,) amounts, and sizes that broadcast to them."""
        amounts = np.asarray(amounts)
        if amounts.shape != (self.units,):
            raise ValueError(
                f"total takes an amount for each of the {self.units} units, got {amounts.shape}"
            )
        return UnitSums(amounts[None], sizes)

    def by_unit(self, values: Array) -> Array:
        """(snapshots, frames, ·), such as the received samples, as (units, values of a unit)."""
        return values.reshape(self.units, -1)


class Burst(NamedTuple):
    """The most that one bad event can cost, in each kind of count."""

    symbols: float
    bit_errors: float
    blocks: float
    payload: float


@dataclass(frozen=True, eq=False)
class Reading:
    """One receiver's tally at the end of a run, for one scope. `reading[key]` is a `Ratio`.

    Attributes:
        receiver: The receiver, whose `number` in the run its sums are kept under.
        scope: A stream, a user or the total, as `Scopes` numbers them.
        streams: Those that the scope covers.
        bits: (M,) the message bits sent per interval.
        spans: (M,) the intervals in a block; 1 without a code.
        adapts: Whether what is sent changes as the link runs. `bits` are then means.
        earlier: The fields that the metrics before this one have reported for this scope.
    """

    layout: Layout
    tally: Tally
    receiver: Receiver
    number: int
    scope: int
    streams: Array
    bits: Array
    spans: Array
    adapts: bool
    earlier: Fields = field(default_factory=dict)

    def __getitem__(self, key: str) -> Ratio:
        ratio = self.all_scopes(key)
        if ratio is NOT_MEASURED:
            return ratio
        scopes = self.layout.streams + self.layout.design.user_count + 1
        is_of_all_scopes = ratio.sums.shape == (len(Sum), scopes)
        is_of_the_total = ratio.sums.shape == (len(Sum), 1) and self.is_total
        if not (is_of_all_scopes or is_of_the_total):
            raise ValueError(
                f"{key!r} was not observed for this scope. Return seen.summed(...) for it, or "
                "seen.total(...) and set total_only = True"
            )
        return ratio[self.scope]

    def all_scopes(self, key: str) -> Ratio:
        """This receiver's sums or, if the metric `is_shared`, those of all receivers."""
        ratio = self.tally.whole(key, self.number)
        return self.tally.whole(key) if ratio is NOT_MEASURED else ratio

    @property
    def is_total(self) -> bool:
        return self.scope == Scopes.TOTAL

    @cached_property
    def burst(self) -> Burst:
        """The event is a failed block or symbol or, under fading, a user's deep fade."""
        layout = self.layout
        streams = self.streams
        if not len(streams):
            return Burst(1, 1, 1, 1)
        event_length = layout.timing.slot if layout.fades else 1
        spans = self.spans[streams]
        blocks = np.maximum(event_length / spans, 1)
        bits = np.nan_to_num(self.bits[streams]) * spans * blocks
        symbols = 1
        if layout.fades:
            # A fade hits all of a user's streams.
            users = layout.users[streams]
            bits = np.bincount(users, bits)
            blocks = np.bincount(users, blocks)
            symbols = np.bincount(users).max() * event_length
        # Guessing gets half the bits right.
        return Burst(symbols, max(1, bits.max() / 2), blocks.max(), max(1, bits.max()))


class Metric:
    """One kind of measurement. List a subclass in `catalogue.py`, and every run has it.

    `observe` runs in a worker after each pass, and only what it returns is kept. `report` runs at
    the end, on another instance. Either may be left out.

    Attributes:
        keys: The names that `observe` may return. No other metric may have them.
        total_only: Whether only the row gets its fields, and not each user and stream.
        is_shared: Whether it is the same for all receivers. It is then observed for the first
            alone, and kept under no receiver's number.
    """

    keys: ClassVar[tuple[str, ...]] = ()
    total_only: ClassVar[bool] = False
    is_shared: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        declare(cls.keys)

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    def observe(self, seen: Observation) -> Observed:
        """The sums of one pass. What does not apply to the link or the receiver is left out."""
        return {}

    def report(self, reading: Reading) -> Fields:
        """The same names for every link, with NaN or None for what does not apply."""
        return {}


def unit_means(by_snapshot: Array, units: int) -> Array:
    """(·, snapshots) to (·, units)."""
    by_unit = by_snapshot.reshape(len(by_snapshot) * units, -1)
    if by_unit.dtype.kind == "f":
        # A product is several times as fast as a mean over a short last axis.
        length = by_unit.shape[1]
        means = by_unit @ np.full(length, 1 / length, np.result_type(by_unit, np.float32))
    else:
        means = by_unit.mean(axis=1)
    return np.asarray(means, float).reshape(-1, units)


def mean_fields(name: str, ratio: Ratio) -> Fields:
    """A measured mean, and its standard error."""
    return {name: float(ratio.mean), f"{name}_se": float(ratio.standard_error)}


def rate_fields(name: str, ratio: Ratio) -> Fields:
    """The same for a lower bound on a rate. Where that comes out below 0, 0 is the better bound."""
    return mean_fields(name, ratio) | {name: float(np.maximum(ratio.mean, 0))}


def analytic_fields(name: str, ratio: Ratio, varies: bool) -> Fields:
    """If an analytic value `varies`, it is a mean over the simulated snapshots, with an error."""
    return {name: float(ratio.mean), f"{name}_se": ratio.standard_error if varies else None}


def error_rate_fields(name: str, ratio: Ratio, burst: float) -> Fields:
    """An error rate and its 95% interval, if one event can bring `burst` errors."""
    low, high = rate_interval(ratio, burst)
    return {name: ratio.mean, f"{name}_low": low, f"{name}_high": high}
