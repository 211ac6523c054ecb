"""Ways to get our value. Sizes are those of the full run."""

import numpy as np

import txrx
from validation.case import ERROR_RATE_RESOLUTION, Estimate

Z_95 = 1.96  # standard errors in half of a 95% interval
ERROR_RATES = ("ber", "ser", "bler", "outage")
LEAST_REPEATS = 10  # for their scatter to give a usable standard error


def simulated(field, link, symbols, receiver="lmmse", user=None):
    """A field of the link's row, or of one user's, with the uncertainty that txrx reports."""

    def measure(run):
        record = txrx.simulate(link, receiver, symbols=run.size(symbols), seed=run.seed())[0]
        if user is not None:
            record = record.users[user]
        if field in ERROR_RATES:
            width = record[f"{field}_high"] - record[f"{field}_low"]
            return Estimate(record[field], width / (2 * Z_95), ERROR_RATE_RESOLUTION)
        return Estimate(record[field], record[f"{field}_se"])

    return measure


def repeated(sample, times):
    """The mean of `sample(run)` over independent calls."""

    def measure(run):
        return mean_of([sample(run) for _ in range(run.size(times, LEAST_REPEATS))])

    return measure


def mean_of(samples):
    error = np.std(samples, ddof=1) / np.sqrt(len(samples))
    return Estimate(np.mean(samples), error)


def share(events, trials):
    """Of independent trials. Two more of each outcome keep the error above 0 at the ends."""
    smoothed = (events + 2) / (trials + 4)
    error = np.sqrt(smoothed * (1 - smoothed) / trials)
    return Estimate(events / trials, error, ERROR_RATE_RESOLUTION)
