"""The rates by which a frame is compared with the continuous transmission, in nats per interval.

One yardstick counts symbol errors per interval instead.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist
from scipy.special import ndtr

from channel.realisation import frame_matrix
from design.algebra import energy, lmmse_filter, log_det
from design.checks import Array
from txrx.frames.continuous import continuous_rates, rates_by_symbol
from txrx.modulation.alphabet import Alphabet
from txrx.numerics.solvers import NO_SIGNAL
from txrx.receivers.linear import RANK_TOLERANCE

# Under zero forcing, long frames stand for the continuous transmission.
LEAST_LONG_COLUMNS, MOST_LONG_COLUMNS = 256, 1024
TIMES_LONGER = 4  # than the frame that they judge, if it holds several fades
MOST_STAGES = 4  # more streams than this are cancelled in so many groups
SAMPLED_COLUMNS = 2**14
SILENT = 1e-12  # the SINR below which a stream is taken to send nothing


class Yardstick(NamedTuple):
    """`of_frames` takes (·, frequencies, samples, columns) to (rates, ·).

    `of_stream` takes (fades, periods, samples, M) arrivals and a fade's length to (rates,).
    `columns` are sampled in all. With `has_bounded_reach`, a fade's edge is felt only near it.
    """

    of_frames: Callable[[Array], Array]
    of_stream: Callable[[Array, int], Array]
    columns: int
    has_bounded_reach: bool


def _lmmse_sinrs(spectra: Array) -> Array:
    _, gain, error = lmmse_filter(spectra)
    return np.asarray(gain.mean(axis=1) / error.mean(axis=1))


def _joint_and_lmmse(spectra: Array) -> Array:
    lmmse = np.log1p(_lmmse_sinrs(spectra)).sum(axis=1)
    return np.array([np.log(2) * log_det(spectra).mean(axis=1), lmmse])


def successive(order: Array) -> Yardstick:
    """Coded SIC's: each stream has LMMSE among those that are left when its turn comes.

    With more streams than samples, only these late stages feel the frame's length.
    """
    groups = np.array_split(order, min(len(order), MOST_STAGES))
    # The size of each group, and the streams that are left, which start with that group.
    stages = [(len(group), np.concatenate(groups[turn:])) for turn, group in enumerate(groups)]

    def of_frames(spectra: Array) -> Array:
        by_interval = spectra.reshape(*spectra.shape[:3], -1, len(order))
        rates = np.zeros(len(spectra))
        for size, left in stages:
            sinrs = _lmmse_sinrs(by_interval[..., left].reshape(*spectra.shape[:3], -1))
            own = sinrs.reshape(len(spectra), -1, len(left))[..., :size]
            rates += np.log1p(own).sum(axis=(1, 2))
        return rates[None]

    def of_stream(arrivals: Array, coherence: int) -> Array:
        rate = 0.0
        for size, left in stages:
            _, lmmse = rates_by_symbol(arrivals[..., left], coherence)
            rate += lmmse[:, :size].sum(axis=1).mean()
        return np.array([rate])

    return Yardstick(of_frames, of_stream, SAMPLED_COLUMNS, has_bounded_reach=True)


def symbol_errors(alphabets: tuple[Alphabet | None, ...], axes: int) -> Yardstick:
    """LMMSE's, roughly: ν Q(d/2σ) for ν neighbours at the least distance d.

    σ² is the variance on each of the `axes`.
    """
    by_alphabet = {each: _nearest_points(each) if each else (0, 0) for each in set(alphabets)}
    distances, neighbours = np.transpose([by_alphabet[each] for each in alphabets])

    def by_interval(sinrs: Array) -> Array:
        errors = neighbours * ndtr(-distances / 2 * np.sqrt(axes * np.maximum(sinrs, 0)))
        return np.asarray(np.sum(np.minimum(errors, 1) * (sinrs > SILENT), axis=-1))

    def of_frames(spectra: Array) -> Array:
        sinrs = _lmmse_sinrs(spectra).reshape(len(spectra), -1, len(alphabets))
        return np.array([by_interval(sinrs).sum(axis=1)])

    def of_stream(arrivals: Array, coherence: int) -> Array:
        _, lmmse = rates_by_symbol(arrivals, coherence)
        return np.array([by_interval(np.expm1(lmmse)).mean()])

    return Yardstick(of_frames, of_stream, SAMPLED_COLUMNS, has_bounded_reach=True)


def _nearest_points(alphabet: Alphabet) -> tuple[float, float]:
    """The least distance, and how many neighbours a point has at it on average."""
    distances = pdist(np.column_stack([alphabet.levels.real, alphabet.levels.imag]))
    pairs = np.count_nonzero(np.isclose(distances, distances.min()))
    return float(distances.min()), float(alphabet.parts * 2 * pairs / len(alphabet.levels))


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


JOINT_AND_LMMSE = Yardstick(
    _joint_and_lmmse, continuous_rates, SAMPLED_COLUMNS, has_bounded_reach=True
)
