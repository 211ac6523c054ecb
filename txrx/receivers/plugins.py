"""Receivers by name: built-in, "file.py:name", "module:name" or a package's entry point."""

import difflib
import hashlib
import importlib
import sys
import traceback
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from txrx.errors import ReceiverError
from txrx.files.text import read_text
from txrx.receivers.ideal import IdealSic, TimeSharing
from txrx.receivers.joint import Ep, Map, Pic
from txrx.receivers.linear import Decorrelator, Lmmse, Matched
from txrx.receivers.sic import Sic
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


def load(name: str, folder: Path = Path()) -> Any:
    """The function, class or object that `name` stands for. Paths start at `folder`."""
    if name in BUILT_IN:
        return BUILT_IN[name]
    where, _, attribute = name.rpartition(":")
    if not where:
        installed = entry_points(group=ENTRY_POINTS)
        if name in installed.names:
            return installed[name].load()
        known = [*BUILT_IN, *installed.names]
        hint = "".join(f" Did you mean {m!r}?" for m in difflib.get_close_matches(name, known, 1))
        raise ValueError(
            f"a receiver must be one of {', '.join(known)}, 'file.py:name' or 'module:name', "
            f"got {name!r}.{hint}"
        )
    module = _import(where, folder.resolve(), name)
    if not hasattr(module, attribute):
        raise ValueError(f"receiver {name!r}: {where} defines no {attribute!r}")
    return getattr(module, attribute)


def _import(where: str, folder: Path, name: str) -> ModuleType:
    path = folder / where if where.lower().endswith(".py") else None
    home = path.resolve().parent if path else folder
    source = read_text(path) if path else ""
    before, search_path = set(sys.modules), list(sys.path)
    # Last on the path, so that a user's own channel.py or design.py cannot hide ours.
    sys.path.append(str(home))
    importlib.invalidate_caches()
    try:
        module = _execute(source, path) if path else importlib.import_module(where)
    except Exception as error:
        if (
            isinstance(error, ModuleNotFoundError)
            and not path
            and where.startswith(error.name or "")
        ):
            raise ValueError(f"receiver {name!r}: there is no module {error.name!r}") from None
        raise ReceiverError(
            f"receiver {name!r} failed to load:\n{own_traceback(error)}{_hidden_files(home)}"
        ) from error
    finally:
        sys.path[:] = search_path
    for loaded in [sys.modules[each] for each in set(sys.modules) - before]:
        if _lives_in(loaded, home):
            # Workers get the code itself, so they need not see the file.
            cloudpickle.register_pickle_by_value(loaded)
    return module


def _execute(source: str, path: Path) -> ModuleType:
    digest = hashlib.sha256(source.encode()).hexdigest()[:16]
    module = ModuleType(f"plugin_{digest}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    cloudpickle.register_pickle_by_value(module)
    exec(compile(source, module.__file__, "exec"), vars(module))
    return module


def _lives_in(module: ModuleType, folder: Path) -> bool:
    top = module.__name__.partition(".")[0]
    file = Path(getattr(module, "__file__", None) or "")
    own = file == folder / f"{top}.py" or file.is_relative_to(folder / top)
    return own and file.suffix == ".py" and top not in ("txrx", "design", "channel")


def _hidden_files(folder: Path) -> str:
    return "".join(
        f"\nNote: txrx's package {package!r} hides your {folder / f'{package}.py'}; "
        "rename that file to import it."
        for package in ("design", "channel")
        if (folder / f"{package}.py").exists()
    )


def own_traceback(error: BaseException) -> str:
    """The traceback from the receiver's first frame on."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__") in (
        __name__,
        "txrx.receivers.host.host",
    ):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()
