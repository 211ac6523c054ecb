"""What every metric is handed: an Observation to tally, and a Reading to report."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from design.checks import Array
from txrx.metrics.scoring.scores import Scores
from txrx.metrics.statistics.intervals import rate_interval
from txrx.metrics.statistics.tally import Ratio, Scopes, Tally
from txrx.model.layout import Layout
from txrx.model.transmission import Transmission
from txrx.receivers.host.host import Reception

Fields = dict[str, Any]


class UnitSums(NamedTuple):
    """`amounts` (columns, units), and the `sizes` that they are out of."""

    amounts: Array
    sizes: ArrayLike


@dataclass(frozen=True, eq=False)
class Observation:
    """One receiver's pass, cut into `units` that share no fade and no code block."""

    layout: Layout
    columns: Scopes
    transmission: Transmission
    reception: Reception
    scores: Scores
    units: int

    @property
    def intervals(self) -> int:
        """In a unit."""
        return self.transmission.intervals // self.units

    @property
    def chips(self) -> float:
        """In a unit, with its pilots."""
        return self.intervals * self.layout.chips / self.reception.data_share

    def summed(self, amounts: Array, sizes: Array) -> UnitSums:
        """From (M, units) amounts and their sizes, which both add up over streams."""
        return UnitSums(self.columns.summed(amounts), self.columns.summed(sizes))


class Burst(NamedTuple):
    """What one bad event can cost."""

    symbols: float
    bit_errors: float
    blocks: float
    payload: float


@dataclass(frozen=True, eq=False)
class Reading:
    """One receiver's tallies in one column: that of a stream, a user or the total.

    `bits` (M,) are the message bits sent per interval, in blocks of `spans` intervals. If the link
    `adapts`, they are means.
    """

    layout: Layout
    bits: Array
    spans: Array
    adapts: bool
    tally: Tally
    receiver: int
    column: int
    streams: Array
    _shared: dict[str, Array] = field(default_factory=dict)

    def shared(self, name: str, compute: Callable[[Ratio], Array]) -> Array:
        """Something worked out from all streams' columns, once for all readings of a row."""
        if name not in self._shared:
            ratio = self.tally.whole(name, self.receiver)
            self._shared[name] = compute(ratio[: self.layout.streams])
        return self._shared[name]

    def __getitem__(self, name: str) -> Ratio:
        return self.tally.get(name, self.receiver, self.column)

    @property
    def burst(self) -> Burst:
        layout, streams = self.layout, self.streams
        if not len(streams):
            return Burst(1, 1, 1, 1)
        spans = self.spans[streams]
        blocks = np.maximum((layout.timing.slot if layout.fades else 1) / spans, 1)
        bits = np.nan_to_num(self.bits[streams]) * spans * blocks
        symbols = 1
        if layout.fades:
            # A fade hits all of a user's streams.
            bits, blocks = (np.bincount(layout.users[streams], each) for each in (bits, blocks))
            symbols = np.bincount(layout.users[streams]).max() * layout.timing.slot
        return Burst(symbols, max(1, bits.max() / 2), blocks.max(), max(1, bits.max()))


def unit_means(per_state: Array, units: int) -> Array:
    """(·, snapshots) to (·, units)."""
    runs = per_state.reshape(len(per_state) * units, -1)
    weights = np.full(runs.shape[1], 1 / runs.shape[1], np.result_type(runs, np.float32))
    return np.asarray(
        runs @ weights if runs.dtype.kind == "f" else runs.mean(axis=1), float
    ).reshape(-1, units)


def analytic(name: str, ratio: Ratio, fades: bool) -> Fields:
    """Under fading, an analytic rate is a mean over the simulated fades, and has an error."""
    return {name: float(ratio.mean), f"{name}_se": ratio.standard_error if fades else None}


def measured(name: str, ratio: Ratio) -> Fields:
    # A lower bound on a rate can come out below 0, where 0 is the better bound.
    return {name: float(np.maximum(ratio.mean, 0)), f"{name}_se": float(ratio.standard_error)}


def error_rate(name: str, ratio: Ratio, burst: float) -> Fields:
    low, high = rate_interval(ratio, burst)
    return {name: ratio.mean, f"{name}_low": low, f"{name}_high": high}
