"""A link's channel and design rule, with the files that they name loaded."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from channel import Channel
from channel.fading import Measured
from channel.model import MODELS
from design import Design, checks
from design.checks import Array
from txrx.errors import tell
from txrx.files import plugins
from txrx.files.arrays import Source, is_data_file
from txrx.files.kinds.gains import read_gains, read_taps


def loaded_channel(channel: Channel) -> Channel:
    model, taps = channel.model, channel.taps
    if is_data_file(taps):
        taps = read_taps(str(taps))
        tell(f"read {channel.taps!s}: {_describe_taps(taps)}")
    if is_data_file(model):
        records = read_gains(model)
        tell(f"read {model}: {len(records)} fades of shape {records.shape[1:]}")
        model = Measured(records, Source.of(model).path.name)
    elif not (
        isinstance(model, np.ndarray | Measured | plugins.Part)
        or (isinstance(model, str) and model in MODELS)
    ):
        model = plugins.Part.of(model, "channel model", "draw")
    return replace(channel, model=model, taps=taps)


def _describe_taps(taps: Array) -> str:
    rows = np.atleast_2d(taps)
    whose = "all users" if len(rows) == 1 else f"each of {len(rows)} users"
    return f"{rows.shape[-1]} taps for {whose}"


@dataclass(frozen=True, eq=False)
class DesignRule:
    """A user's function from received powers to a design, held to the `nominal` one's limits."""

    rule: plugins.Part
    nominal: Design
    streams: Array

    def __call__(self, powers: Array) -> Design:
        made, nominal, what = self.rule(powers.copy()), self.nominal, self.rule.what
        if not isinstance(made, Design):
            raise ValueError(f"{what} must return a design.Design, got {checks.shown(made)}")
        if (made.gain, made.user_count) != (nominal.gain, nominal.user_count):
            raise ValueError(
                f"{what} must return a design for {nominal.user_count} users on {nominal.gain} "
                f"chips, got one for {made.user_count} on {made.gain}"
            )
        counts = np.bincount(made.users, minlength=len(powers))
        checks.require(
            counts <= self.streams, f"a user's streams from {what}", "within max_codes", counts
        )
        used = made.per_user(np.mean(np.abs(made.matrix) ** 2, axis=0))
        rule = "at most the received power that it was given"
        checks.require(used <= powers * (1 + 1e-6), f"a user's power from {what}", rule, used)
        return made


def design_rule(adapt: Any, design: Design, users: Array) -> Callable[[Array], Design]:
    if adapt is not True:
        streams = np.bincount(users, minlength=design.user_count)
        return DesignRule(plugins.Part.of(adapt, "design rule", "design"), design, streams)
    if design.redesign is None:
        raise ValueError(
            "adapt needs optimal sequences with split 'fewest' or 'equal', FDMA or TDMA; "
            "for other designs, give it a function from received powers to a design"
        )
    return design.redesign
