"""The peak-to-average power ratio: the level that a user's power exceeds 0.1% of the time."""

import numpy as np

from design.checks import Array
from txrx.metrics.metric import Fields

SHARE, GROUPS = 1e-3, 32


def report(powers: Array | None) -> Fields:
    """From one user's power over its mean, at random instants."""
    if powers is None or np.isnan(powers[0]):
        return {"papr_db": None, "papr_db_se": None}
    count = round(SHARE * len(powers))
    highest = np.sort(np.partition(powers, -4 * count)[-4 * count :])[::-1]
    # How many samples lie above the level scatters, the more so if they share fades.
    above = np.count_nonzero(powers.reshape(GROUPS, -1) > highest[count], axis=1)
    scatter = min(round(max(above.std(ddof=1) * GROUPS**0.5, count**0.5)), count)
    level, higher, lower = 10 * np.log10(
        np.maximum(highest[[count, count - scatter, count + scatter]], 1e-30)
    )
    # The mean power is measured too.
    mean_error = 10 / np.log(10) * powers.std() / np.sqrt(len(powers))
    return {"papr_db": level, "papr_db_se": np.hypot((higher - lower) / 2, mean_error)}
