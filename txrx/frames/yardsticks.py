"""The quantities by which a frame is compared with the continuous transmission.

Each yardstick is the sum rate of some receiver, in nats, except for one that counts symbol errors.

A frame is given by its `spectra`, (frames, frequencies, samples, columns), over σ. A frame within
one fade falls apart into one small matrix for each frequency, with a column for each stream. A
frame of several fades does not, and is given as one "frequency" that holds its whole matrix.
"""

from collections.abc import Callable
from functools import partial
from math import ceil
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

# The columns of all sampled fades together. More give a steadier error, and take longer.
SAMPLED_COLUMNS = 2**14
# The same for zero forcing, whose dense pseudo-inverses cost far more for each column.
SAMPLED_COLUMNS_FOR_ZERO_FORCING = 2**12
# Under zero forcing, long frames stand for the continuous transmission. These bound their columns:
# a longer one is closer, but its cost grows as the cube.
LEAST_LONG_COLUMNS = 256
MOST_LONG_COLUMNS = 1024
# How many times longer they are than a frame of several fades that they judge. One of the same
# length would have the same error, and so would hide it.
TIMES_LONGER = 4
# The most steps of SIC. Each costs an LMMSE solution, so further streams share a step.
MOST_STEPS = 4
# The SINR, as a power ratio, below which a stream is taken to send nothing, and to make no errors.
SILENT_SINR = 1e-12


class Yardstick(NamedTuple):
    """One or more quantities that both a frame and the continuous transmission have.

    Attributes:
        of_frames: Takes spectra to (quantities, frames), summed over the columns. That is per
            interval for a frame within one fade, and per frame for one of several fades.
        of_continuous: Takes (fades, lags, samples, M) arrivals and the intervals in a fade to
            (quantities,), per interval.
        sampled_columns: How many columns to sample, over all fades.
        has_bounded_reach: Whether the edge between two fades is felt only near it.
    """

    of_frames: Callable[[Array], Array]
    of_continuous: Callable[[Array, int], Array]
    sampled_columns: int
    has_bounded_reach: bool


def whole_frame_spectra(arrivals: Array, fades: int, coherence: int) -> Array:
    """Frames of several fades, as spectra of one "frequency".

    Args:
        arrivals: (frames · fades, lags, samples, M).
        fades: The fades in a frame.
        coherence: The intervals in a fade.
    """
    by_frame = arrivals.reshape(-1, fades, *arrivals.shape[1:])
    return frame_matrix(by_frame, fades * coherence)[:, None]


def first_fades(arrivals: Array, count: int) -> Array:
    """The arrivals of so many fades, which start again from the first if there are too few."""
    return np.asarray(arrivals[np.arange(count) % len(arrivals)])


def _lmmse_sinrs(spectra: Array) -> Array:
    """(frames, columns). A symbol lies on all frequencies alike, so its MSE is their mean."""
    _, gain, error = lmmse_filter(spectra)
    return np.asarray(gain.mean(axis=1) / error.mean(axis=1))


def _joint_and_lmmse(spectra: Array) -> Array:
    """(2, frames): ln det(I + AᴴA), and Σ ln(1 + SINR) with LMMSE."""
    joint_rates = np.log(2) * log_det(spectra).mean(axis=1)  # from bits to nats
    lmmse_rates = np.log1p(_lmmse_sinrs(spectra)).sum(axis=1)
    return np.array([joint_rates, lmmse_rates])


JOINT_AND_LMMSE = Yardstick(
    _joint_and_lmmse, continuous_rates, SAMPLED_COLUMNS, has_bounded_reach=True
)


def successive(order: Array) -> Yardstick:
    """The sum rate of coded SIC: each stream has LMMSE among those that are not yet cancelled.

    With more streams than samples, only these late steps feel the frame's length.

    Args:
        order: The streams, first decoded first.
    """
    streams_by_step = np.array_split(order, min(len(order), MOST_STEPS))
    # For each step, how many streams it decodes, and the uncancelled ones, which start with those.
    steps = [
        (len(streams), np.concatenate(streams_by_step[index:]))
        for index, streams in enumerate(streams_by_step)
    ]

    def of_frames(spectra: Array) -> Array:
        frames = len(spectra)
        leading_shape = spectra.shape[:3]
        by_stream = spectra.reshape(*leading_shape, -1, len(order))  # columns as (intervals, M)
        rates = np.zeros(frames)
        for decoded_count, uncancelled in steps:
            sinrs = _lmmse_sinrs(by_stream[..., uncancelled].reshape(*leading_shape, -1))
            sinrs = sinrs.reshape(frames, -1, len(uncancelled))  # (frames, intervals, streams)
            rates += np.log1p(sinrs[..., :decoded_count]).sum(axis=(1, 2))
        return rates[None]

    def of_continuous(arrivals: Array, coherence: int) -> Array:
        rate = 0.0
        for decoded_count, uncancelled in steps:
            _, lmmse_rates = rates_by_symbol(arrivals[..., uncancelled], coherence)
            rate += lmmse_rates[:, :decoded_count].sum(axis=1).mean()
        return np.array([rate])

    return Yardstick(of_frames, of_continuous, SAMPLED_COLUMNS, has_bounded_reach=True)


