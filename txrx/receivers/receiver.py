"""A receiver as it is entered in a run: its code, its name, and what it is told."""

import inspect
import zlib
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from design import checks
from txrx.errors import ReceiverError
from txrx.files import plugins
from txrx.receivers.catalogue import find_receiver, is_built_in_class
from txrx.receivers.delegation import run_built_in
from txrx.receivers.interface import Detection, State
from txrx.receivers.traits import Traits, read_traits
from txrx.receivers.turbo.detector import Detector
from txrx.receivers.turbo.idd import Idd
from txrx.receivers.widely_linear import WidelyLinear

# Characters of a parameter's value in a label, which must fit a legend and a table's column.
LONGEST_VALUE = 60
KEPT_OF_A_LONG_VALUE = 20
LARGEST_NOISE_ERROR_DB = 60  # either way; a larger one is more likely a slip than meant
# The built-in receivers that have a formula for their SINRs, and so can set code rates.
RATE_SETTERS = ("matched", "decorrelator", "lmmse", "sic", "sic-ideal")
# Those that weigh the points themselves. `widely_linear` only says whose code rates they get.
GO_BY_POINTS = ("map", "mpa")
TAKE_PRIORS = ("pic", "ep", "map", "mpa")


class Receiver:
    """A receiver with its parameters, and with what it is told of the channel.

    Args:
        use: The name of a built-in receiver; or your own function, class, object or
            "file.py:name".
        name: Its label in the results; by default `use` with its options.
        pilots: If above 0, it gets a channel estimated from so many pilot intervals in each fade.
        noise_error_db: It is told a noise variance that is this much too high, in dB.
        rates: The built-in receiver for whose SINRs code rates are chosen, in place of its own.
        parameters: Any other keywords are passed on to `use`. Built-in receivers also take
            `widely_linear=True`, which suits BPSK and PAM streams in complex baseband.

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
        self.pilots = 0
        if pilots is not None and checks.number(pilots, "pilots"):
            self.pilots = checks.count(pilots, "pilots")
        if not isinstance(name, str | int | float | None):
            raise ValueError(f"name must be text, got {checks.shown(name)}")
        self.noise_error_db = _checked_noise_error(noise_error_db)
        self.rates = None if rates is None else checks.one_of(rates, "rates", RATE_SETTERS)
        if isinstance(use, Receiver):
            raise ValueError(f"use must be a name, a function or a class, got {use!r}")

        if isinstance(use, str):
            label, code = use, find_receiver(use)
        else:
            label, code = plugins.name_of(use), use
        if code is Idd and parameters.get("detector") is not None:
            parameters["detector"] = _as_detector(parameters["detector"])
        self._code = _built(code, parameters, name or label)
        self.ideal = read_traits(self._code).ideal

        options = {"pilots": pilots, "noise_error_db": noise_error_db, "rates": rates}
        options_in_use = {option: value for option, value in options.items() if value}
        self.name = str(name or label_for(label, options_in_use | parameters))
        if self.ideal and "ideal" not in self.name:
            self.name += "-ideal"

    def detect(self, chips: ArrayLike, state: State, sent: ArrayLike | None = None) -> Detection:
        """Run this built-in receiver from inside a receiver of your own.

        Args:
            chips: (T, N), or (B, T, N) in a batched receiver.
            state: The one that yours was given, or a changed copy from `dataclasses.replace`.
            sent: For an ideal receiver, the symbols that were sent.

        Returns:
            Its answer, which yours may return as it is: unbiased `estimates` (T, M), `variances`
            that broadcast to them, `log_posteriors` and `decoded`. What it does not give is None.

        >>> import design, txrx
        >>> def mine(chips, state):
        ...     return txrx.Receiver("lmmse").detect(chips, state)
        >>> link = txrx.Link(design.optimal([3, 2, 2], gain=2), "qpsk")
        >>> own, built_in = txrx.simulate(link, [mine, "lmmse"], symbols=1000)
        >>> own.bit_errors == built_in.bit_errors
        True
        """
        if not traits_of(self).built_in:
            raise ValueError(
                f"detect is for built-in receivers; call the code of {self.name!r} yourself"
            )
        if self.pilots or self.rates:
            raise ValueError(
                "pilots and rates are options of the receiver that is entered in the run, "
                "not of one that it calls"
            )
        return run_built_in(self._code, chips, state, 10 ** (self.noise_error_db / 10), sent)

    def __repr__(self) -> str:
        return f"Receiver({self.name!r})"


def code_of(receiver: Receiver) -> Any:
    """The function or object that detects."""
    return receiver._code


def traits_of(receiver: Receiver) -> Traits:
    return read_traits(receiver._code)._replace(ideal=receiver.ideal)


def rate_setter(receiver: Receiver) -> Receiver:
    """The receiver from whose SINRs this one's code rates are chosen."""
    if traits_of(receiver).has_sinr and not receiver.rates:
        return receiver
    stand_in = receiver.rates or "lmmse"
    options: dict[str, Any] = {"pilots": receiver.pilots, "noise_error_db": receiver.noise_error_db}
    if traits_of(receiver).widely_linear:
        options["widely_linear"] = True
    return Receiver(stand_in, **options)


def as_receivers(given: Any) -> list[Receiver]:
    """From one or a list of anything that `Receiver` takes."""
    listed = given if isinstance(given, list | tuple) else [given]
    receivers = [entry if isinstance(entry, Receiver) else Receiver(entry) for entry in listed]
    names = [receiver.name for receiver in receivers]
    if not names or len(set(names)) < len(names):
        raise ValueError(f"receivers must be one or more, each with its own name, got {names}")
    return receivers


