"""A link's channel, with the files that it names loaded."""

from dataclasses import replace
from typing import Any

import numpy as np

from channel import Channel
from channel.argument_checks import is_built_in
from channel.fading import Measured
from design.checks import Array
from txrx.errors import tell
from txrx.files import plugins
from txrx.files.kinds.gains import read_gains, read_taps
from txrx.files.source import Source, is_data_file


def loaded_channel(channel: Channel) -> Channel:
    """A copy that can be drawn from: data files are read, and a user's code is a plug-in."""
    taps = channel.taps
    if is_data_file(taps):
        taps = read_taps(str(taps))
        tell(f"read {channel.taps!s}: {_describe_taps(taps)}")
    return replace(channel, model=_loaded_model(channel.model), taps=taps)


def _loaded_model(model: Any) -> Any:
    if is_data_file(model):
        records = read_gains(model)
        tell(f"read {model}: {len(records)} fades of shape {records.shape[1:]}")
        return Measured(records, Source.of(model).path.name)
    is_loaded = isinstance(model, np.ndarray | Measured | plugins.UserFunction)
    if is_loaded or is_built_in(model):
        return model
    return plugins.UserFunction.of(model, "channel model", "draw")


def _describe_taps(taps: Array) -> str:
    rows = np.atleast_2d(taps)
    whose = "all users" if len(rows) == 1 else f"each of {len(rows)} users"
    return f"{rows.shape[-1]} taps for {whose}"
