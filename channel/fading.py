"""Fading laws. Each draws a gain for every fade, antenna, user and path.

The gains of the built-in laws are independent, and have a mean power of 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from channel import checks
from channel.checks import Array
from channel.noise import white_noise

Shape = tuple[int, ...]  # fades, antennas, users, paths

# The fades drawn to learn a user's own law. They give a Rayleigh path's mean power to about 1.6%.
PROBED_FADES = 4096
# The most gains in that probe, 16 MiB of complex values, so a large channel gets fewer fades.
MOST_PROBED_GAINS = 2**20
# The fewest fades in it, however large the channel. They give that power to about 12%.
LEAST_PROBED_FADES = 64
# The probe is part of the channel, and must not vary with a run's seed.
PROBE_SEED = 0
# An amplitude from here up counts as infinite, as products of its powers could overflow.
INFINITE_GAIN = 1e30


class Gains(NamedTuple):
    """Drawn fading gains.

    Attributes:
        values: (fades, antennas, users, paths).
        line_of_sight: The part of them that is a line of sight, of the same shape, or None.
    """

    values: Array
    line_of_sight: Array | None = None


def rayleigh(shape: Shape, rng: np.random.Generator) -> Gains:
    """Circular complex Gaussian gains."""
    return Gains(white_noise(shape, 1.0, rng, complex))


def rician(shape: Shape, rng: np.random.Generator, k_factor: float) -> Gains:
    """Rayleigh gains g, except that the first path has a line of sight of uniform phase θ.

    With the linear K-factor K, its gain is √(K/(K + 1)) · exp(jθ) + g/√(K + 1).
    """
    scattered = white_noise(shape, 1.0, rng, complex)
    line_of_sight = np.zeros(shape, complex)
    line_of_sight[..., 0] = np.sqrt(k_factor / (k_factor + 1)) * _phasors(shape[:-1], rng)
    scattered[..., 0] /= np.sqrt(k_factor + 1)
    return Gains(scattered + line_of_sight, line_of_sight)


def nakagami(shape: Shape, rng: np.random.Generator, m_factor: float) -> Gains:
    """Gains of uniform phase, whose power has a gamma law of shape m and mean 1."""
    amplitudes = np.sqrt(rng.gamma(m_factor, 1 / m_factor, shape))
    return Gains(amplitudes * _phasors(shape, rng))


def antenna_mixer(antennas: int, correlation: float) -> Array:
    """Turns independent gains into ones of correlation ρ^|a − b| between antennas a and b.

    It is the symmetric square root, (antennas, antennas), of the matrix of those correlations.
    """
    positions = np.arange(antennas)
    distances = np.abs(positions[:, None] - positions)
    eigenvalues, eigenvectors = np.linalg.eigh(correlation**distances)
    # Only rounding can make an eigenvalue negative.
    roots = np.sqrt(np.maximum(eigenvalues, 0))
    return np.asarray((eigenvectors * roots) @ eigenvectors.T)


def correlate(gains: Gains, correlation: float, rng: np.random.Generator) -> Gains:
    """Gives antennas a and b the correlation ρ^|a − b|, in the line of sight too.

    The scattered parts are mixed. That would make a line of sight fade, so it keeps its amplitude,
    and its phase takes a Gaussian step from each antenna to the next. A step of variance v has
    E exp(j · step) = exp(−v/2), which is ρ for v = −2 ln ρ. So d steps give ρ^d.
    """
    if not correlation:
        return gains
    mixer = antenna_mixer(gains.values.shape[1], correlation)
    scattered = gains.values
    if gains.line_of_sight is not None:
        scattered = scattered - gains.line_of_sight
    scattered = np.einsum("ab,fbkp->fakp", mixer, scattered)
    if gains.line_of_sight is None:
        return Gains(scattered)

    step_variance = abs(2 * np.log(correlation))
    steps = rng.normal(0, np.sqrt(step_variance), scattered.shape[:3])  # (fades, antennas, users)
    at_first_antenna = gains.line_of_sight[:, :1]
    line_of_sight = at_first_antenna * np.exp(1j * np.cumsum(steps, axis=1))[..., None]
    return Gains(scattered + line_of_sight, line_of_sight)


def _phasors(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """exp(jθ) for independent uniform phases θ."""
    return np.asarray(np.exp(2j * np.pi * rng.random(shape)))


@dataclass(frozen=True, eq=False)
class Measured:
    """A user's model that draws measured fades at random, with replacement.

    Attributes:
        records: The gains, with one fade for each index of the first axis.
        name: What messages call it.
    """

    records: Array
    name: str = "measured taps"

    def __call__(self, fades: int, users: int, rng: np.random.Generator) -> Array:
        picked = rng.integers(len(self.records), size=fades)
        return np.asarray(self.records[picked])


class OwnLaw:
    """A user's function, class or array as a fading law, with its answers checked."""

    def __init__(self, model: Any) -> None:
        if isinstance(model, np.ndarray):
            model = Measured(np.atleast_2d(model))
        self.name = getattr(model, "name", None) or getattr(model, "__name__", type(model).__name__)
        if isinstance(model, type):
            model = model()
        self._draw: Callable[..., Any] = getattr(model, "draw", model)
        self._probes: dict[int, Array] = {}

    def __call__(self, shape: Shape, rng: np.random.Generator) -> Gains:
        fades, _, users, _ = shape
        gains = self._drawn(fades, users, rng)
        if gains.shape != shape or gains.dtype != self.probe(users).dtype:
            raise ValueError(
                f"channel model {self.name!r} must keep to one shape and type; it gave "
                f"{gains.shape} of {gains.dtype} after {shape} of {self.probe(users).dtype}"
            )
        return Gains(gains)

    def probe(self, users: int) -> Array:
        """Always the same draws, which show the law's shape and its second moments.

        Returns:
            Gains (fades, antennas, users, paths).
        """
        if users not in self._probes:
            self._probes[users] = self._new_probe(users)
            if not self._probes[users].any():
                raise ValueError(f"channel model {self.name!r} gave only gains of 0")
        return self._probes[users]

    def _new_probe(self, users: int) -> Array:
        if isinstance(self._draw, Measured):
            records = self._checked(self._draw.records, len(self._draw.records), users)
            if len(records) <= PROBED_FADES:
                return records  # all of them give the exact moments
        # A small draw shows the size of a fade, and so how many can be afforded.
        small_probe = self._drawn(LEAST_PROBED_FADES, users, np.random.default_rng(PROBE_SEED))
        gains_per_fade = small_probe[0].size
        fades = min(PROBED_FADES, MOST_PROBED_GAINS // gains_per_fade)
        if fades <= LEAST_PROBED_FADES:
            return small_probe
        return self._drawn(fades, users, np.random.default_rng(PROBE_SEED))

    def _drawn(self, fades: int, users: int, rng: np.random.Generator) -> Array:
        return self._checked(self._draw(fades, users, rng), fades, users)

    def _checked(self, answer: Any, fades: int, users: int) -> Array:
        """The model's answer as (fades, antennas, users, paths). Real gains stay real."""
        subject = f"channel model {self.name!r}"
        gains = checks.numbers(answer, f"the gains of {subject}", complex)
        if not np.iscomplexobj(answer):
            gains = gains.real
        answer_shape = gains.shape
        if gains.ndim == 2:
            gains = gains[:, None, :, None]  # one antenna and one path
        elif gains.ndim == 3:
            gains = gains[:, None]  # one antenna

        fits = gains.ndim == 4 and gains.shape[0] == fades and gains.shape[2] == users
        if not fits or not gains.size:
            raise ValueError(
                f"{subject} must give (fades, users), (fades, users, taps) or (fades, antennas, "
                f"users, taps) gains, here for {fades} fades and {users} users; "
                f"got shape {answer_shape}"
            )
        if not np.all(np.abs(gains) < INFINITE_GAIN):
            raise ValueError(f"{subject} gave gains that contain NaN or infinity")
        return gains
