"""Calls a receiver's code: on copies, timed, and with its answers checked."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import numpy as np

from design.checks import Array
from txrx.errors import ReceiverError
from txrx.receivers.host.guard import Guard
from txrx.receivers.host.validation import Unusable, validated
from txrx.receivers.interface import Detection, State
from txrx.receivers.receiver import Receiver, code_of, traits_of
from txrx.receivers.traits import read_traits


class Caller:
    """Holds a private copy of one receiver's code.

    Attributes:
        name: The receiver's label.
        traits: What the receiver says of itself.
    """

    def __init__(self, receiver: Receiver) -> None:
        self.name = receiver.name
        self.traits = traits_of(receiver)
        self._saved = code_of(receiver)
        self._code = deepcopy(code_of(receiver))
        self._guard = Guard(f"receiver {self.name!r}", bool(self.traits.built_in))

    @property
    def seconds(self) -> float:
        """The time that its code has taken."""
        return self._guard.seconds

    @seconds.setter
    def seconds(self, seconds: float) -> None:
        self._guard.seconds = seconds

    @property
    def is_set_up(self) -> bool:
        """Whether it has steps before `detect`, and so can only detect for their last matrix."""
        return self.traits.trains or hasattr(self._code, "prepare")

    @property
    def training_rows(self) -> int:
        """As they are now, since `prepare` may set them."""
        return read_traits(self._code).training_rows

    def save(self) -> bool:
        """Remember what its set-up has made of the code so far. False if that cannot be copied."""
        if not self.is_set_up:
            return True  # `detect` carries nothing over
        try:
            self._saved = deepcopy(self._code)
        except Exception:  # a user's objects may refuse in any way, as locks and sessions do
            return False
        return True

    def go_back(self) -> None:
        """Go on with the code as it was when it was last saved."""
        self._code = deepcopy(self._saved)

    def shown(self, by_snapshot: Array) -> Array:
        """A receiver that is not batched sees no axis of snapshots."""
        return by_snapshot if self.traits.batched else by_snapshot[0]

    def detect(self, chips: Array, sent: Array | None, state: State) -> Detection:
        """`chips` and `sent` have an axis of snapshots. The answer has the receiver's own axes."""
        guarded = np.asarray if self.traits.built_in else np.copy
        chips = self.shown(chips)
        extra = {}
        if self.traits.ideal:
            extra["sent"] = guarded(self.shown(np.asarray(sent)))
        output = self.call("detect", state, guarded(chips), **extra)
        try:
            return validated(output, chips, state)
        except Unusable as problem:
            raise ReceiverError(f"receiver {self.name!r} returned {problem}") from None

    def call(self, method: str, state: State, *arrays: Array, **named: Array) -> Any:
        """Call a method if the receiver has it. A plain function stands for `detect`."""
        return self._guard.call(self._code, method, state, *arrays, **named)

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """For calls that serve the measurement, and that a real receiver would not make."""
        seconds = self.seconds
        try:
            yield
        finally:
            self.seconds = seconds
