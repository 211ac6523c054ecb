"""Calls a receiver's code: on copies, timed, and with its answers checked."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import numpy as np

from design import Design
from design.checks import Array
from txrx.errors import ReceiverError
from txrx.files.plugins import own_traceback
from txrx.numerics.jit import working_clock
from txrx.receivers.host.validation import Unusable, validated
from txrx.receivers.host.views import private_copy
from txrx.receivers.interface import Detection, State
from txrx.receivers.receiver import Receiver, code_of, traits_of
from txrx.receivers.traits import read_traits


class Caller:
    """Holds a private copy of one receiver's code.

    Attributes:
        name: The receiver's label.
        traits: What the receiver says of itself.
        seconds: The time that its code has taken.
    """

    def __init__(self, receiver: Receiver) -> None:
        self.name = receiver.name
        self.traits = traits_of(receiver)
        self.seconds = 0.0
        self._receiver = receiver
        self._code = deepcopy(code_of(receiver))
        self._private_design: Design | None = None

    @property
    def is_set_up(self) -> bool:
        """Whether it has steps before `detect`, and so can only detect for their last matrix."""
        return self.traits.trains or hasattr(self._code, "prepare")

    @property
    def training_rows(self) -> int:
        """As they are now, since `prepare` may set them."""
        return read_traits(self._code).training_rows

    def start_afresh(self) -> None:
        """Go on with a copy of the code that has seen nothing."""
        self._code = deepcopy(code_of(self._receiver))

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
        function: Callable[..., Any] | None = getattr(self._code, method, None)
        if function is None and method == "detect":
            function = self._code
        if function is None:
            return None
        if not self.traits.built_in:
            self._private_design = self._private_design or deepcopy(state.design)
            state = private_copy(state, self._private_design)
        start = working_clock()
        try:
            return function(*arrays, state, **named)
        except Exception as error:
            raise ReceiverError(
                f"receiver {self.name!r} raised in {method}:\n{own_traceback(error)}"
            ) from error
        finally:
            self.seconds += working_clock() - start

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """For calls that serve the measurement, and that a real receiver would not make."""
        seconds = self.seconds
        try:
            yield
        finally:
            self.seconds = seconds
