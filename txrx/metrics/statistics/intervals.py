"""95% intervals."""

import math

from scipy.special import betaincinv, stdtrit

from txrx.metrics.statistics.tally import Ratio

UPPER_QUANTILE = 0.975  # which leaves 2.5% on each side
NORMAL_QUANTILE = 1.959964  # standard errors up to it, if the standard error is known exactly


def student_quantile(units: float) -> float:
    """Standard errors in half an interval, if the standard error is estimated from those units."""
    return float(stdtrit(max(units - 1, 1), UPPER_QUANTILE))


def mean_interval(ratio: Ratio) -> tuple[float, float]:
    """Student's interval over the units."""
    mean = float(ratio.mean)
    half_width = float(student_quantile(float(ratio.units)) * ratio.standard_error)
    return mean - half_width, mean + half_width


def rate_interval(ratio: Ratio, burst: float) -> tuple[float, float]:
    """An interval for an error rate, whose errors come in clusters.

    For e independent errors in n trials, Clopper and Pearson's (1934) upper limit is a quantile of
    the beta distribution B(e + 1, n − e). The 1 stands for an error that has not been seen yet.

    Errors that come c at a time vary c times as much as single ones. So both counts are divided by
    the cluster size c, which is read from the variance between units (Korn and Graubard, 1998).

    The unseen event may be larger than those seen: `burst` is the most errors that one can bring.
    Call that u. It is added to e in place of the 1. The e errors seen have the variance c·e, and
    the event adds u², so the ratio of variance to count, which is the cluster size, becomes
    (c·e + u²)/(e + u). A few light events then give no lower limit than no error at all.

    The lower limit is the upper one of the rate of successes.
    """
    errors = float(ratio.amount)
    trials = float(ratio.size)
    if not trials or math.isnan(errors):
        return math.nan, math.nan
    cluster = _cluster_size(ratio, burst)
    unseen = max(burst, cluster)

    def upper_limit(count: float) -> float:
        if count == trials:
            return 1.0
        event_size = (cluster * count + unseen**2) / (count + unseen)
        events = (count + unseen) / event_size
        non_events = (trials - count) / event_size
        return float(betaincinv(events, non_events, UPPER_QUANTILE))

    return 1 - upper_limit(trials - errors), upper_limit(errors)


def _cluster_size(ratio: Ratio, burst: float) -> float:
    """The variance of the error count, over that of as many independent errors."""
    errors = float(ratio.amount)
    trials = float(ratio.size)
    if errors in (0, trials):
        return burst  # there is no variance to read
    if ratio.units < 2:
        return trials
    variance = float(ratio.standard_error * trials) ** 2
    binomial_variance = errors * (1 - errors / trials)
    # Few units give a poor estimate of the variance. Student's quantile makes up for it.
    caution = (student_quantile(float(ratio.units)) / NORMAL_QUANTILE) ** 2
    return min(max(1.0, caution * variance / binomial_variance), trials)
