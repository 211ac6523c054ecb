"""Each row checks itself against what must hold on any link, and says so if it does not."""

import math
from collections.abc import Iterator
from itertools import combinations

from scipy.special import stdtrit

from txrx.coding.families.family import RateCompatible
from txrx.link.simulation import Simulation
from txrx.metrics.statistics.tally import Ratio, Tally
from txrx.receivers.receiver import traits_of
from txrx.results.record import Record
from txrx.results.tables import point_label

# No rate may be above one that comes later.
ORDER = ("goodput", "information", "channel_information", "sequence_rate", "capacity")
CHANCE = 1e-6  # that a right row seems to break one of these relations, if its errors are normal
ROUNDING = 1e-4  # relative, of sums in single precision
NO_RATE = 1e-12  # bit/chip; what rounding leaves of a rate of 0
# A BLER is clearly too high if its whole 95% interval is above so many times the target. A row has
# many streams, so one of them is more often high by chance.
TOO_HIGH, TOO_HIGH_FOR_A_STREAM = 2, 5
LEAST_FAILURES_OF_A_STREAM = 4
OVERCONFIDENT = 1.5  # squared errors over their claimed variances; a calibration is far closer
INVERTED_BER = 0.6  # guessing gets half the bits right


class SelfCheck:
    def __init__(self, simulation: Simulation, tally: Tally, receiver: int, row: Record) -> None:
        self._layout, self._receiver = simulation.layout, simulation.receivers[receiver]
        self._policy = simulation.rate_policies[receiver]
        self._tally, self._number, self._row = tally, receiver, row

    def findings(self) -> Iterator[str]:
        """Each names the row, what is wrong with it, and the likely cause."""
        row = self._row
        where = ", ".join(filter(None, [point_label(row), f"{row.snr_db:.1f} dB"]))
        checks = (
            self._inverted_bits,
            self._ignored_stages,
            self._broken_order,
            self._missed_target,
        )
        for check in checks:
            finding = check()
            if finding:
                yield f"receiver {row.receiver!r} at {where}: {finding}"

    def _inverted_bits(self) -> str | None:
        row = self._row
        counts = {"": row} | {f" of user {user.user}": user for user in row.users}
        for whose, own in counts.items():
            if own.ber_low is not None and own.ber_low > INVERTED_BER:
                return (
                    f"it gets most bits{whose} wrong, which guessing would not. Check its signs: "
                    "an LLR is ln P(0)/P(1), so a positive one means bit 0"
                )
        return None

    def _ignored_stages(self) -> str | None:
        """The amount of the "mse" tally adds up each squared error over its claimed variance."""
        if self._layout.matrix_is_exact or not self._row.symbols:
            return None
        mse = self._tally.get("mse", self._number)
        excess = float(mse.amount) / (self._row.symbols * self._layout.streams)
        if not excess > OVERCONFIDENT:
            return None
        return (
            f"its errors are {excess:.2g} times their variances, which lowers its information. "
            "state.matrix and state.noise leave out this link's stages; bare estimates are "
            "calibrated through them"
        )

    def _broken_order(self) -> str | None:
        row = self._row
        known = [name for name in ORDER if row[name] is not None]
        # Neighbours first, as they say the most about the cause.
        pairs = sorted(combinations(range(len(known)), 2), key=lambda pair: pair[1] - pair[0])
        for lower, upper in ((known[first], known[second]) for first, second in pairs):
            if row[lower] - row[upper] > self._allowance(lower, upper):
                return (
                    f"{lower}, {row[lower]:.4g}, is above {upper}, {row[upper]:.4g}, by more than "
                    f"chance. {self._cause_of_disorder(lower, upper)}"
                )
        return None

    def _allowance(self, lower: str, upper: str) -> float:
        """How far `lower` may be above `upper`, in bit/chip; NaN if there is no telling."""
        row, names = self._row, (lower, upper)
        scattered = [name for name in names if self._has_an_error(name)]
        units = [float(self._samples(name).units) for name in scattered]
        errors = [row[f"{name}_se"] for name in scattered]
        if None in errors:
            return math.nan
        allowance = ROUNDING * row[upper] + NO_RATE
        if errors:
            error = math.hypot(*errors)
            if self._layout.timing.matrix_varies:
                # The channel's information may rest on few of the fades, and miss the rare ones.
                deviation = max(own * count**0.5 for own, count in zip(errors, units, strict=True))
                error = max(error, deviation / min(units) ** 0.5)
            allowance += error * float(stdtrit(min(units) - 1, 1 - CHANCE))
        if lower == "goodput":
            # By Fano's inequality, luck is worth up to one bit a block.
            allowance += (
                sum(1 / stream.block_symbols for stream in row.streams) / self._layout.chips
            )
        return float(allowance)

    def _has_an_error(self, name: str) -> bool:
        """Analytic rates have one if they are means over snapshots that differ in them."""
        if name == "capacity":
            return self._layout.fades
        return name != "sequence_rate" or self._layout.timing.matrix_varies

    def _samples(self, name: str) -> Ratio:
        return self._tally.get(name, self._number if name in ORDER[:3] else None)

    def _cause_of_disorder(self, lower: str, upper: str) -> str:
        if (lower, upper) == ("goodput", "information"):
            return (
                "Most likely the receiver's variances or LLRs are off in scale. That lowers the "
                "measured information, while the decoder gets by"
            )
        if lower in ("goodput", "information") and self._receiver.ideal:
            return "The receiver is handed the sent symbols, and uses more of them than SIC could"
        if upper not in ORDER[:3] and not self._layout.matrix_is_exact:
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
        family, row = self._layout.code, self._row
        if not (self._layout.adaptation.chooses_rates and isinstance(family, RateCompatible)):
            return None
        target = family.target_bler
        if _is_above(row, target, TOO_HIGH):
            what = f"the BLER, {row.bler:.2g},"
        else:
            failing = [
                (stream.bler, number)
                for number, stream in enumerate(row.streams)
                if _is_above(stream, target, TOO_HIGH_FOR_A_STREAM)
                and stream.block_errors >= LEAST_FAILURES_OF_A_STREAM
            ]
            if not failing:
                return None
            bler, number = max(failing)
            what = f"the BLER of stream {number}, {bler:.2g},"
        return f"{what} is clearly above the target, {target:g}. {self._cause_of_failures(family)}"

    def _cause_of_failures(self, family: RateCompatible) -> str:
        receiver, row = self._receiver, self._row
        if self._policy.mcs.is_hopeless:
            return "Some stream is too weak, or fades too deeply, for any rate to meet it"
        if row.rates_for != row.receiver and (receiver.rates or not traits_of(receiver).has_sinr):
            return f"Its rates were chosen for {row.rates_for!r}, which it does not match here"
        if receiver.noise_error_db:
            return "The receiver is told the wrong noise level, which the rates do not allow for"
        if family.iterations < family.usual_iterations:
            return (
                "Rates are chosen for the default number of iterations, and the decoder has fewer"
            )
        if not traits_of(receiver).built_in:
            return "Its `sinr` may promise more than its estimates keep"
        if traits_of(receiver).cancels_decisions and self._layout.streams > 1:
            return (
                "Rates are forecast for Gaussian interference, and a failed block spoils later ones"
            )
        return "Rates are forecast for Gaussian noise, and this link's differs; lower target_bler"


def _is_above(counts: Record, target: float, factor: float) -> bool:
    limit = min(factor * target, (1 + target) / 2)
    return counts.bler_low is not None and counts.bler_low > limit
