"""Linear receivers on random sequences, as N → ∞ at a fixed load (Tse and Hanly, 1999).

Stream m has the mean SNR s_m = N P_m/σ², and in a fade of power gain g the SINR η · s_m · g. The
*multiuser efficiency* η is the same for all streams and all fades. With means over g,

    matched filter    1/η = 1 + (1/N) Σ_j E[s_j g]
    decorrelator        η = 1 − M/N,   for fewer streams M than chips N
    LMMSE             1/η = 1 + (1/N) Σ_j E[s_j g / (1 + η s_j g)]
"""

import numpy as np

from design.checks import Array

LINEAR_RECEIVERS = ("matched", "decorrelator", "lmmse")


def multiuser_efficiency(
    receiver: str, snrs: Array, gain: int, fade_gains: Array, probabilities: Array
) -> float | None:
    """η, or None for a decorrelator that has as many streams as chips, or more.

    Args:
        receiver: One of LINEAR_RECEIVERS.
        snrs: (M,) the streams' mean linear SNRs s_m.
        gain: N.
        fade_gains: (Q,) the values that g takes.
        probabilities: (Q,) how often it takes them.
    """
    from scipy.optimize import brentq

    if receiver == "decorrelator":
        load = len(snrs) / gain
        return 1 - load if load < 1 else None

    matched = float(1 / (1 + snrs.sum() * (fade_gains @ probabilities) / gain))
    if receiver == "matched":
        return matched

    distinct_snrs, counts = np.unique(snrs, return_counts=True)
    faded_snrs = np.outer(distinct_snrs, fade_gains)

    def excess(efficiency: float) -> float:
        """LMMSE's equation times η, which rises with η."""
        sinrs = efficiency * faded_snrs
        return float(efficiency + counts @ (sinrs / (1 + sinrs)) @ probabilities / gain - 1)

    # LMMSE does better than the matched filter, and worse than a stream on its own.
    return float(brentq(excess, matched / 2, 1, xtol=np.finfo(float).tiny))