def symbol_errors(alphabets: tuple[Alphabet | None, ...], axes: int) -> Yardstick:
    """The expected number of LMMSE's symbol errors, by the nearest-neighbour approximation.

    If a point has ν neighbours at the least distance d, it is mistaken with a probability of about
    ν Q(d/2s). Here s² = 1/(axes · SINR) is the variance of the disturbance on each axis.

    Args:
        alphabets: Each stream's alphabet. A stream with None makes no errors.
        axes: The real dimensions in a sample.
    """
    by_alphabet = {alphabet: _nearest_neighbours(alphabet) for alphabet in set(alphabets)}
    distances, neighbours = np.transpose([by_alphabet[alphabet] for alphabet in alphabets])

    def errors_by_interval(sinrs: Array) -> Array:
        """From (..., M) SINRs, summed over the streams."""
        inverse_deviations = np.sqrt(axes * np.maximum(sinrs, 0))
        pairwise = ndtr(-distances / 2 * inverse_deviations)  # Q(x) = ndtr(−x)
        probabilities = np.minimum(neighbours * pairwise, 1)
        is_sending = sinrs > SILENT_SINR
        return np.asarray(np.sum(probabilities * is_sending, axis=-1))

    def of_frames(spectra: Array) -> Array:
        sinrs = _lmmse_sinrs(spectra).reshape(len(spectra), -1, len(alphabets))
        return np.array([errors_by_interval(sinrs).sum(axis=1)])

    def of_continuous(arrivals: Array, coherence: int) -> Array:
        _, lmmse_rates = rates_by_symbol(arrivals, coherence)
        sinrs = np.expm1(lmmse_rates)
        return np.array([errors_by_interval(sinrs).mean()])

    return Yardstick(of_frames, of_continuous, SAMPLED_COLUMNS, has_bounded_reach=True)


def _nearest_neighbours(alphabet: Alphabet | None) -> tuple[float, float]:
    """The least distance, and how many neighbours a point has at it on average."""
    if alphabet is None:
        return 0.0, 0.0
    distances = pdist(np.column_stack([alphabet.levels.real, alphabet.levels.imag]))
    least_distance = distances.min()
    pairs = np.count_nonzero(np.isclose(distances, least_distance))
    # A pair gives a neighbour to both of its levels, and a QAM point has a level in each part.
    neighbours = alphabet.parts * 2 * pairs / len(alphabet.levels)
    return float(least_distance), float(neighbours)


def zero_forcing(fades_in_frame: int) -> Yardstick:
    """The sum rate of the decorrelator.

    Args:
        fades_in_frame: The fades in the frame that is to be judged; 0 if it lies within one.
    """
    of_continuous = partial(_zero_forcing_in_long_frames, least_fades=TIMES_LONGER * fades_in_frame)
    return Yardstick(
        _zero_forcing, of_continuous, SAMPLED_COLUMNS_FOR_ZERO_FORCING, has_bounded_reach=False
    )


def _zero_forcing(spectra: Array) -> Array:
    """(1, frames), for the decorrelator's filter: the pseudo-inverse with unit-norm columns."""
    mean_energies = energy(spectra, -2).mean(axis=1)
    norms = np.sqrt(mean_energies)[:, None, None, :]
    weights = np.linalg.pinv(spectra / np.maximum(norms, NO_SIGNAL), rtol=RANK_TOLERANCE)
    weights *= norms.swapaxes(-1, -2) > 0  # a stream that is off gets no filter

    response = weights @ spectra
    gain = np.einsum("sfmm->sfm", response).real.mean(axis=1)  # (frames, columns)
    # A gain that varies with the frequency is interference from a stream's other symbols.
    leaks = response - gain[:, None, :, None] * np.eye(gain.shape[1])
    disturbance = (energy(leaks, -1) + energy(weights, -1)).mean(axis=1)
    sinr = gain**2 / np.maximum(disturbance, NO_SIGNAL)
    return np.array([np.log1p(sinr).sum(axis=1)])


def _zero_forcing_in_long_frames(arrivals: Array, coherence: int, least_fades: int) -> Array:
    """(1,) nats per interval. These filters reach too far for the recursion that serves LMMSE."""
    fade_columns = coherence * arrivals.shape[-1]
    wanted_fades = max(LEAST_LONG_COLUMNS // fade_columns, least_fades)
    affordable_fades = MOST_LONG_COLUMNS // fade_columns
    fades = min(wanted_fades, affordable_fades)
    fades = max(fades, 2)  # so that there is an edge
    fades = min(fades, len(arrivals))

    frames = ceil(len(arrivals) / fades)
    spectra = whole_frame_spectra(first_fades(arrivals, frames * fades), fades, coherence)
    return np.asarray(_zero_forcing(spectra).mean(axis=1) / (fades * coherence))
