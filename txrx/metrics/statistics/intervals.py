"""95% intervals."""

import math

from scipy.special import betaincinv, stdtrit

from txrx.metrics.statistics.tally import Ratio


def mean_interval(ratio: Ratio) -> tuple[float, float]:
    """Student's interval over the units."""
    half = float(stdtrit(max(ratio.units - 1, 1), 0.975) * ratio.standard_error)
    return float(ratio.mean) - half, float(ratio.mean) + half


def rate_interval(ratio: Ratio, burst: float) -> tuple[float, float]:
    """Clopper and Pearson's interval, counting clusters of errors rather than single ones.

    The size of a cluster is read from the scatter between units. `burst` is how many errors one
    event can bring. It stands in when there is no scatter to read. The interval always allows for
    one such event that has not been seen yet, so that a few light events do not give a lower limit
    than no error at all.
    """
    errors, trials = float(ratio.amount), float(ratio.size)
    if not trials or math.isnan(errors):
        return math.nan, math.nan
    if errors in (0, trials):
        cluster = burst
    elif ratio.units < 2:
        cluster = trials
    else:
        scatter = float(ratio.standard_error * trials) ** 2
        # Few units give a poor estimate of the scatter; Student's quantile makes up for it.
        caution = float(stdtrit(ratio.units - 1, 0.975) / 1.959964) ** 2
        cluster = min(max(1.0, caution * scatter / (errors * (1 - errors / trials))), trials)
    unseen = max(burst, cluster)

    def upper(count: float) -> float:
        if count == trials:
            return 1.0
        size = (cluster * count + unseen**2) / (count + unseen)
        return float(betaincinv((count + unseen) / size, (trials - count) / size, 0.975))

    return 1 - upper(trials - errors), upper(errors)
