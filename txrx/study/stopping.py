"""When a point, or a whole curve, has run enough."""

from dataclasses import dataclass

from design import checks
from txrx.metrics.statistics.intervals import mean_interval, rate_interval
from txrx.metrics.statistics.tally import Ratio, Tally

LEAST_UNITS = 30  # before a standard error is trusted to stop a point


@dataclass(frozen=True)
class Stopping:
    """A point ends at `symbols`, or sooner once every receiver has `errors` or `precision`."""

    symbols: int
    errors: int | None = None
    precision: float | None = None
    stop_below: float | None = None

    def __post_init__(self) -> None:
        symbols = checks.count(self.symbols, "symbols")
        checks.require(symbols <= 10**15, "symbols", "at most 1e15", symbols)
        if self.errors is not None:
            checks.count(self.errors, "errors")
        for name, value in (("precision", self.precision), ("stop_below", self.stop_below)):
            if value is not None:
                checks.require(0 < checks.number(value, name) < 1, name, "between 0 and 1", value)

    def point_ends(self, tally: Tally, receivers: int) -> bool:
        return all(self._has_enough(tally, index) for index in range(receivers))

    def curve_ends(self, tally: Tally, receivers: int) -> bool:
        rates = [_error_rate(tally, index) for index in range(receivers)]
        limit = self.stop_below
        return limit is not None and all(rate.mean < limit for rate in rates)

    def _has_enough(self, tally: Tally, index: int) -> bool:
        errors = _error_rate(tally, index)
        if self.errors is not None and errors.amount >= self.errors:
            return True
        if self.precision is None:
            return False
        has_bits = errors.units > 0
        ratio = errors if has_bits else tally.get("information", index)
        low, high = rate_interval(ratio, 1) if has_bits else mean_interval(ratio)
        return bool(ratio.units >= LEAST_UNITS and (high - low) / 2 <= self.precision * ratio.mean)


def _error_rate(tally: Tally, index: int) -> Ratio:
    """The total BLER if the link is coded, else the BER, if it has bits."""
    blocks = tally.get("bler", index)
    return blocks if blocks.units > 0 else tally.get("ber", index)
