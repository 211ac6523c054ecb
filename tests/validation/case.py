"""A case, and the rule that judges it."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

STANDARD_ERRORS = 4  # a right simulator misses by more once in 16,000 cases
RATE_RESOLUTION = 0.01  # the relative error that a full run must show in a rate
ERROR_RATE_RESOLUTION = 0.1  # and in an error rate or other probability
ROUNDING = 1e-9  # relative; the tolerance between two computations of one formula
SHORTENING = 50  # a full run's samples over a short run's

AGREES = "agrees"
DISAGREES = "DISAGREES"
TOO_ROUGH = "TOO ROUGH"


class Estimate(NamedTuple):
    """One or several values, their standard errors, and the relative error they must show."""

    value: ArrayLike
    error: ArrayLike = 0.0
    resolution: float = RATE_RESOLUTION


class Run(NamedTuple):
    """What a case is given: its random numbers, and whether this is the full run."""

    rng: np.random.Generator
    is_full: bool

    def size(self, full_size, least=1):
        if self.is_full:
            return full_size
        return max(full_size // SHORTENING, least)

    def seed(self):
        return int(self.rng.integers(2**31))


@dataclass(frozen=True)
class Case:
    """`expected` and `ours` are numbers or an Estimate, or a function from a Run to either.

    `tolerance` is relative, for a known approximation that the subject's notes explain.
    With `at_most`, the source is only an upper limit. `form` is the format of the values.
    """

    name: str
    source: str
    expected: ArrayLike | Estimate | Callable
    ours: Callable
    tolerance: float = ROUNDING
    at_most: bool = False
    form: str = ".5g"

    def check(self, is_full):
        # Seeding by name keeps a case's numbers the same when others are added.
        rng = np.random.default_rng(zlib.crc32(self.name.encode()))
        run = Run(rng, is_full)
        return Outcome(
            as_estimate(self.expected, run),
            as_estimate(self.ours, run),
            self.tolerance,
            self.at_most,
        )


class Subject(NamedTuple):
    """A section of the page. `notes` is Markdown: the conditions and the sources."""

    title: str
    notes: str
    cases: list[Case]


def as_estimate(given, run=None):
    """With arrays of one length for its value and error."""
    if callable(given):
        given = given(run)
    if not isinstance(given, Estimate):
        given = Estimate(given)
    value = np.atleast_1d(given.value)
    return given._replace(value=value, error=np.broadcast_to(given.error, value.shape))


@dataclass(frozen=True)
class Outcome:
    expected: Estimate
    ours: Estimate
    tolerance: float
    at_most: bool

    @property
    def margin(self):
        """The greatest difference that counts as agreement."""
        error = np.hypot(self.expected.error, self.ours.error)
        return STANDARD_ERRORS * error + self.tolerance * np.abs(self.expected.value)

    @property
    def agrees(self):
        if self.ours.value.shape != self.expected.value.shape:
            return False
        miss = self.ours.value - self.expected.value
        if not self.at_most:
            miss = np.abs(miss)
        return bool(np.all(miss <= self.margin))

    @property
    def is_precise(self):
        """Whether our samples are enough: an error of the resolution is twice their margin."""
        needed = self.ours.resolution * np.abs(self.expected.value) / (2 * STANDARD_ERRORS)
        # Little is gained by being more than twice as precise as a simulated source.
        enough = np.maximum(needed, self.expected.error / 2)
        return bool(np.all(self.ours.error <= enough))

    @property
    def verdict(self):
        """Of a full run."""
        if not self.agrees:
            return DISAGREES
        if not self.is_precise:
            return TOO_ROUGH
        return AGREES
