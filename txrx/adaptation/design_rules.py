"""Rules that make a design for the powers that arrive: the design's own, or a user's."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from design import Design, checks
from design.checks import Array
from txrx.files import plugins
from txrx.model.layout import Redesign

POWER_ROUNDING = 1e-6  # relative; a rule that works in single precision may overshoot by this


def design_rule(adapt: Any, design: Design, users: Array) -> Redesign:
    """From a link's `adapt`. `users` (M,) owns each stream that the link has room for."""
    if adapt is not True:
        rule = plugins.UserFunction.of(adapt, "design rule", "design")
        most_streams = np.bincount(users, minlength=design.user_count)
        return OwnRule(rule, _takes_rng(rule.function), design, most_streams)
    if design.redesign is None:
        raise ValueError(
            "adapt needs optimal sequences with split 'fewest' or 'equal', FDMA or TDMA; "
            "for other designs, give it a function from received powers to a design"
        )
    return SameKind(design.redesign)


@dataclass(frozen=True, eq=False)
class SameKind:
    """The function that made the link's design, with the same options."""

    redesign: Callable[[Array], Design]

    def __call__(self, powers: Array, rng: np.random.Generator) -> Design:
        return self.redesign(powers)


@dataclass(frozen=True, eq=False)
class OwnRule:
    """A user's `rule`, held to the `nominal` design's sizes and to `most_streams` (K,)."""

    rule: plugins.UserFunction
    takes_rng: bool
    nominal: Design
    most_streams: Array

    def __call__(self, powers: Array, rng: np.random.Generator) -> Design:
        keywords = {"rng": rng} if self.takes_rng else {}
        with plugins.blaming(f"{self.rule.what} raised"):
            design: Design = self.rule.function(powers.copy(), **keywords)
        self._check(design, powers)
        return design

    def _check(self, design: object, powers: Array) -> None:
        what = self.rule.what
        nominal = self.nominal
        if not isinstance(design, Design):
            raise ValueError(f"{what} must return a design.Design, got {checks.shown(design)}")
        if (design.gain, design.user_count) != (nominal.gain, nominal.user_count):
            raise ValueError(
                f"{what} must return a design for {nominal.user_count} users on {nominal.gain} "
                f"chips, got one for {design.user_count} on {design.gain}"
            )
        streams = np.bincount(design.users, minlength=len(powers))
        has_few_enough = streams <= self.most_streams
        checks.require(has_few_enough, f"a user's streams from {what}", "within max_codes", streams)

        used = design.per_user(np.mean(np.abs(design.matrix) ** 2, axis=0))
        is_within_power = used <= powers * (1 + POWER_ROUNDING)
        limit = "at most the received power that it was given"
        checks.require(is_within_power, f"a user's power from {what}", limit, used)


def _takes_rng(function: Callable[..., Any]) -> bool:
    """Whether it has an argument `rng` after the powers, and no value of its own for it."""
    try:
        _, *others = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # it has no signature to read, or no arguments
        return False
    for parameter in others:
        if parameter.name == "rng":
            return parameter.default is inspect.Parameter.empty or parameter.default is None
    return False
