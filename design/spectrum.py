"""What arrives of each sequence under delays and multipath, and means over its spectrum.

A symbol that spills over later intervals makes the channel a matrix filter, y_t = Σ A_i x_(t−i) +
w_t, where A_i is the part that arrives i intervals late. In a long transmission, each frequency ω
is then a channel of its own with the matrix A(ω) = Σ A_i e^{−jωi}, and rates are means over ω.
"""

from collections.abc import Callable
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.checks import Array
from design.signatures import Design, check_design

# The points of the first grid of ω. It can be small, as it is doubled until the mean settles.
FIRST_FREQUENCIES = 8
# The points of the finest grid. It bounds the time on channels with deep nulls, which settle late.
MOST_FREQUENCIES = 4096
# The relative difference between two grids at which a mean has settled.
RELATIVE_TOLERANCE = 1e-8
# The same as an absolute difference, for means that are 0 but for rounding.
ABSOLUTE_TOLERANCE = 1e-14
# About the most matrix entries that are formed at once: 16 MiB of complex numbers.
ENTRIES_AT_ONCE = 2**20


def whitened_arrivals(
    design: Design, noise: float, baseband: str, delays: ArrayLike | None, taps: ArrayLike | None
) -> Array:
    """The matrices A_i, (lags, branches · N, M), divided by the noise's standard deviation.

    The arguments are those of `joint_rate`, and are checked here.
    """
    check_design(design)
    gain = design.gain
    whitened = design.matrix / np.sqrt(checks.positive(noise, "noise"))
    stream_taps = branch_taps(taps, design.user_count, baseband)[:, design.users]
    if checks.axes(baseband) == 1 and np.iscomplexobj(whitened):
        raise ValueError("baseband must be 'complex' for complex sequences, got 'real'")
    stream_delays = checks.chip_delays(delays, design.user_count, gain)[design.users]

    branches, streams, tap_count = stream_taps.shape
    received_chips = gain + stream_delays.max() + tap_count - 1
    lags = ceil(received_chips / gain)
    received = np.zeros((branches, lags * gain, streams), np.result_type(whitened, stream_taps))
    # Each sequence is convolved with its taps, one tap at a time.
    for tap in range(tap_count):
        arrival_chips = np.arange(gain)[:, None] + stream_delays + tap  # (N, M)
        received[:, arrival_chips, np.arange(streams)] += stream_taps[:, None, :, tap] * whitened

    by_lag = received.reshape(branches, lags, gain, streams).swapaxes(0, 1)
    return by_lag.reshape(lags, branches * gain, streams)


def branch_taps(taps: ArrayLike | None, users: int, baseband: str) -> Array:
    """Checked taps, (branches, K, L), from that shape or (K, L). None is one tap of 1.

    A branch is an antenna, or one of several samples in a chip.
    """
    if taps is None:
        taps = np.ones((users, 1))
    checked = checks.complex_numbers(taps, "taps")
    if checked.ndim not in (2, 3) or checked.shape[-2] != users or not np.isfinite(checked).all():
        raise ValueError(f"taps must be {users} rows of finite numbers, got {checks.shown(taps)}")
    if checks.axes(baseband) == 1 and np.iscomplexobj(checked):
        raise ValueError("baseband must be 'complex' for complex taps, got 'real'")
    if checked.ndim == 2:
        return checked[None]
    return checked


def spectral_mean(function: Callable[[Array], Array], arrivals: Array) -> Array:
    """The mean over ω of function(A(ω)).

    The mean over an even grid is the trapezoid rule, which converges geometrically for a smooth
    periodic function. The grid is doubled, by adding its midpoints, until they agree with it.

    Args:
        function: From matrices (points, samples, M) to values (points, ...).
        arrivals: The matrices A_i, (lags, samples, M).
    """
    lags = len(arrivals)
    if lags == 1:
        return np.asarray(function(arrivals)[0])

    def mean_at(frequencies: Array) -> Array:
        """The mean over these frequencies, in cycles per interval."""
        phasors = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(lags)))
        entries = len(frequencies) * arrivals[0].size
        piece_count = min(len(frequencies), 1 + entries // ENTRIES_AT_ONCE)
        sums = []
        for piece in np.array_split(phasors, piece_count):
            values = function(np.tensordot(piece, arrivals, 1))
            sums.append(values.sum(axis=0))
        return np.asarray(np.sum(sums, axis=0) / len(frequencies))

    points = FIRST_FREQUENCIES
    mean = mean_at(np.arange(points) / points)
    while points < MOST_FREQUENCIES:
        midpoint_mean = mean_at((np.arange(points) + 0.5) / points)
        is_settled = np.allclose(
            midpoint_mean, mean, rtol=RELATIVE_TOLERANCE, atol=ABSOLUTE_TOLERANCE
        )
        mean = (mean + midpoint_mean) / 2
        points *= 2
        if is_settled:
            break
    return mean
