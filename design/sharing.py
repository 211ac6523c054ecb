"""Reaching a chosen rate for each user: time sharing among SIC orders, or rate splitting."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.checks import Array
from design.polymatroid import Face, check_reached, nearest_to_zero
from design.rates import whitened_spectrum
from design.signatures import Design
from design.splitting import split_into_layers

FREQUENCIES = 64  # for the mean over ω, with delays


class Phase(NamedTuple):
    """A `fraction` of the time in which users are decoded in `order`."""

    fraction: float
    order: tuple[int, ...]


class Layers(NamedTuple):
    """A `design` with a stream for each layer, to be decoded in `stream_order`.

    `origins` gives the stream of the unsplit design that each layer is a part of.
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
    """At most K phases with Σ fraction · (SIC rates in that order) = `rates`.

    `rates` (K,) are in bit/chip of that `baseband`, and must lie on the sum-rate face; by default
    they are the FDMA rate point. `noise` is σ² per chip, and `delays` (K,) are in chips.

    The result is a list of (fraction of the time, order of the `design`'s users).

    >>> from design import optimal
    >>> [(round(part, 3), order) for part, order in time_sharing(optimal([1, 1], gain=1))]
    [(0.5, (0, 1)), (0.5, (1, 0))]
    """
    spectrum = whitened_spectrum(design, noise, delays, None, FREQUENCIES)
    return phases_for(design, spectrum, noise, baseband, rates)


def rate_splitting(
    design: Design,
    noise: float = 1.0,
    *,
    delays: ArrayLike | None = None,
    rates: ArrayLike | None = None,
    baseband: str = "real",
) -> Layers:
    """Layers whose plain SIC rates add up to `rates` (Rimoldi and Urbanke, 1996).

    A layer is a share of a user's power, on the same sequences, with its own codewords. A group
    of K non-orthogonal users gets at most 2K − 1 layers; K can be up to 64. The arguments are
    those of `time_sharing`.

    The result has the layers as the streams of a `design`, their `stream_order`, and their
    `origins` among the streams given.

    >>> from design import optimal
    >>> layers = rate_splitting(optimal([1, 1], gain=1))
    >>> layers.design.powers[layers.stream_order].round(3)
    array([0.634, 1.   , 0.366])
    """
    spectrum = whitened_spectrum(design, noise, delays, None, FREQUENCIES)
    return layers_for(design, spectrum, noise, baseband, rates)


def phases_for(
    design: Design, spectrum: Array, noise: float, baseband: str, rates: ArrayLike | None
) -> list[Phase]:
    """For any channel, given by the design's whitened `spectrum` (frequencies, samples, M)."""
    face, (target, unit) = (
        Face(spectrum, design.users, design.user_count),
        _target(design, noise, baseband, rates),
    )
    mix = nearest_to_zero(
        lambda order: face.corner(order) - target, design.user_count, target.sum()
    )
    check_reached(face, target, target + mix.point, unit, rates is None)
    return [Phase(float(part), order) for part, order in zip(mix.weights, mix.orders, strict=True)]


def layers_for(
    design: Design, spectrum: Array, noise: float, baseband: str, rates: ArrayLike | None
) -> Layers:
    face, (target, unit) = (
        Face(spectrum, design.users, design.user_count),
        _target(design, noise, baseband, rates),
    )
    streams, shares, reached = split_into_layers(face, target)
    check_reached(face, target, reached, unit, rates is None)
    # Layers are listed as they are decoded; a design lists its streams user by user.
    listed = np.argsort(streams, kind="stable")
    origins = streams[listed]
    layered = replace(
        design,
        sequences=design.sequences[:, origins],
        powers=design.powers[origins] * shares[listed],
        users=design.users[origins],
        redesign=None,
    )
    return Layers(layered, np.argsort(listed).tolist(), origins)


def nearest_on_the_face(design: Design, spectrum: Array, baseband: str, rates: Array) -> Array:
    """The point of the sum-rate face nearest to `rates`, once they are scaled to its sum."""
    face, users = Face(spectrum, design.users, design.user_count), design.user_count
    target = rates * face.joint(np.arange(users)) / rates.sum()
    mix = nearest_to_zero(lambda order: face.corner(order) - target, users, target.sum())
    nearest = np.maximum(target + mix.point, 0)
    return np.asarray(nearest * checks.axes(baseband) / (2 * design.gain))


def _target(
    design: Design, noise: float, baseband: str, rates: ArrayLike | None
) -> tuple[Array, float]:
    """The rates in a Face's units, and what turns those into bit/chip."""
    unit = checks.axes(baseband) / (2 * design.gain)
    if rates is None:
        return design.allocation.user_rates(noise, baseband) / unit, unit
    given = checks.numbers(rates, "rates")
    if given.shape != (design.user_count,):
        raise ValueError(
            f"rates must have one value for each of the {design.user_count} users, "
            f"got {checks.shown(rates)}"
        )
    checks.require((given >= 0) & np.isfinite(given), "rates", "finite, from 0 up", given)
    return given / unit, unit
