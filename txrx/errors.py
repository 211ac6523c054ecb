"""The one exception and the one warning of txrx's own. Bad input raises ValueError."""

import inspect
import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache


class ReceiverError(RuntimeError):
    """A receiver raised an exception, or returned something that cannot be scored.

    >>> import design, txrx
    >>> try:
    ...     txrx.simulate(txrx.Link(design.optimal([1], 1)), lambda chips, state: None)
    ... except txrx.ReceiverError:
    ...     print("refused")
    refused
    """


class Notice(UserWarning):
    """Input was accepted, but not quite as it stood."""


def notice(message: str) -> None:
    """A warning, shown at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(
        ("txrx.", "contextlib", "dataclasses")
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(printable(message), Notice, stacklevel=level)


@lru_cache(maxsize=16)
def tell(message: str) -> None:
    """Say what was done, where there is nothing to warn of. A sweep says it only once."""
    print(f"txrx: {printable(message)}", file=sys.stderr)


def printable(text: str) -> str:
    """Text from a user's file, without what a terminal would obey, or XML would refuse."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", "?", text)


def no_effect(setting: str, when: str) -> None:
    notice(f"{setting} has no effect {when}")


@contextmanager
def known_as(names: Mapping[str, str]) -> Iterator[None]:
    """Refusals such as "a and b must be …" name the arguments as our own caller knows them."""
    try:
        yield
    except ValueError as error:
        subject, must, rule = str(error).partition(" must ")
        parts = re.split("( and | × )", subject)
        if must and not names.keys().isdisjoint(parts):
            renamed = "".join(names.get(part, part) for part in parts)
            error.args = (renamed + must + rule,)
        raise
