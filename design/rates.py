"""Gaussian-input rates of any sequences, with or without delays and multipath."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from design import algebra, checks
from design.checks import Array
from design.signatures import Design, check_design

MOST_FREQUENCIES = 4096


def joint_rate(
    design: Design,
    noise: float = 1.0,
    baseband: str = "real",
    *,
    delays: ArrayLike | None = None,
    taps: ArrayLike | None = None,
) -> float:
    """log2 det(I + S P Sᴴ/σ²)/2N in bit/chip, doubled if complex.

    With `delays` (K,) in chips or chip-spaced `taps` (K, L), it is the mean over ω with
    S(ω) = S₀ + S₁e^{−jω} + …, where S_i is what arrives i symbol intervals late. Taps of shape
    (branches, K, L) are for several antennas, or several samples in a chip.

    `noise` is σ² per chip, and `baseband` is "real" or "complex". S and P are the `design`'s.

    >>> import design
    >>> five = design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2)
    >>> round(design.joint_rate(five), 6)
    2.945588
    """
    parts = _arrivals(design, noise, baseband, delays, taps)
    return float(_spectral_mean(algebra.log_det, parts)) * _per_chip(design, baseband)


def lmmse_rates(
    design: Design,
    noise: float = 1.0,
    baseband: str = "real",
    *,
    delays: ArrayLike | None = None,
    taps: ArrayLike | None = None,
) -> Array:
    """Each stream's −log2 (G⁻¹)_mm / 2N, (M,), with G = I + P^½SᴴSP^½/σ².

    Arguments and units are those of `joint_rate`. `design.per_user` adds rates up by user.

    >>> import design
    >>> five = design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2)
    >>> five.per_user(design.lmmse_rates(five)).round(3).tolist()
    [0.865, 0.741, 0.67, 0.379, 0.079]
    """
    parts = _arrivals(design, noise, baseband, delays, taps)
    gain, error = _spectral_mean(lambda a: np.stack(algebra.lmmse_filter(a)[1:], axis=-2), parts)
    return np.asarray(np.log1p(gain / error) / np.log(2) * _per_chip(design, baseband))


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
    """Each stream's log2(1 + SINR)/2N under LMMSE-SIC, (M,). They add up to `joint_rate`.

    `order` lists users, or `stream_order` streams, first decoded first. By default the
    strongest stream goes first.

    Rates are in bit/chip, and the other arguments are those of `joint_rate`.

    >>> import design
    >>> five = design.optimal([30, 15, 10, 7, 3], gain=8, max_codes=2)
    >>> five.per_user(design.sic_rates(five)).round(3).tolist()
    [0.865, 0.741, 0.67, 0.59, 0.079]
    """
    check_design(design)
    last_first = decoding_order(design.users, design.powers, order, stream_order)[::-1]
    parts = _arrivals(design, noise, baseband, delays, taps)[..., last_first]
    rates = np.empty(len(last_first))
    rates[last_first] = _spectral_mean(lambda a: algebra.root_logs(algebra.gram_root(a)), parts)
    return rates * _per_chip(design, baseband)


def decoding_order(
    users: Array,
    powers: Array,
    order: Sequence[int] | None = None,
    stream_order: Sequence[int] | None = None,
) -> Array:
    """Stream indices, first decoded first."""
    for field, given in (("order", order), ("stream_order", stream_order)):
        if given is not None and (isinstance(given, str) or checks.numbers(given, field).ndim != 1):
            raise ValueError(f"{field} must be a list of whole numbers, got {checks.shown(given)}")
    if stream_order is not None:
        if order is not None:
            raise ValueError("give order (of users) or stream_order, not both")
        if sorted(stream_order) != list(range(len(users))):
            raise ValueError(
                f"stream_order must list each stream from 0 to {len(users) - 1} once, "
                f"got {checks.shown(list(stream_order))}"
            )
        return np.asarray(stream_order, dtype=int)
    # Equal powers that differ by rounding keep the order they were given in.
    strongest_first = np.argsort(-(powers / powers.max()).astype(np.float32), kind="stable")
    if order is None:
        return strongest_first
    if sorted(order) != list(range(max(len(order), users.max() + 1))):
        raise ValueError(
            f"order must list each user from 0 to {users.max()} once, "
            f"got {checks.shown(list(order))}"
        )
    turn = np.argsort(order)[users[strongest_first]]
    return np.asarray(strongest_first[np.argsort(turn, kind="stable")])


def whitened_spectrum(
    design: Design, noise: float, delays: ArrayLike | None, taps: ArrayLike | None, points: int
) -> Array:
    """S(ω) P^½/σ on a grid of ω, (points, N, M); one point if it does not depend on ω."""
    parts = _arrivals(design, noise, "complex", delays, taps)
    return at_frequencies(parts, points if len(parts) > 1 else 1)


def at_frequencies(parts: Array, points: int) -> Array:
    """From (..., periods, N, M) arrivals to (..., points, N, M), at the midpoints of a grid."""
    if parts.shape[-3] == 1 == points:
        return parts
    turns = np.outer((np.arange(points) + 0.5) / points, np.arange(parts.shape[-3]))
    flat = np.exp(-2j * np.pi * turns) @ parts.reshape(*parts.shape[:-2], -1)
    return np.asarray(flat.reshape(*flat.shape[:-1], *parts.shape[-2:]))


def _per_chip(design: Design, baseband: str) -> float:
    return checks.axes(baseband) / (2 * design.gain)


def _arrivals(
    design: Design, noise: float, baseband: str, delays: ArrayLike | None, taps: ArrayLike | None
) -> Array:
    """(I, N, M): the part of each received sequence in each period, over the noise's root."""
    check_design(design)
    gain, users = design.gain, design.user_count
    a = design.matrix / np.sqrt(checks.positive(noise, "noise"))
    paths = branch_taps(taps, users, baseband)[:, design.users]
    if checks.axes(baseband) == 1 and np.iscomplexobj(a):
        raise ValueError("baseband must be 'complex' for complex sequences, got 'real'")
    lags = checks.chip_delays(0 if delays is None else delays, users, gain)[design.users]
    periods = -(-(gain + lags.max() + paths.shape[2] - 1) // gain)
    received = np.zeros((len(paths), periods * gain, a.shape[1]), np.result_type(a, paths))
    for lag in range(paths.shape[2]):
        times = np.arange(gain)[:, None] + lags + lag
        received[:, times, np.arange(a.shape[1])] += paths[:, None, :, lag] * a
    by_period = received.reshape(len(paths), periods, gain, -1).swapaxes(0, 1)
    return by_period.reshape(periods, -1, a.shape[1])


def branch_taps(taps: ArrayLike | None, users: int, baseband: str) -> Array:
    """(branches, K, L), checked."""
    paths = np.ones((users, 1)) if taps is None else checks.complex_numbers(taps, "taps")
    if paths.ndim not in (2, 3) or paths.shape[-2] != users or not np.isfinite(paths).all():
        raise ValueError(f"taps must be {users} rows of finite numbers, got {checks.shown(taps)}")
    if checks.axes(baseband) == 1 and np.iscomplexobj(paths):
        raise ValueError("baseband must be 'complex' for complex taps, got 'real'")
    return paths if paths.ndim == 3 else paths[None]


def _spectral_mean(function: Callable[[Array], Array], parts: Array) -> Array:
    """The mean over ω of function(Σ parts[i] e^{−jωi}), on a grid doubled until it settles."""
    if len(parts) == 1:
        return np.asarray(function(parts)[0])

    def mean_at(turns: Array) -> Array:
        phases = np.exp(-2j * np.pi * np.outer(turns, np.arange(len(parts))))
        pieces = np.array_split(phases, min(len(turns), 1 + len(turns) * parts[0].size // 2**20))
        sums = [function(np.tensordot(piece, parts, 1)).sum(axis=0) for piece in pieces]
        return np.asarray(np.sum(sums, axis=0) / len(turns))

    points = 8
    mean = mean_at(np.arange(points) / points)
    while points < MOST_FREQUENCIES:
        between = mean_at((np.arange(points) + 0.5) / points)
        settled = np.allclose(between, mean, rtol=1e-8, atol=1e-14)
        mean, points = (mean + between) / 2, 2 * points
        if settled:
            break
    return mean
