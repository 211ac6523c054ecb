"""FDMA and TDMA as designs, with a stream for each dimension that a user holds.

A symbol interval of such a design is a whole TDMA frame or FDMA symbol. It is divided into
subchannels, which are time slots or subcarriers. Users get whole subchannels, so the optimal
allocation has to be rounded.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.allocation import Allocation, allocate, orthogonal_rates
from design.bases import dct
from design.checks import Array
from design.signatures import Design

# The most subchannels by default, unless the gain is larger. More of them lose less by rounding,
# but each is a further stream to simulate.
MOST_DEFAULT_SUBCHANNELS = 256
# As a fraction of the sum rate: the loss by rounding that is small enough for the default.
ROUNDING_LOSS = 1e-4
# The linear SNR (10 dB) at which roundings are compared. The best one depends a little on the SNR,
# and fixing it keeps one design for a whole sweep.
ROUNDING_SNR = 10
# In subchannels. It is added before a floor, so that a whole number computed slightly low counts.
FLOOR_GUARD = 1e-9


def tdma(
    powers: ArrayLike, gain: int, max_codes: ArrayLike = np.inf, *, slots: int | None = None
) -> Design:
    """Restricted TDMA with duty cycles of at most max_codes/gain, in time slots of one chip.

    A user with power p and duty cycle t sends at power p/t in its time slots.

    Args:
        powers: Each user's power per chip, (K,).
        gain: N, the processing gain of the equivalent CDMA system.
        max_codes: The most codes of a user in that system: one limit or (K,), inf for none.
        slots: The time slots in a TDMA frame. By default it is the least multiple of `gain`, up to
            256, at which rounding to whole time slots costs under 0.01% of the sum rate.

    Returns:
        A `Design` whose symbol interval is the TDMA frame, with a stream for each time slot in use.

    >>> tdma([3, 1], gain=4).users.tolist()
    [0, 0, 0, 1]
    """
    allocation = allocate(powers, gain, max_codes)
    slots, stream_counts = _divide_subchannels(allocation, slots, "slots", chips_per_subchannel=1)
    sequences = np.sqrt(slots) * np.eye(slots, stream_counts.sum())
    stream_powers, users = _equal_streams(allocation, stream_counts)
    redesign = partial(tdma, gain=gain, max_codes=max_codes, slots=slots)
    return Design(sequences, stream_powers, users, allocation, redesign)


def fdma(
    powers: ArrayLike,
    gain: int,
    max_codes: ArrayLike = np.inf,
    *,
    subcarriers: int | None = None,
    baseband: str = "complex",
) -> Design:
    """Restricted FDMA on DFT-spread subcarriers: a user has at most max_codes/gain of the band.

    Each user has a band of neighbouring subcarriers, and spreads every symbol over all of it.

    Args:
        powers: Each user's power per chip, (K,).
        gain: N, the processing gain of the equivalent CDMA system.
        max_codes: The most codes of a user in that system: one limit or (K,), inf for none.
        subcarriers: F; by default chosen like the `slots` of `tdma`.
        baseband: "complex" has subcarriers at i/F cycles per chip, in an interval of F chips.
            "real" has a cosine and a sine at each (i + ½)/2F, spread by a DCT, in one of 2F chips.

    Returns:
        A `Design` with a stream for each subcarrier in use, or two in real baseband.

    >>> fdma([3, 1], gain=4).users.tolist()
    [0, 0, 0, 1]
    """
    allocation = allocate(powers, gain, max_codes)
    chips_per_subcarrier = 2 // checks.axes(baseband)
    subcarriers, subcarrier_counts = _divide_subchannels(
        allocation, subcarriers, "subcarriers", chips_per_subcarrier
    )
    stream_counts = chips_per_subcarrier * subcarrier_counts

    # The last piece of the split holds the carriers that nobody uses.
    bands = np.split(_carriers(subcarriers, baseband), np.cumsum(stream_counts), axis=1)[:-1]
    sequences = np.hstack([_spread_over(band, baseband) for band in bands if band.size])
    stream_powers, users = _equal_streams(allocation, stream_counts)
    redesign = partial(
        fdma, gain=gain, max_codes=max_codes, subcarriers=subcarriers, baseband=baseband
    )
    return Design(sequences, stream_powers, users, allocation, redesign)


def _carriers(subcarriers: int, baseband: str) -> Array:
    """Orthogonal carriers of power 1 as the columns of a square matrix, lowest frequency first."""
    if baseband == "complex":
        cycles = np.outer(np.arange(subcarriers), np.arange(subcarriers)) / subcarriers
        return np.asarray(np.exp(2j * np.pi * cycles))
    # The offset of half a subcarrier avoids frequency 0, where the sine would vanish.
    chips = 2 * subcarriers
    cycles = np.outer(np.arange(chips), np.arange(subcarriers) + 0.5) / chips
    # Viewed as floats, each complex column becomes a cosine and a sine.
    cosines_and_sines = np.exp(2j * np.pi * cycles).view(float)
    return np.asarray(np.sqrt(2) * cosines_and_sines)


def _spread_over(band: Array, baseband: str) -> Array:
    """As many orthogonal sequences as the band has carriers, each of which uses all of them."""
    if baseband == "real":
        return np.asarray(band @ dct(band.shape[1]))
    return np.fft.fft(band, axis=1, norm="ortho")


def _equal_streams(allocation: Allocation, stream_counts: Array) -> tuple[Array, Array]:
    """Each stream's power and owner, (M,), when users split their powers equally."""
    users = np.repeat(np.arange(len(stream_counts)), stream_counts)
    return allocation.powers[users] / stream_counts[users], users


