"""A link's channel, with the files that it names loaded."""

from dataclasses import replace

import numpy as np

from channel import Channel
from channel.fading import Measured
from channel.model import MODELS
from design.checks import Array
from txrx.errors import tell
from txrx.files import plugins
from txrx.files.kinds.gains import read_gains, read_taps
from txrx.files.source import Source, is_data_file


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
        isinstance(model, np.ndarray | Measured | plugins.UserFunction)
        or (isinstance(model, str) and model in MODELS)
    ):
        model = plugins.UserFunction.of(model, "channel model", "draw")
    return replace(channel, model=model, taps=taps)


def _describe_taps(taps: Array) -> str:
    rows = np.atleast_2d(taps)
    whose = "all users" if len(rows) == 1 else f"each of {len(rows)} users"
    return f"{rows.shape[-1]} taps for {whose}"
