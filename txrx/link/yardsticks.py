"""The rates by which a frame is compared with the endless stream, in nats per interval."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from channel.realisation import frame_matrix
from design.algebra import energy, lmmse_filter, log_det
from design.checks import Array
from txrx.link.endless import endless_rates
from txrx.numerics.solvers import NO_SIGNAL
from txrx.receivers.linear import RANK_TOLERANCE

# Under zero forcing, long frames stand for the endless stream.
LEAST_LONG_COLUMNS, MOST_LONG_COLUMNS = 256, 1024
TIMES_LONGER = 4  # than the frame that they judge, if it holds several fades


class Yardstick(NamedTuple):
    """`of_frames` takes (·, frequencies, samples, columns) to (rates, ·).

    `of_stream` takes (fades, periods, samples, M) arrivals and a fade's length to (rates,).
    `columns` are sampled in all. With `has_bounded_reach`, a fade's edge is felt only near it.
    """

    of_frames: Callable[[Array], Array]
    of_stream: Callable[[Array, int], Array]
    columns: int
    has_bounded_reach: bool


def _joint_and_lmmse(spectra: Array) -> Array:
    _, gain, error = lmmse_filter(spectra)
    lmmse = np.log1p(gain.mean(axis=1) / error.mean(axis=1)).sum(axis=1)
    return np.array([np.log(2) * log_det(spectra).mean(axis=1), lmmse])


def _zero_forcing(spectra: Array) -> Array:
    """The decorrelator's: the pseudo-inverse of the matrix with unit columns."""
    norms = np.sqrt(energy(spectra, -2).mean(axis=1))[:, None, None, :]
    weights = np.linalg.pinv(spectra / np.maximum(norms, NO_SIGNAL), rtol=RANK_TOLERANCE)
    weights *= norms.swapaxes(-1, -2) > 0
    response = weights @ spectra
    gain = np.einsum("sfmm->sfm", response).real.mean(axis=1)
    leaks = response - gain[:, None, :, None] * np.eye(gain.shape[1])
    disturbance = (energy(leaks, -1) + energy(weights, -1)).mean(axis=1)
    sinr = gain**2 / np.maximum(disturbance, NO_SIGNAL)
    return np.array([np.log1p(sinr).sum(axis=1)])


def _zero_forcing_in_long_frames(arrivals: Array, coherence: int, least_fades: int) -> Array:
    """Its filters can reach too far for the recursion that serves LMMSE."""
    fade_columns = coherence * arrivals.shape[-1]
    wanted = max(LEAST_LONG_COLUMNS // fade_columns, least_fades)
    wanted = min(wanted, MOST_LONG_COLUMNS // fade_columns)
    fades = min(max(wanted, 2), len(arrivals))
    frames = -(-len(arrivals) // fades)
    used = arrivals[np.arange(frames * fades) % len(arrivals)]
    intervals = fades * coherence
    matrices = frame_matrix(used.reshape(frames, fades, *used.shape[1:]), intervals)
    return np.asarray(_zero_forcing(matrices[:, None]).mean(axis=1) / intervals)


def zero_forcing(fades_in_frame: int) -> Yardstick:
    """For a frame of that many fades; 0 if it lies within one."""
    of_stream = partial(_zero_forcing_in_long_frames, least_fades=TIMES_LONGER * fades_in_frame)
    return Yardstick(_zero_forcing, of_stream, 2**12, has_bounded_reach=False)


JOINT_AND_LMMSE = Yardstick(_joint_and_lmmse, endless_rates, 2**14, has_bounded_reach=True)
