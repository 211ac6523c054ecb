"""The receiver's time, and the intervals that were run."""

import numpy as np

from txrx.metrics.metric import Metric, Observation, Observed, UnitSums


class RunTime(Metric):
    """It reports no field, since rows are the same in every run of a scenario and times are not."""

    keys = ("seconds",)
    total_only = True

    def observe(self, seen: Observation) -> Observed:
        seconds = seen.reception.seconds + seen.scores.decoding_seconds
        return {"seconds": UnitSums(np.array([[seconds]]), seen.transmission.intervals)}
