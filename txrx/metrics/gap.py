"""The SNR gap from the achieved rate to the reference curve.

The gap g solves C(SNR − g) = R, for the achieved rate R and the reference curve C. Under fading
both are means over the same fades, so lucky fades raise both, and move g far less than either.

Take logarithms, and let s be the slope of ln C per decibel at SNR − g. To first order, small errors
in R and C move the gap by (δC/C − δR/R)/s. Its variance is therefore

    (var R/R² + var C/C² − 2 cov(R, C)/(R·C)) / s².

Tallies hold no covariances. But one is kept of R − C, and 2 cov = var R + var C − var(R − C). The
terms with C are worked out at each SNR of the curve, and then read off at the gap.
"""

import math

import numpy as np

from design.checks import Array
from txrx.metrics.analytic.rates import RateCurve
from txrx.metrics.metric import Fields, Metric, Observation, Observed, Reading, UnitSums
from txrx.metrics.statistics.intervals import student_quantile
from txrx.model.layout import Layout

FIELDS = ("gap_db", "gap_db_se", "gap_db_low", "gap_db_high")


def achieved_rate(layout: Layout) -> str:
    """The name of the rate that a link is judged by."""
    return "goodput" if layout.code else "information"


def curve_of(reading: Reading, name: str) -> RateCurve:
    """One of the reference rates, against the SNR."""
    return RateCurve(reading.tally.whole(name).mean, reading.layout.received_snr_db)


class Gap(Metric):
    """`above_reference` is R − C, with a ratio for each SNR of the curve."""

    keys = ("above_reference",)
    total_only = True

    def observe(self, seen: Observation) -> Observed:
        layout = self.layout
        rate = seen.earlier.get(achieved_rate(layout))
        if rate is None or not layout.timing.matrix_varies:
            return {}
        reference = seen.earlier[layout.reference]
        curve = reference.amounts / np.asarray(reference.sizes)  # (SNRs, units)
        total_bits = rate.amounts[-1]
        chips = np.asarray(rate.sizes)
        return {"above_reference": UnitSums(total_bits - curve * chips, chips)}

    def report(self, reading: Reading) -> Fields:
        if not reading.tally:
            return dict.fromkeys(FIELDS)
        layout = self.layout
        name = achieved_rate(layout)
        row = reading.earlier
        rate = row[name]
        curve = curve_of(reading, layout.reference)
        gap = curve.gap_db(rate)
        if math.isnan(gap):
            return dict.fromkeys(FIELDS)

        seen_error = float(reading[name].standard_error)
        relative_variance = (seen_error / rate) ** 2
        if layout.timing.matrix_varies:
            of_the_curve = curve.at_gap(gap, self._terms_of_the_curve(reading, rate, seen_error))
            relative_variance = max(relative_variance + of_the_curve, 0)

        def in_decibels(sigmas: float, rate_error: float) -> float:
            """What the rate's own error has beyond the one seen is for failures not seen yet."""
            unseen = max(rate_error**2 - (sigmas * seen_error) ** 2, 0) / rate**2
            return math.sqrt(sigmas**2 * relative_variance + unseen) / curve.slope(gap)

        # A higher rate is a smaller gap. Information has no interval of its own, and so adds none.
        rate_above = abs(row.get(f"{name}_high", rate) - rate)
        rate_below = abs(row.get(f"{name}_low", rate) - rate)
        quantile = student_quantile(float(reading[name].units))
        return {
            "gap_db": gap,
            "gap_db_se": in_decibels(1, row[f"{name}_se"]),
            "gap_db_low": gap - in_decibels(quantile, rate_above),
            "gap_db_high": gap + in_decibels(quantile, rate_below),
        }

    def _terms_of_the_curve(self, reading: Reading, rate: float, rate_error: float) -> Array:
        """var C/C² − 2 cov(R, C)/(R·C), at each SNR of the curve."""
        reference = reading.tally.whole(self.layout.reference)
        reference_variance = reference.standard_error**2
        difference_variance = reading.all_scopes("above_reference").standard_error ** 2
        covariance = (rate_error**2 + reference_variance - difference_variance) / 2
        terms: Array = reference_variance / reference.mean - 2 * covariance / rate
        return terms / reference.mean
