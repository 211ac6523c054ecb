"""Each row checks itself against what must hold on any link, and says so if it does not."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from txrx.coding.families.family import RateCompatible
from txrx.link.simulation import Simulation
from txrx.metrics.statistics.tally import Ratio, Tally
from txrx.receivers.receiver import traits_of
from txrx.results.record import Record
from txrx.results.tables import point_label, with_commas

# The rates that each receiver has for itself, and those that all receivers of a link share.
RECEIVER_RATES = ("goodput", "information", "channel_information")
LINK_RATES = ("sequence_rate", "capacity")
# No rate may be above one that comes later.
ORDER = (*RECEIVER_RATES, *LINK_RATES)
# The probability that a right row seems to break one of these relations, if its errors are normal.
FALSE_ALARM_PROBABILITY = 1e-6
# As a fraction of a rate: what rounding may add to sums in single precision.
RELATIVE_ROUNDING = 1e-4
# In bit/chip: what rounding may leave of a rate of 0.
ABSOLUTE_ROUNDING = 1e-12

# A row's BLER is clearly too high if its whole 95% interval is above so many times the target.
TOO_HIGH = 2
# The same for one stream. A row has many, so one of them is more often high by chance.
TOO_HIGH_FOR_A_STREAM = 5
# For that reason too, a stream is blamed only if at least so many of its blocks failed.
LEAST_FAILURES_OF_A_STREAM = 4
# Squared errors over their claimed variances, and the standard errors by which they must be above
# that. An excess e costs about e²/2 nats a symbol, which up to this is under 0.01 bit.
OVERCONFIDENT = 1.1
OVERCONFIDENT_SIGMAS = 4
# A BER that is clearly above this is not bad luck, as guessing gets half the bits right.
INVERTED_BER = 0.6


class SelfCheck:
    """The checks of one row. Each returns a finding in plain words, or None if all is well.

    Args:
        simulation: The row's point.
        tally: What was measured there.
        receiver: The number of the row's receiver.
        row: The finished row.
    """

    def __init__(self, simulation: Simulation, tally: Tally, receiver: int, row: Record) -> None:
        self._layout = simulation.layout
        self._receiver = simulation.receivers[receiver]
        self._receiver_number = receiver
        self._rate_policy = simulation.rate_policies[receiver]
        self._tally = tally
        self._row = row

    def findings(self) -> Iterator[str]:
        """Each names the row, what is wrong with it, and the likely cause."""
        row = self._row
        point = with_commas(point_label(row), f"{row.snr_db:.1f} dB")
        checks = (
            self._inverted_bits,
            self._ignored_stages,
            self._broken_order,
            self._missed_target,
        )
        for check in checks:
            finding = check()
            if finding:
                yield f"receiver {row.receiver!r} at {point}: {finding}"

    def _inverted_bits(self) -> str | None:
        """Most bits are wrong, in total or for one user."""
        records = {"": self._row}
        for user in self._row.users:
            records[f" of user {user.user}"] = user
        for whose, record in records.items():
            if record.ber_low is not None and record.ber_low > INVERTED_BER:
                return (
                    f"it gets most bits{whose} wrong, which guessing would not. Check its signs: "
                    "an LLR is ln P(0)/P(1), so a positive one means bit 0"
                )
        return None

    def _ignored_stages(self) -> str | None:
        """The receiver's variances leave out the distortion that the link's stages add."""
        if self._layout.matrix_is_exact or not self._row.symbols:
            return None
        # The amount of this tally adds up each squared error over its claimed variance.
        mse = self._tally.get("mse", self._receiver_number)
        symbols = self._row.symbols * self._layout.streams
        overconfidence = float(mse.amount) / symbols
        error = float(np.nan_to_num(mse.amount_error)) / symbols
        if not overconfidence - OVERCONFIDENT_SIGMAS * error > OVERCONFIDENT:
            return None
        return (
            f"its errors are {overconfidence:.2g} times their variances, which lowers its "
            "information. If it gives variances of its own: state.matrix and state.noise leave "
            "out this link's stages, so return bare estimates. If not, calibration missed "
            "something: an event that is very rare, a stage that draws less often than for each "
            "sample, or distortion of the pilots"
        )

    def _broken_order(self) -> str | None:
        """A rate is above one that bounds it."""
        row = self._row
        names = [name for name in ORDER if row[name] is not None]
        # Neighbours come first, as they say the most about the cause.
        for distance in range(1, len(names)):
            for lower, upper in zip(names[:-distance], names[distance:], strict=True):
                if row[lower] - row[upper] > self._allowance(lower, upper):
                    return (
                        f"{lower}, {row[lower]:.4g}, is above {upper}, {row[upper]:.4g}, by more "
                        f"than chance. {self._cause_of_disorder(lower, upper)}"
                    )
        return None

    def _allowance(self, lower: str, upper: str) -> float:
        """How far `lower` may be above `upper`, in bit/chip; NaN if there is no telling."""
        row = self._row
        random_rates = [name for name in (lower, upper) if self._has_standard_error(name)]
        if any(row[f"{name}_se"] is None for name in random_rates):
            return math.nan
        allowance = RELATIVE_ROUNDING * row[upper] + ABSOLUTE_ROUNDING
        if random_rates:
            allowance += self._allowance_for_chance(random_rates)
        if lower == "goodput":
            # By Fano's inequality, luck is worth up to one bit a block.
            blocks_per_interval = sum(1 / stream.block_symbols for stream in row.streams)
            allowance += blocks_per_interval / self._layout.chips
        return float(allowance)

    def _allowance_for_chance(self, names: list[str]) -> float:
        """The margin of a one-sided t-test on the difference of these rates, in bit/chip.

        Their errors are taken as independent, and the rate with fewer units sets the degrees of
        freedom.
        """
        errors = [self._row[f"{name}_se"] for name in names]
        unit_counts = [float(self._tallied(name).units) for name in names]
        fewest_units = min(unit_counts)
        difference_error = math.hypot(*errors)
        if self._layout.timing.matrix_varies:
            # The channel's information may rest on few of the fades, and miss the rare ones. So it
            # is allowed the standard deviation of a unit of the other rate, if that is larger.
            unit_deviation = max(
                error * units**0.5 for error, units in zip(errors, unit_counts, strict=True)
            )
            difference_error = max(difference_error, unit_deviation / fewest_units**0.5)
        student_quantile = float(stdtrit(fewest_units - 1, 1 - FALSE_ALARM_PROBABILITY))
        return difference_error * student_quantile

    def _has_standard_error(self, name: str) -> bool:
        """Analytic rates have one only if they are means over snapshots that differ in them."""
        if name == "capacity":
            return self._layout.fades
        if name == "sequence_rate":
            return self._layout.timing.matrix_varies
        return True

    def _tallied(self, name: str) -> Ratio:
        if name in RECEIVER_RATES:
            return self._tally.get(name, self._receiver_number)
        return self._tally.get(name)

    def _cause_of_disorder(self, lower: str, upper: str) -> str:
        if (lower, upper) == ("goodput", "information"):
            return (
                "Most likely the receiver's variances or LLRs are off in scale. That lowers the "
                "measured information, while the decoder gets by"
            )
        if lower in ("goodput", "information") and self._receiver.ideal:
            return "The receiver is handed the sent symbols, and uses more of them than SIC could"
        if upper in LINK_RATES and not self._layout.matrix_is_exact:
            return "That rate is for the link without its stages, one of which may add power"
        if lower == "information":
            return (
                "Most likely the estimates draw on the decoding of their own or of later streams, "
                "and their information is no achievable rate; return only `decoded`"
            )
        return (
            "No link can do that. A channel or code of your own may not draw its random numbers "
            "from the generator it is given; if not, this is a fault in txrx"
        )

    def _missed_target(self) -> str | None:
        """Rates were chosen for a target BLER, and the link or one of its streams is far above."""
        family = self._layout.code
        if not (self._layout.adaptation.chooses_rates and isinstance(family, RateCompatible)):
            return None
        target = family.target_bler
        subject = self._bler_above(target)
        if subject is None:
            return None
        cause = self._cause_of_failures(family)
        return f"{subject} is clearly above the target, {target:g}. {cause}"

    def _bler_above(self, target: float) -> str | None:
        """Words for the row's BLER if it is too high, or else for the worst stream's that is."""
        row = self._row
        if _is_clearly_above(row, target, TOO_HIGH):
            return f"the BLER, {row.bler:.2g},"
        failing = []
        for number, stream in enumerate(row.streams):
            is_high = _is_clearly_above(stream, target, TOO_HIGH_FOR_A_STREAM)
            if is_high and stream.block_errors >= LEAST_FAILURES_OF_A_STREAM:
                failing.append((stream.bler, number))
        if not failing:
            return None
        bler, number = max(failing)
        return f"the BLER of stream {number}, {bler:.2g},"

    def _cause_of_failures(self, family: RateCompatible) -> str:
        receiver = self._receiver
        traits = traits_of(receiver)
        row = self._row
        if self._rate_policy.mcs.is_hopeless:
            return "Some stream is too weak, or fades too deeply, for any rate to meet it"
        if row.rates_for != row.receiver and (receiver.rates or not traits.has_sinr):
            return f"Its rates were chosen for {row.rates_for!r}, which it does not match here"
        if receiver.noise_error_db:
            return "The receiver is told the wrong noise level, which the rates do not allow for"
        if family.iterations < family.usual_iterations:
            return (
                "Rates are chosen for the default number of iterations, and the decoder has fewer"
            )
        if not traits.built_in:
            return "Its `sinr` may promise more than its estimates keep"
        if traits.cancels_decisions and self._layout.streams > 1:
            return (
                "Rates are forecast for Gaussian interference, and a failed block spoils later ones"
            )
        return "Rates are forecast for Gaussian noise, and this link's differs; lower target_bler"


def _is_clearly_above(record: Record, target: float, factor: float) -> bool:
    """Whether the whole 95% interval of a row's or stream's BLER is above factor · target."""
    # A multiple of a high target could pass 1, so the limit is at most half-way there.
    limit = min(factor * target, (1 + target) / 2)
    return record.bler_low is not None and record.bler_low > limit
