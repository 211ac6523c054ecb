"""The one place where a receiver's or a detector's own code is called."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

from design import Design
from design.checks import Array
from txrx.errors import ReceiverError
from txrx.files.plugins import own_traceback
from txrx.numerics.jit import working_clock
from txrx.receivers.interface import State, private_copy


class Guard:
    """Times some code, names it in its errors, and hands a user's only copies of the state.

    Args:
        what: How messages refer to it, such as "receiver 'mine'".
        is_built_in: Whether it is txrx's own, and so needs no copies.

    Attributes:
        seconds: The time that the code has taken.
    """

    def __init__(self, what: str, is_built_in: bool) -> None:
        self.seconds = 0.0
        self._what = what
        self._is_built_in = is_built_in
        self._private_design: Design | None = None

    def call(self, code: Any, method: str, state: State, *arrays: Array, **named: Array) -> Any:
        """Call a method if the code has it. A plain function stands for `detect`."""
        function: Callable[..., Any] | None = getattr(code, method, None)
        if function is None and method == "detect":
            function = code
        if function is None:
            return None
        if not self._is_built_in:
            self._private_design = self._private_design or deepcopy(state.design)
            state = private_copy(state, self._private_design)
        start = working_clock()
        try:
            return function(*arrays, state, **named)
        except ReceiverError:
            raise  # it is from the detector of a turbo receiver, and names that
        except Exception as error:
            raise ReceiverError(
                f"{self._what} raised in {method}:\n{own_traceback(error)}"
            ) from error
        finally:
            self.seconds += working_clock() - start