def _divide_subchannels(
    allocation: Allocation, requested: int | None, field: str, chips_per_subchannel: int
) -> tuple[int, Array]:
    """The number of subchannels, and how many of them each user gets, (K,).

    Unless a number is `requested`, it is the first multiple of the gain that loses little by
    rounding and serves every user with power, or else the last one tried.
    """
    if allocation.powers.ndim != 1:
        raise ValueError(f"powers must be one profile, got shape {allocation.powers.shape}")
    gain = allocation.gain
    if requested is not None:
        candidates = [checks.count(requested, field)]
    else:
        candidates = list(range(gain, max(gain, MOST_DEFAULT_SUBCHANNELS) + 1, gain))
    most_chips = chips_per_subchannel * candidates[-1]
    checks.matrix_size(most_chips, most_chips)

    noise = allocation.powers.sum() / ROUNDING_SNR
    unrounded_rate = allocation.sum_rate(noise, "complex")
    for subchannels in candidates:
        counts = _rounded_counts(allocation, subchannels, noise)
        rate = orthogonal_rates(allocation.powers, counts / subchannels, noise).sum()
        serves_everybody = counts[allocation.powers > 0].all()
        if rate >= unrounded_rate * (1 - ROUNDING_LOSS) and serves_everybody:
            break
    checks.require(counts.any(), field, "enough for one whole unit within max_codes", subchannels)
    return subchannels, counts


def _rounded_counts(allocation: Allocation, subchannels: int, noise: float) -> Array:
    """Each user's subchannels, (K,): round down, then give each spare one where it adds most."""
    powers = allocation.powers
    max_duty_cycles = np.minimum(allocation.max_codes / allocation.gain, 1)
    limits = np.floor(max_duty_cycles * subchannels + FLOOR_GUARD)
    counts = np.floor(allocation.duty_cycles * subchannels + FLOOR_GUARD)
    counts = np.minimum(counts, limits)

    spare = subchannels - int(counts.sum())
    for _ in range(spare):
        added_rates = orthogonal_rates(powers, (counts + 1) / subchannels, noise)
        added_rates -= orthogonal_rates(powers, counts / subchannels, noise)
        cannot_take_more = (counts >= limits) | (powers == 0)
        added_rates[cannot_take_more] = -np.inf
        if np.isinf(added_rates.max()):
            break
        counts[np.argmax(added_rates)] += 1
    return np.asarray(counts, dtype=int)
