"""FDMA and TDMA as designs: a frame of chips with a stream for each dimension a user holds."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.allocation import Allocation, allocate, orthogonal_rates
from design.bases import dct
from design.checks import Array
from design.signatures import Design

LONGEST_DEFAULT_FRAME = 256


def tdma(
    powers: ArrayLike, gain: int, max_codes: ArrayLike = np.inf, *, slots: int | None = None
) -> Design:
    """Restricted TDMA with duty cycles of at most max_codes/gain, in whole slots of one chip.

    A user with duty cycle t sends at power p/t in its slots. By default the frame is the
    shortest multiple of `gain` on which rounding costs under 0.01%, up to 256 slots.

    Args:
        powers: Each user's power per chip, (K,).
        gain: N, the chips in a symbol interval.
        max_codes: The most codes of a user: one limit or (K,), inf for none.
        slots: The slots in a frame.

    >>> tdma([3, 1], gain=4).users.tolist()
    [0, 0, 0, 1]
    """
    allocation = allocate(powers, gain, max_codes)
    slots, counts = _whole_units(allocation, slots, "slots", 1)
    sequences = np.sqrt(slots) * np.eye(slots, counts.sum())
    redesign = partial(tdma, gain=gain, max_codes=max_codes, slots=slots)
    return Design(sequences, *_streams(allocation, counts), allocation, redesign)


def fdma(
    powers: ArrayLike,
    gain: int,
    max_codes: ArrayLike = np.inf,
    *,
    subcarriers: int | None = None,
    baseband: str = "complex",
) -> Design:
    """Restricted FDMA on DFT-spread subcarriers: a user has at most max_codes/gain of the band.

    Args:
        powers: Each user's power per chip, (K,).
        gain: N, the chips in a symbol interval.
        max_codes: The most codes of a user: one limit or (K,), inf for none.
        subcarriers: F; by default chosen like the slots of `tdma`.
        baseband: "complex" has subcarriers at i/F cycles per chip, in a frame of F chips. "real"
            has a cosine and a sine at each (i + ½)/2F, spread by a DCT, in one of 2F chips.

    >>> fdma([3, 1], gain=4).users.tolist()
    [0, 0, 0, 1]
    """
    allocation = allocate(powers, gain, max_codes)
    width = 2 // checks.axes(baseband)
    subcarriers, counts = _whole_units(allocation, subcarriers, "subcarriers", width)
    chips, counts = width * subcarriers, width * counts
    cycles = np.outer(np.arange(chips), np.arange(subcarriers) + (width - 1) / 2) / chips
    carriers = np.exp(2j * np.pi * cycles)
    if baseband == "real":
        carriers = np.sqrt(2) * carriers.view(float)
    bands = [band for band in np.split(carriers, np.cumsum(counts), axis=1)[:-1] if band.size]
    if baseband == "real":
        spread = [band @ dct(band.shape[1]) for band in bands]
    else:
        spread = [np.fft.fft(band, axis=1, norm="ortho") for band in bands]
    redesign = partial(
        fdma, gain=gain, max_codes=max_codes, subcarriers=subcarriers, baseband=baseband
    )
    return Design(np.hstack(spread), *_streams(allocation, counts), allocation, redesign)


def _streams(allocation: Allocation, counts: Array) -> tuple[Array, Array]:
    users = np.repeat(np.arange(len(counts)), counts)
    return allocation.powers[users] / counts[users], users


def _whole_units(
    allocation: Allocation, units: int | None, field: str, width: int
) -> tuple[int, Array]:
    """The frame length, and each user's number of slots or subcarriers in it."""
    if allocation.powers.ndim != 1:
        raise ValueError(f"powers must be one profile, got shape {allocation.powers.shape}")
    gain = allocation.gain
    if units is not None:
        candidates = [checks.count(units, field)]
    else:
        candidates = list(range(gain, max(gain, LONGEST_DEFAULT_FRAME) + 1, gain))
    checks.matrix_size(width * candidates[-1], width * candidates[-1])
    # The best rounding depends a little on the noise. Judging it at 10 dB keeps one design
    # for a whole sweep.
    noise = allocation.powers.sum() / 10
    best = allocation.sum_rate(noise, "complex")
    for units in candidates:
        counts = _round(allocation, units, noise)
        rate = orthogonal_rates(allocation.powers, counts / units, noise).sum()
        if rate >= best * (1 - 1e-4) and counts[allocation.powers > 0].all():
            break
    checks.require(counts.any(), field, "enough for one whole unit within max_codes", units or 0)
    return int(units or 0), counts


def _round(allocation: Allocation, units: int, noise: float) -> Array:
    """Round down, then hand out what is left where it adds the most rate."""
    powers = allocation.powers
    limits = np.floor(np.minimum(allocation.max_codes / allocation.gain, 1) * units + 1e-9)
    counts = np.minimum(np.floor(allocation.duty_cycles * units + 1e-9), limits)
    for _ in range(units - int(counts.sum())):
        gains = orthogonal_rates(powers, (counts + 1) / units, noise)
        gains -= orthogonal_rates(powers, counts / units, noise)
        gains[(counts >= limits) | (powers == 0)] = -np.inf
        if np.isinf(gains.max()):
            break
        counts[np.argmax(gains)] += 1
    return np.asarray(counts, dtype=int)
