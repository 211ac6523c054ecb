"""The SNR gap from the achieved rate to the reference curve, which the same fades moved too."""

import math

from scipy.special import stdtrit

from design.checks import Array
from txrx.metrics.analytic.rates import RateCurve
from txrx.metrics.metric import Fields, Reading, UnitSums


def achieved(coded: bool) -> str:
    return "goodput" if coded else "information"


def observe(rate: UnitSums, curve: Array) -> UnitSums:
    """How far each unit's rate is above its own fades' `curve` (offsets, units)."""
    return UnitSums(rate.amounts[-1] - curve * rate.sizes, rate.sizes)


def report(total: Reading, row: Fields, curve: RateCurve) -> Fields:
    name = achieved(bool(total.layout.code))
    rate, own = row[name], total[name]
    gap = curve.gap_db(rate)
    if math.isnan(gap):
        return dict.fromkeys(("gap_db", "gap_db_se", "gap_db_low", "gap_db_high"))
    scatter = float(own.standard_error)
    relative = (scatter / rate) ** 2
    if total.layout.fades:
        reference = total.tally.whole(total.layout.reference)
        apart = total.tally.whole("above_reference", total.receiver).standard_error
        covariance = (scatter**2 + reference.standard_error**2 - apart**2) / 2
        shared = (
            reference.standard_error**2 / reference.mean - 2 * covariance / rate
        ) / reference.mean
        relative = max(relative + curve.at_gap(gap, shared), 0)
    quantile = float(stdtrit(max(own.units - 1, 1), 0.975))

    def decibels(sigmas: float, error: float) -> float:
        """`error` is the rate's own; beyond the scatter, it allows for failures not seen yet."""
        unseen = max(error**2 - (sigmas * scatter) ** 2, 0) / rate**2
        return math.sqrt(sigmas**2 * relative + unseen) / curve.slope(gap)

    above, below = (abs(row.get(f"{name}_{end}", rate) - rate) for end in ("high", "low"))
    return {
        "gap_db": gap,
        "gap_db_se": decibels(1, row[f"{name}_se"]),
        "gap_db_low": gap - decibels(quantile, above),
        "gap_db_high": gap + decibels(quantile, below),
    }
