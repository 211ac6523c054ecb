"""Gaussian-input rates of any sequences, with or without delays and multipath."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from design import algebra, checks
from design.checks import Array
from design.signatures import Design, check_design
from design.spectrum import spectral_mean, whitened_arrivals


def joint_rate(
    design: Design,
    noise: float = 1.0,
    baseband: str = "real",
    *,
    delays: ArrayLike | None = None,
    taps: ArrayLike | None = None,
) -> float:
    """The sum rate of Gaussian streams that are decoded jointly.

    It is log2 det(I + S P Sᴴ/σ²)/2N, doubled in complex baseband. With delays or taps, it is the
    mean of that over ω, with S(ω) = S₀ + S₁e^{−jω} + …, where S_i is what arrives i symbol
    intervals late.

    Args:
        design: The sequences S and the stream powers P.
        noise: σ², the noise variance per chip.
        baseband: "real" or "complex".
        delays: Each user's delay, (K,), in whole chips.
        taps: Chip-spaced taps, (K, L), which are not scaled to unit energy. The shape
            (branches, K, L) is for several antennas, or several samples in a chip.

    Returns:
        The rate in bit/chip.

    >>> import design
    >>> five = design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2)
    >>> round(design.joint_rate(five), 6)
    2.945588
    """
    arrivals = whitened_arrivals(design, noise, baseband, delays, taps)
    bits_per_interval = float(spectral_mean(algebra.log_det, arrivals))
    return bits_per_interval * to_bit_per_chip(design, baseband)


def lmmse_rates(
    design: Design,
    noise: float = 1.0,
    baseband: str = "real",
    *,
    delays: ArrayLike | None = None,
    taps: ArrayLike | None = None,
) -> Array:
    """The rate of each Gaussian stream behind an LMMSE filter, with the others as noise.

    With G = I + P^½SᴴSP^½/σ², stream m has the mean squared error (G⁻¹)_mm and the rate
    −log2 (G⁻¹)_mm / 2N, doubled in complex baseband. With delays or taps, the error is a mean
    over ω, for the S(ω) of `joint_rate`.

    Args:
        design: The sequences S and the stream powers P.
        noise: σ², the noise variance per chip.
        baseband: "real" or "complex".
        delays: Each user's delay, (K,), in whole chips.
        taps: Chip-spaced taps, (K, L) or (branches, K, L), as in `joint_rate`.

    Returns:
        The rates in bit/chip, (M,). `design.per_user` adds them up by user.

    >>> import design
    >>> five = design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2)
    >>> five.per_user(design.lmmse_rates(five)).round(3).tolist()
    [0.865, 0.741, 0.67, 0.379, 0.079]
    """
    arrivals = whitened_arrivals(design, noise, baseband, delays, taps)
    gains, errors = spectral_mean(_lmmse_gains_and_errors, arrivals)
    sinrs = gains / errors
    return np.asarray(np.log1p(sinrs) / np.log(2) * to_bit_per_chip(design, baseband))


def sic_rates(
    design: Design,
    noise: float = 1.0,
    baseband: str = "real",
    *,
    order: Sequence[int] | None = None,
    stream_order: Sequence[int] | None = None,
    delays: ArrayLike | None = None,
    taps: ArrayLike | None = None,
) -> Array:
    """The rate of each Gaussian stream under LMMSE successive interference cancellation (SIC).

    It is log2(1 + SINR)/2N, doubled in complex baseband, where the streams decoded earlier are
    cancelled and the later ones are noise. In any order, the rates add up to `joint_rate`. By
    default the strongest stream is decoded first.

    Args:
        design: The sequences and the stream powers.
        noise: σ², the noise variance per chip.
        baseband: "real" or "complex".
        order: All users, first decoded first. A user's strongest stream goes first.
        stream_order: All streams, first decoded first, in place of `order`.
        delays: Each user's delay, (K,), in whole chips.
        taps: Chip-spaced taps, (K, L) or (branches, K, L), as in `joint_rate`.

    Returns:
        The rates in bit/chip, (M,), in the design's order of streams.

    >>> import design
    >>> five = design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2)
    >>> five.per_user(design.sic_rates(five)).round(3).tolist()
    [0.865, 0.741, 0.67, 0.59, 0.079]
    """
    check_design(design)
    last_first = decoding_order(design.users, design.powers, order, stream_order)[::-1]
    arrivals = whitened_arrivals(design, noise, baseband, delays, taps)[..., last_first]
    bits_per_interval = np.empty(len(last_first))
    bits_per_interval[last_first] = spectral_mean(_sic_bits_last_first, arrivals)
    return bits_per_interval * to_bit_per_chip(design, baseband)


def decoding_order(
    users: Array,
    powers: Array,
    order: Sequence[int] | None = None,
    stream_order: Sequence[int] | None = None,
) -> Array:
    """Stream indices, (M,), first decoded first.

    Args:
        users: Each stream's owner, (M,).
        powers: Each stream's power, (M,). Where no order decides, the strongest goes first.
        order: All users, first decoded first.
        stream_order: All streams, first decoded first, in place of `order`.
    """
    _check_list(order, "order")
    _check_list(stream_order, "stream_order")
    if stream_order is not None:
        if order is not None:
            raise ValueError("give order (of users) or stream_order, not both")
        if sorted(stream_order) != list(range(len(users))):
            raise ValueError(
                f"stream_order must list each stream from 0 to {len(users) - 1} once, "
                f"got {checks.shown(list(stream_order))}"
            )
        return np.asarray(stream_order, dtype=int)

    # In single precision, powers that differ only by rounding tie, and keep the order given.
    relative_powers = (powers / powers.max()).astype(np.float32)
    strongest_first = np.argsort(-relative_powers, kind="stable")
    if order is None:
        return strongest_first

    # The order may go on to users who have no streams.
    user_count = max(len(order), users.max() + 1)
    if sorted(order) != list(range(user_count)):
        raise ValueError(
            f"order must list each user from 0 to {users.max()} once, "
            f"got {checks.shown(list(order))}"
        )
    user_turns = np.argsort(order)
    stream_turns = user_turns[users[strongest_first]]
    return np.asarray(strongest_first[np.argsort(stream_turns, kind="stable")])


def whitened_spectrum(
    design: Design, noise: float, delays: ArrayLike | None, taps: ArrayLike | None, points: int
) -> Array:
    """S(ω) P^½/σ on a grid of ω, (points, samples, M); one point if it does not depend on ω."""
    arrivals = whitened_arrivals(design, noise, "complex", delays, taps)
    if len(arrivals) == 1:
        points = 1
    return at_frequencies(arrivals, points)


def at_frequencies(parts: Array, points: int) -> Array:
    """A(ω) = Σ A_i e^{−jωi} at the midpoints of an even grid, ω = 2π(k + ½)/points.

    These are the frequencies of a frame of `points` intervals whose end wraps round, negated.

    Args:
        parts: The arrivals A_i, (..., lags, samples, M), where A_i is i intervals late.
        points: The number of frequencies.

    Returns:
        The matrices, (..., points, samples, M).
    """
    *leading, lags, samples, streams = parts.shape
    if lags == 1 and points == 1:
        return parts
    frequencies = (np.arange(points) + 0.5) / points  # in cycles per interval
    phasors = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(lags)))
    spectrum = phasors @ parts.reshape(*leading, lags, samples * streams)
    return np.asarray(spectrum.reshape(*leading, points, samples, streams))


def to_bit_per_chip(design: Design, baseband: str) -> float:
    """The factor from a log2 det to bit/chip: 1/2N in real baseband, and 1/N in complex."""
    return checks.axes(baseband) / (2 * design.gain)


def _lmmse_gains_and_errors(spectrum: Array) -> Array:
    """(points, 2, M): the gains and the errors as one array, to be averaged together."""
    _, gains, errors = algebra.lmmse_filter(spectrum)
    return np.stack([gains, errors], axis=-2)


def _sic_bits_last_first(spectrum: Array) -> Array:
    """log2(1 + SINR), (points, M), when the last column is decoded first."""
    return algebra.root_logs(algebra.gram_root(spectrum))


def _check_list(order: Sequence[int] | None, field: str) -> None:
    if order is None:
        return
    if isinstance(order, str) or checks.numbers(order, field).ndim != 1:
        raise ValueError(f"{field} must be a list of whole numbers, got {checks.shown(order)}")
