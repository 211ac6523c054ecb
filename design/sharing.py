"""Reaching a chosen rate for each user: time sharing among SIC orders, or rate splitting."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.checks import Array
from design.polymatroid import Face, check_reached, nearest_to_target
from design.rates import to_bit_per_chip, whitened_spectrum
from design.signatures import Design
from design.splitting import split_into_layers

# The points of ω over which rates are averaged when there are delays. More are more accurate, and
# cost time in proportion.
FREQUENCIES = 64


class Phase(NamedTuple):
    """A `fraction` of the time in which users are decoded in `order`."""

    fraction: float
    order: tuple[int, ...]


class Layers(NamedTuple):
    """The result of rate splitting.

    Attributes:
        design: A design with a stream for each layer of each original stream.
        stream_order: Its streams, first decoded first.
        origins: For each of its streams, the stream of the unsplit design that it is a part of.
    """

    design: Design
    stream_order: list[int]
    origins: Array


def time_sharing(
    design: Design,
    noise: float = 1.0,
    *,
    delays: ArrayLike | None = None,
    rates: ArrayLike | None = None,
    baseband: str = "real",
) -> list[Phase]:
    """Reach a rate for each user by taking turns among at most K orders of LMMSE-SIC.

    The phases satisfy Σ fraction · (the users' SIC rates in that order) = `rates`.

    Args:
        design: The sequences and powers.
        noise: σ², the noise variance per chip.
        delays: Each user's delay, (K,), in whole chips.
        rates: Each user's rate in bit/chip, (K,). They must lie on the sum-rate face, which means
            that they can be reached and add up to `joint_rate`. The default is the FDMA rate point.
        baseband: "real" or "complex".

    Returns:
        A list of phases. Each is a `fraction` of the time and an `order` of the users, first
        decoded first.

    >>> from design import optimal
    >>> [(round(part, 3), order) for part, order in time_sharing(optimal([1, 1], gain=1))]
    [(0.5, (0, 1)), (0.5, (1, 0))]
    """
    spectrum = whitened_spectrum(design, noise, delays, taps=None, points=FREQUENCIES)
    return phases_for(design, spectrum, noise, baseband, rates)


def rate_splitting(
    design: Design,
    noise: float = 1.0,
    *,
    delays: ArrayLike | None = None,
    rates: ArrayLike | None = None,
    baseband: str = "real",
) -> Layers:
    """Reach a rate for each user by LMMSE-SIC of layers in one order (Rimoldi and Urbanke, 1996).

    A layer is a share of a user's power, on the same sequences, with its own codewords. A group
    of K non-orthogonal users gets at most 2K − 1 layers; K can be up to 64.

    Args:
        design: The sequences and powers.
        noise: σ², the noise variance per chip.
        delays: Each user's delay, (K,), in whole chips.
        rates: Each user's rate in bit/chip, (K,). They must lie on the sum-rate face, which means
            that they can be reached and add up to `joint_rate`. The default is the FDMA rate point.
        baseband: "real" or "complex".

    Returns:
        A named tuple of a `design` that has the layers as its streams, the `stream_order` in which
        to decode them, and their `origins` among the streams given.

    >>> from design import optimal
    >>> layers = rate_splitting(optimal([1, 1], gain=1))
    >>> layers.design.powers[layers.stream_order].round(3)
    array([0.634, 1.   , 0.366])
    """
    spectrum = whitened_spectrum(design, noise, delays, taps=None, points=FREQUENCIES)
    return layers_for(design, spectrum, noise, baseband, rates)


def phases_for(
    design: Design, spectrum: Array, noise: float, baseband: str, rates: ArrayLike | None
) -> list[Phase]:
    """`time_sharing` on any channel, given as the whitened `spectrum` (frequencies, samples, M)."""
    face = Face(spectrum, design.users, design.user_count)
    target = _target(design, noise, baseband, rates)
    mix = nearest_to_target(face, target)
    reached = target + mix.point
    check_reached(face, target, reached, to_bit_per_chip(design, baseband), rates is None)
    fractions = mix.weights.tolist()
    return [Phase(fraction, order) for fraction, order in zip(fractions, mix.orders, strict=True)]


def layers_for(
    design: Design, spectrum: Array, noise: float, baseband: str, rates: ArrayLike | None
) -> Layers:
    """`rate_splitting` on any channel, given as in `phases_for`."""
    face = Face(spectrum, design.users, design.user_count)
    target = _target(design, noise, baseband, rates)
    streams, shares, reached = split_into_layers(face, target)
    check_reached(face, target, reached, to_bit_per_chip(design, baseband), rates is None)

    # Layers are listed as they are decoded; a design lists its streams user by user.
    by_stream = np.argsort(streams, kind="stable")
    origins = streams[by_stream]
    layered = replace(
        design,
        sequences=design.sequences[:, origins],
        powers=design.powers[origins] * shares[by_stream],
        users=design.users[origins],
        redesign=None,
    )
    stream_order = np.argsort(by_stream).tolist()
    return Layers(layered, stream_order, origins)


def nearest_on_the_face(design: Design, spectrum: Array, baseband: str, rates: Array) -> Array:
    """The point of the sum-rate face nearest to `rates`, once they are scaled to its sum.

    The result is (K,), in bit/chip. `spectrum` is as in `phases_for`.
    """
    face = Face(spectrum, design.users, design.user_count)
    sum_rate = face.joint_rate(np.arange(design.user_count))
    target = rates * sum_rate / rates.sum()
    nearest = target + nearest_to_target(face, target).point
    nearest = np.maximum(nearest, 0)  # a rate of 0 can come out slightly negative
    return np.asarray(nearest * checks.axes(baseband) / (2 * design.gain))


def _target(design: Design, noise: float, baseband: str, rates: ArrayLike | None) -> Array:
    """The checked `rates`, or else the FDMA rate point, in the units of a `Face`."""
    scale = to_bit_per_chip(design, baseband)
    if rates is None:
        return design.allocation.user_rates(noise, baseband) / scale
    user_rates = checks.numbers(rates, "rates")
    if user_rates.shape != (design.user_count,):
        raise ValueError(
            f"rates must have one value for each of the {design.user_count} users, "
            f"got {checks.shown(rates)}"
        )
    is_valid = (user_rates >= 0) & np.isfinite(user_rates)
    checks.require(is_valid, "rates", "finite, from 0 up", user_rates)
    return user_rates / scale
