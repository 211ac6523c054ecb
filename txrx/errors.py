"""The one exception and the one warning of txrx's own. Bad input raises ValueError."""

import inspect
import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache

# A notice skips the calls in these modules, to be shown at the line that the user wrote.
INNER_MODULES = ("txrx.", "contextlib", "dataclasses")
# `tell` does not repeat any of this many latest messages, which covers the few of one sweep.
REMEMBERED_MESSAGES = 16
# Control codes other than tab and line feed, lone surrogates, and two code points that XML forbids.
UNPRINTABLE = r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]"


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
    caller = inspect.currentframe()
    stack_level = 1
    while caller and caller.f_globals.get("__name__", "").startswith(INNER_MODULES):
        caller = caller.f_back
        stack_level += 1
    warnings.warn(printable(message), Notice, stacklevel=stack_level)


@lru_cache(maxsize=REMEMBERED_MESSAGES)
def tell(message: str) -> None:
    """Say what was done, where there is nothing to warn of. A sweep says it only once."""
    print(f"txrx: {printable(message)}", file=sys.stderr)


def printable(text: str) -> str:
    """Text from a user's file, without what a terminal would obey, or XML would refuse."""
    return re.sub(UNPRINTABLE, "?", text)


def no_effect(setting: str, when: str) -> None:
    """Give the notice that a `setting` is ignored. `when` ends the sentence: "without out"."""
    notice(f"{setting} has no effect {when}")


@contextmanager
def known_as(names: Mapping[str, str]) -> Iterator[None]:
    """Make refusals such as "a and b must be …" name the arguments as our own caller knows them.

    Args:
        names: The caller's name for each argument that goes by another name inside the context.
    """
    try:
        yield
    except ValueError as error:
        subject, must, rule = str(error).partition(" must ")
        # The group in the pattern keeps the separators, so the parts join up to the subject again.
        parts = re.split("( and | × )", subject)
        if must and any(part in names for part in parts):
            renamed = "".join(names.get(part, part) for part in parts)
            error.args = (renamed + must + rule,)
        raise
