"""What a stage of the signal path must be. The stages themselves are in txrx/path."""

from enum import Enum
from typing import NamedTuple, Protocol

import numpy as np

from design.checks import Array


class Place(Enum):
    """Where in the path a stage acts."""

    TRANSMITTER = "transmitter"  # on each user's chips, before the pulse and the channel
    RECEIVER = "receiver"  # on the sum of all users' signals and the noise


class Context(NamedTuple):
    """What a stage knows of the signal that it is handed.

    Attributes:
        user: Whose chips these are; None at the receiver.
        power: The nominal mean power of one value, over all fades and before any stage. At a
            transmitter it is the user's power. At the receiver it includes the noise.
        rng: The only source of random numbers that the stage may use.
    """

    user: int | None
    power: float
    rng: np.random.Generator


class Stage(Protocol):
    """Something in the path that the receiver's matrix leaves out, such as a clipper.

    It takes a signal (snapshots, branches, time) and returns one of the same shape. A transmitter
    has one branch. The signal is real in real baseband, and must stay so. It is the stage's own
    copy. Its snapshots are unrelated pieces of any length, so a stage must keep nothing between
    calls, and must draw its random numbers anew for each value.
    """

    @property
    def place(self) -> Place: ...

    def __call__(self, signal: Array, context: Context) -> Array: ...
