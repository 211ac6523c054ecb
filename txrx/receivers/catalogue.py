"""Receivers by name: built in, a user's own, or a package's entry point."""

import difflib
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from txrx.errors import ReceiverError
from txrx.files import plugins
from txrx.receivers.joint.exact import Map
from txrx.receivers.joint.iterative import Ep, Pic
from txrx.receivers.joint.message_passing import Mpa
from txrx.receivers.linear import Decorrelator, Lmmse, Matched
from txrx.receivers.sic.ideal import IdealSic, TimeSharing
from txrx.receivers.sic.sic import Sic
from txrx.receivers.turbo.idd import Idd

BUILT_IN = {
    "matched": Matched,
    "decorrelator": Decorrelator,
    "lmmse": Lmmse,
    "sic": Sic,
    "sic-ideal": IdealSic,
    "time-sharing-ideal": TimeSharing,
    "map": Map,
    "mpa": Mpa,
    "pic": Pic,
    "ep": Ep,
    "idd": Idd,
}
# The group of entry points in which an installed package lists its receivers.
ENTRY_POINTS = "txrx.receivers"


def built_in_name(code: Any) -> str | None:
    """The name of a built-in receiver object. None for a plug-in, even a subclass of one."""
    for name, receiver_class in BUILT_IN.items():
        if type(code) is receiver_class:
            return name
    return None


def is_built_in_class(code: Any) -> bool:
    return any(code is receiver_class for receiver_class in BUILT_IN.values())


def find_receiver(name: str, folder: Path = Path()) -> Any:
    """The function, class or object that `name` stands for.

    Args:
        name: A built-in name, "file.py:name", "module:name" or an entry point, tried in that order.
        folder: Where a relative path starts.
    """
    if name in BUILT_IN:
        return BUILT_IN[name]
    if plugins.is_plugin(name):
        return plugins.load(name, "receiver", folder, ReceiverError)
    installed = entry_points(group=ENTRY_POINTS)
    if name in installed.names:
        return installed[name].load()

    known = [*BUILT_IN, *installed.names]
    close_matches = difflib.get_close_matches(name, known, n=1)
    hint = ""
    if close_matches:
        hint = f" Did you mean {close_matches[0]!r}?"
    raise ValueError(
        f"a receiver must be one of {', '.join(known)}, 'file.py:name' or 'module:name', "
        f"got {name!r}.{hint}"
    )
