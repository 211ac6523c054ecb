"""The peak-to-average power ratio: the level that a user's power exceeds 0.1% of the time.

The level is an order statistic: the sample with k = 0.001·n others above it. The number that lie
above the true level varies by about √k, and by more if samples share a draw of the signatures. So
the samples that many ranks either side of it give its standard error (Woodruff, 1952).
"""

import numpy as np

from design.checks import Array
from txrx.metrics.metric import Fields

SHARE_ABOVE = 1e-3
GROUPS = 32  # of consecutive samples, whose counts show how much the whole count varies
LEAST_POWER = 1e-30  # over the mean, so that a gap in the signal has a logarithm


def peak_fields(powers: Array | None) -> Fields:
    """From one user's power over its mean, at random instants; None or NaN if there are none."""
    if powers is None or np.isnan(powers[0]):
        return {"papr_db": None, "papr_db_se": None}
    rank = round(SHARE_ABOVE * len(powers))
    needed = 2 * rank + 1
    highest = np.partition(powers, -needed)[-needed:]
    highest_first = np.sort(highest)[::-1]

    is_above = powers > highest_first[rank]
    above_by_group = np.count_nonzero(is_above.reshape(GROUPS, -1), axis=1)
    seen_error = above_by_group.std(ddof=1) * GROUPS**0.5
    error_if_independent = rank**0.5
    rank_error = min(round(max(seen_error, error_if_independent)), rank)
    levels = highest_first[[rank, rank - rank_error, rank + rank_error]]
    level_db, higher_db, lower_db = 10 * np.log10(np.maximum(levels, LEAST_POWER))

    # The mean power is measured too.
    mean_error_db = 10 / np.log(10) * powers.std() / np.sqrt(len(powers))
    error_db = np.hypot((higher_db - lower_db) / 2, mean_error_db)
    return {"papr_db": level_db, "papr_db_se": error_db}
