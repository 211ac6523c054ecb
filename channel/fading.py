"""Fading laws. Each draws a gain for every fade, antenna, user and path."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from channel import checks
from channel.checks import Array
from channel.noise import white_noise

Shape = tuple[int, ...]  # fades, antennas, users, paths
PROBED_FADES = 4096
LEAST_PROBED_FADES = 64
MOST_PROBED_GAINS = 2**20


class Gains(NamedTuple):
    """(fades, antennas, users, paths) `values`, and the part of them that is a line of sight."""

    values: Array
    sight: Array | None = None


def rayleigh(shape: Shape, rng: np.random.Generator) -> Gains:
    return Gains(white_noise(shape, 1.0, rng, complex))


def rician(shape: Shape, rng: np.random.Generator, k_factor: float) -> Gains:
    """The first path has a line of sight, of random phase."""
    values, sight = white_noise(shape, 1.0, rng, complex), np.zeros(shape, complex)
    sight[..., 0] = np.sqrt(k_factor / (k_factor + 1)) * _phases(shape[:-1], rng)
    values[..., 0] /= np.sqrt(k_factor + 1)
    return Gains(values + sight, sight)


def nakagami(shape: Shape, rng: np.random.Generator, m_factor: float) -> Gains:
    return Gains(np.sqrt(rng.gamma(m_factor, 1 / m_factor, shape)) * _phases(shape, rng))


def antenna_mixer(antennas: int, correlation: float) -> Array:
    """Turns independent gains into ones of correlation ρ^|a − b| between antennas a and b."""
    places = np.arange(antennas)
    values, vectors = np.linalg.eigh(correlation ** np.abs(places[:, None] - places))
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


def correlate(gains: Gains, correlation: float, rng: np.random.Generator) -> Gains:
    """Gives antennas a and b the correlation ρ^|a − b|, in the line of sight too."""
    if not correlation:
        return gains
    mixer = antenna_mixer(gains.values.shape[1], correlation)
    scattered = gains.values if gains.sight is None else gains.values - gains.sight
    scattered = np.einsum("ab,fbkp->fakp", mixer, scattered)
    if gains.sight is None:
        return Gains(scattered)
    # Mixing would make it fade, so its phase wanders along the array: E exp(j · step) = ρ.
    steps = rng.normal(0, np.sqrt(abs(2 * np.log(correlation))), gains.sight.shape[:3])
    sight = gains.sight[:, :1] * np.exp(1j * np.cumsum(steps, axis=1))[..., None]
    return Gains(scattered + sight, sight)


def _phases(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    return np.asarray(np.exp(2j * np.pi * rng.random(shape)))


@dataclass(frozen=True, eq=False)
class Measured:
    """Draws `records` at random, with replacement."""

    records: Array
    name: str = "measured taps"

    def __call__(self, fades: int, users: int, rng: np.random.Generator) -> Array:
        return np.asarray(self.records[rng.integers(len(self.records), size=fades)])


class OwnLaw:
    """A user's function, class or array, with its answers checked."""

    def __init__(self, model: Any) -> None:
        model = Measured(np.atleast_2d(model)) if isinstance(model, np.ndarray) else model
        self.name = getattr(model, "name", None) or getattr(model, "__name__", type(model).__name__)
        model = model() if isinstance(model, type) else model
        self._draw: Callable[..., Any] = getattr(model, "draw", model)
        self._probes: dict[int, Array] = {}

    def probe(self, users: int) -> Array:
        """Always the same draws, which show the law's shape and its second moments."""
        if users not in self._probes:
            self._probes[users] = self._new_probe(users)
            if not self._probes[users].any():
                raise ValueError(f"channel model {self.name!r} gave only gains of 0")
        return self._probes[users]

    def _new_probe(self, users: int) -> Array:
        if isinstance(self._draw, Measured):
            records = self._checked(self._draw.records, len(self._draw.records), users)
            if len(records) <= PROBED_FADES:
                return records
        first = self._drawn(LEAST_PROBED_FADES, users, np.random.default_rng(0))
        count = min(PROBED_FADES, MOST_PROBED_GAINS // first[0].size)
        if count <= LEAST_PROBED_FADES:
            return first
        return self._drawn(count, users, np.random.default_rng(0))

    def _drawn(self, fades: int, users: int, rng: np.random.Generator) -> Array:
        return self._checked(self._draw(fades, users, rng), fades, users)

    def __call__(self, shape: Shape, rng: np.random.Generator) -> Gains:
        fades, _, users, _ = shape
        values = self._drawn(fades, users, rng)
        if values.shape != shape or values.dtype != self.probe(users).dtype:
            raise ValueError(
                f"channel model {self.name!r} must keep to one shape and type; it gave "
                f"{values.shape} of {values.dtype} after {shape} of {self.probe(users).dtype}"
            )
        return Gains(values)

    def _checked(self, given: Any, fades: int, users: int) -> Array:
        what = f"channel model {self.name!r}"
        values = checks.numbers(given, f"the gains of {what}", complex)
        values = values if np.iscomplexobj(given) else values.real
        full = values[:, None] if values.ndim in (2, 3) else values
        full = full[..., None] if values.ndim == 2 else full
        if full.ndim != 4 or (full.shape[0], full.shape[2]) != (fades, users) or not full.size:
            raise ValueError(
                f"{what} must give (fades, users), (fades, users, taps) or (fades, antennas, "
                f"users, taps) gains, here for {fades} fades and {users} users; "
                f"got shape {values.shape}"
            )
        if not np.all(np.abs(full) < 1e30):
            raise ValueError(f"{what} gave gains that contain NaN or infinity")
        return full
