"""When a point, or a whole curve, has run enough."""

from dataclasses import dataclass

from design import checks
from txrx.metrics.statistics.intervals import mean_interval, rate_interval
from txrx.metrics.statistics.tally import Ratio, Tally

# The units that a standard error must rest on before it may stop a point. From n Gaussian units it
# is itself uncertain by about 1/√(2(n − 1)), which is 13% here. With few units, points would
# stop whenever it came out small by chance.
LEAST_UNITS = 30
# The largest budget, in intervals. It is under 2⁵³, up to which a float counts exactly.
MOST_SYMBOLS = 10**15


@dataclass(frozen=True)
class Stopping:
    """The rules that end a point. The error rate is the BLER on a coded link, and else the BER.

    Attributes:
        symbols: The most intervals to run.
        errors: A receiver has run enough once it has this many errors.
        precision: It has also run enough once the half-width of its 95% confidence interval is
            within this share of its error rate or, with Gaussian streams, of its information.
        stop_below: If a point ends with every error rate under this, the points of its curve at
            higher SNRs are not run.
    """

    symbols: int
    errors: int | None = None
    precision: float | None = None
    stop_below: float | None = None

    def __post_init__(self) -> None:
        symbols = checks.count(self.symbols, "symbols")
        checks.require(symbols <= MOST_SYMBOLS, "symbols", "at most 1e15", symbols)
        if self.errors is not None:
            checks.count(self.errors, "errors")
        for name, value in (("precision", self.precision), ("stop_below", self.stop_below)):
            if value is not None:
                checks.require(0 < checks.number(value, name) < 1, name, "between 0 and 1", value)

    def point_ends(self, tally: Tally, receivers: int) -> bool:
        """Whether every one of so many `receivers` has reached `errors` or `precision`."""
        return all(self._has_enough(tally, receiver) for receiver in range(receivers))

    def curve_ends(self, tally: Tally, receivers: int) -> bool:
        """Whether every one of so many `receivers` has an error rate under `stop_below`."""
        if self.stop_below is None:
            return False
        error_rates = [_error_rate(tally, receiver) for receiver in range(receivers)]
        return all(error_rate.mean < self.stop_below for error_rate in error_rates)

    def _has_enough(self, tally: Tally, receiver: int) -> bool:
        error_rate = _error_rate(tally, receiver)
        if self.errors is not None and error_rate.amount >= self.errors:
            return True
        if self.precision is None:
            return False
        if error_rate.units > 0:
            estimate = error_rate
            low, high = rate_interval(estimate, 1)
        else:
            # Gaussian streams have no bits, and so no error rate.
            estimate = tally.get("information", receiver)
            low, high = mean_interval(estimate)
        half_width = (high - low) / 2
        return bool(estimate.units >= LEAST_UNITS and half_width <= self.precision * estimate.mean)


def _error_rate(tally: Tally, receiver: int) -> Ratio:
    """The total BLER if the link is coded, else the BER. It has no units if there are no bits."""
    bler = tally.get("bler", receiver)
    if bler.units > 0:
        return bler
    return tally.get("ber", receiver)
