"""A receiver as it is entered in a run: its code, its name, and what it is told."""

import inspect
import zlib
from functools import partial
from typing import Any

from design import checks
from txrx.errors import ReceiverError
from txrx.files import plugins
from txrx.receivers.catalogue import find_receiver

# Characters of a parameter's value in a label, which must fit a legend and a table's column.
LONGEST_VALUE = 60
KEPT_OF_A_LONG_VALUE = 20


class Receiver:
    """`use` is a name, function, class or object; other keywords are its own parameters.

    With `pilots`, it is given a channel estimated from that many pilot intervals in each fade.
    With `noise_error_db`, it is told a noise variance that is that much too high. `rates` names
    the built-in receiver for whose SINRs code rates are chosen, in place of its own.

    `name` is its label in the results.

    >>> Receiver("sic", decisions="hard", name="hard SIC").name
    'hard SIC'
    """

    def __init__(
        self,
        use: Any,
        *,
        name: str | None = None,
        pilots: int = 0,
        noise_error_db: float = 0.0,
        rates: str | None = None,
        **parameters: Any,
    ) -> None:
        self.pilots = (
            checks.count(pilots, "pilots")
            if pilots is not None and checks.number(pilots, "pilots")
            else 0
        )
        if not isinstance(name, str | int | float | None):
            raise ValueError(f"name must be text, got {checks.shown(name)}")
        error_db = checks.number(noise_error_db, "noise_error_db")
        checks.require(abs(error_db) <= 60, "noise_error_db", "within ±60 dB", error_db)
        self.noise_error_db = float(error_db)
        rated = ("matched", "decorrelator", "lmmse", "sic", "sic-ideal")
        self.rates = None if rates is None else checks.one_of(rates, "rates", rated)
        label = use if isinstance(use, str) else plugins.name_of(use)
        self._code = _with_parameters(
            find_receiver(use) if isinstance(use, str) else use, parameters, name or label
        )
        self.ideal = bool(getattr(self._code, "ideal", False))
        options = {"pilots": pilots, "noise_error_db": noise_error_db, "rates": rates}
        self.name = str(
            name or label_for(label, {k: v for k, v in options.items() if v} | parameters)
        )
        if self.ideal and "ideal" not in self.name:
            self.name += "-ideal"

    def __repr__(self) -> str:
        return f"Receiver({self.name!r})"


def code_of(receiver: Receiver) -> Any:
    """The function or object that detects."""
    return receiver._code


def has_sinr(receiver: Receiver) -> bool:
    return callable(getattr(receiver._code, "sinr", None))


def is_successive(receiver: Receiver) -> bool:
    return bool(getattr(receiver._code, "cancels", False))


def cancels_decisions(receiver: Receiver) -> bool:
    """Whether a block that fails spoils the streams decoded after it."""
    return is_successive(receiver) and not receiver.ideal


def rate_setter(receiver: Receiver) -> Receiver:
    """The receiver from whose SINRs this one's code rates are chosen."""
    if has_sinr(receiver) and not receiver.rates:
        return receiver
    stand_in = receiver.rates or "lmmse"
    return Receiver(stand_in, pilots=receiver.pilots, noise_error_db=receiver.noise_error_db)


def label_for(use: str, options: dict[str, Any]) -> str:
    details = ", ".join(f"{key}={_brief(value)}" for key, value in options.items())
    return f"{use}({details})" if details else use


def _brief(value: Any) -> str:
    """One short line. A checksum stands for what is cut off, as receivers' names must differ."""
    text = str(value)
    if not text.isprintable():
        text = " ".join(text.split())
    if len(text) <= LONGEST_VALUE:
        return text
    checksum = zlib.crc32(text.encode(errors="replace"))
    return f"{text[:KEPT_OF_A_LONG_VALUE]}... #{checksum:08x}"


def as_receivers(given: Any) -> list[Receiver]:
    listed = given if isinstance(given, list | tuple) else [given]
    receivers = [each if isinstance(each, Receiver) else Receiver(each) for each in listed]
    names = [receiver.name for receiver in receivers]
    if not names or len(set(names)) < len(names):
        raise ValueError(f"receivers must be one or more, each with its own name, got {names}")
    return receivers


def _with_parameters(code: Any, parameters: dict[str, Any], label: str) -> Any:
    if inspect.isclass(code):
        _check_signature(code, (), parameters, label)
        try:
            code, parameters = code(**parameters), {}
        except ValueError as error:
            raise ValueError(f"receiver {label!r}: {error}") from error
        except Exception as error:
            raise ReceiverError(
                f"receiver {label!r} raised:\n{plugins.own_traceback(error)}"
            ) from error
    detect = getattr(code, "detect", code)
    if not callable(detect):
        raise ValueError(
            f"receiver {label!r} must be a name, a function or have a detect method; "
            f"got {checks.shown(code)}"
        )
    if not parameters:
        return code
    if detect is not code:
        raise ValueError(
            f"receiver {label!r} is already built, and takes no {', '.join(parameters)}"
        )
    _check_signature(code, (None, None), parameters, label)
    bound = partial(code, **parameters)
    vars(bound).update(getattr(code, "__dict__", {}))
    return bound


def _check_signature(
    code: Any, given: tuple[Any, ...], parameters: dict[str, Any], label: str
) -> None:
    signature = inspect.signature(code)
    try:
        (signature.bind_partial if given else signature.bind)(*given, **parameters)
    except TypeError as error:
        own = ", ".join(list(signature.parameters)[len(given) :]) or "none"
        raise ValueError(f"receiver {label!r} {error}; its parameters are: {own}") from None