def label_for(use: str, options: dict[str, Any]) -> str:
    """Such as "sic(decisions=hard)"."""
    details = ", ".join(f"{key}={_brief(value)}" for key, value in options.items())
    return f"{use}({details})" if details else use


def _brief(value: Any) -> str:
    """One short line. A checksum stands for what is cut off, as receivers' names must differ."""
    text = value.name if isinstance(value, Receiver) else str(value)
    if not text.isprintable():
        text = " ".join(text.split())
    if len(text) <= LONGEST_VALUE:
        return text
    checksum = zlib.crc32(text.encode(errors="replace"))
    return f"{text[:KEPT_OF_A_LONG_VALUE]}... #{checksum:08x}"


def _checked_noise_error(given: float) -> float:
    error_db = checks.number(given, "noise_error_db")
    rule = f"within ±{LARGEST_NOISE_ERROR_DB} dB"
    checks.require(abs(error_db) <= LARGEST_NOISE_ERROR_DB, "noise_error_db", rule, error_db)
    return error_db


def _built(code: Any, parameters: dict[str, Any], label: str) -> Any:
    """The object that detects. A plug-in is handed `widely_linear` like any other parameter."""
    if not is_built_in_class(code):
        return _with_parameters(code, parameters, label)
    others = dict(parameters)
    widely_linear = checks.flag(others.pop("widely_linear", False), "widely_linear")
    if code is Idd and others.get("detector") is not None:
        others["detector"] = _detector_for(others["detector"], widely_linear, label)
        return _with_parameters(code, others, label)
    built = _with_parameters(code, others, label)
    if not widely_linear:
        return built
    traits = read_traits(built)
    if traits.has_own_schedule:
        raise ValueError(
            f"receiver {label!r} cannot be widely_linear, as its schedule is for complex streams"
        )
    return WidelyLinear(built, goes_by_points=traits.built_in in GO_BY_POINTS)


def _as_detector(given: Any) -> Receiver:
    """From anything that `Receiver` takes, or a dict of its arguments."""
    if isinstance(given, Receiver):
        return given
    arguments = given if isinstance(given, dict) else {"use": given}
    if "use" not in arguments:
        raise ValueError(f'a detector\'s table must have use = "name", got {checks.shown(given)}')
    try:
        return Receiver(**arguments)
    except ValueError as error:
        raise ValueError(f"detector: {error}") from None


def _detector_for(receiver: Receiver, widely_linear: bool, label: str) -> Detector:
    """The receiver as the detector of the `idd` with that label, if it can be one."""
    code = code_of(receiver)
    traits = traits_of(receiver)
    what = f"receiver {label!r}: its detector {receiver.name!r}"
    if traits.built_in and traits.built_in not in TAKE_PRIORS:
        raise ValueError(f"{what} takes no priors; use {', '.join(TAKE_PRIORS)}, or your own")
    if receiver.pilots or receiver.noise_error_db or receiver.rates:
        raise ValueError(f"{what} has pilots, noise_error_db or rates, which belong on idd itself")
    if traits.ideal or traits.trains:
        raise ValueError(f"{what} is ideal or trains, but a detector is given no sent symbols")
    if widely_linear and not traits.widely_linear:
        if not traits.built_in:
            raise ValueError(f"{what} is your own; give it the attribute widely_linear = True")
        code = WidelyLinear(code, goes_by_points=traits.built_in in GO_BY_POINTS)
    return Detector(
        code=code,
        name=receiver.name,
        is_built_in=bool(traits.built_in),
        batched=traits.batched,
        needs_zeros=traits.needs_zeros,
        widely_linear=widely_linear or traits.widely_linear,
    )


def _with_parameters(code: Any, parameters: dict[str, Any], label: str) -> Any:
    """A class is built with the parameters, and a function has them bound."""
    is_class = inspect.isclass(code)
    if is_class:
        code = _instance(code, parameters, label)
    detect = getattr(code, "detect", code)
    if not callable(detect):
        raise ValueError(
            f"receiver {label!r} must be a name, a function or have a detect method; "
            f"got {checks.shown(code)}"
        )
    if is_class or not parameters:
        return code
    if detect is not code:
        raise ValueError(
            f"receiver {label!r} is already built, and takes no {', '.join(parameters)}"
        )
    chips_and_state = (None, None)
    _check_signature(code, chips_and_state, parameters, label)
    bound = partial(code, **parameters)
    vars(bound).update(getattr(code, "__dict__", {}))  # a function's traits are its attributes
    return bound


def _instance(code: type, parameters: dict[str, Any], label: str) -> Any:
    _check_signature(code, (), parameters, label)
    try:
        return code(**parameters)
    except ValueError as error:
        raise ValueError(f"receiver {label!r}: {error}") from error
    except Exception as error:
        raise ReceiverError(
            f"receiver {label!r} raised:\n{plugins.own_traceback(error)}"
        ) from error


def _check_signature(
    code: Any, positional: tuple[Any, ...], parameters: dict[str, Any], label: str
) -> None:
    signature = inspect.signature(code)
    # A function may have a further argument, `sent`, that only a run supplies.
    bind = signature.bind_partial if positional else signature.bind
    try:
        bind(*positional, **parameters)
    except TypeError as error:
        known = list(signature.parameters)[len(positional) :]
        if is_built_in_class(code):
            known.append("widely_linear")
        names = ", ".join(known) or "none"
        raise ValueError(f"receiver {label!r} {error}; its parameters are: {names}") from None
