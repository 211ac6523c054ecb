"""Receivers by name: built in, a user's own, or a package's entry point."""

import difflib
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from txrx.errors import ReceiverError
from txrx.files import plugins
from txrx.receivers.joint.exact import Map
from txrx.receivers.joint.iterative import Ep, Pic
from txrx.receivers.linear import Decorrelator, Lmmse, Matched
from txrx.receivers.sic.ideal import IdealSic, TimeSharing
from txrx.receivers.sic.sic import Sic
from txrx.receivers.turbo import Idd

BUILT_IN = {
    "matched": Matched,
    "decorrelator": Decorrelator,
    "lmmse": Lmmse,
    "sic": Sic,
    "sic-ideal": IdealSic,
    "time-sharing-ideal": TimeSharing,
    "map": Map,
    "pic": Pic,
    "ep": Ep,
    "idd": Idd,
}
ENTRY_POINTS = "txrx.receivers"


def built_in_name(code: Any) -> str | None:
    """None for a plug-in, even if it is a subclass of a built-in receiver."""
    for name, kind in BUILT_IN.items():
        if type(code) is kind:
            return name
    return None


def find_receiver(name: str, folder: Path = Path()) -> Any:
    """The function, class or object that `name` stands for. Paths start at `folder`."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    if plugins.is_plugin(name):
        return plugins.load(name, "receiver", folder, ReceiverError)
    installed = entry_points(group=ENTRY_POINTS)
    if name in installed.names:
        return installed[name].load()
    known = [*BUILT_IN, *installed.names]
    hint = "".join(f" Did you mean {m!r}?" for m in difflib.get_close_matches(name, known, 1))
    raise ValueError(
        f"a receiver must be one of {', '.join(known)}, 'file.py:name' or 'module:name', "
        f"got {name!r}.{hint}"
    )
