"""The one loader of users' own code: receivers, channels, codes and design rules."""

import hashlib
import importlib
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from design import checks
from txrx.files.plot_backend import survive_a_missing_backend
from txrx.files.text import read_text

OWN_PACKAGES = ("txrx", "design", "channel")
CALLERS = (__name__, "contextlib", "txrx.receivers.host.host", "txrx.coding.foreign")


def is_plugin(name: object) -> bool:
    return isinstance(name, str) and bool(re.fullmatch(r".+:[^\W\d]\w*", name))


def load(name: str, kind: str, folder: Path = Path(), failure: type[Exception] = ValueError) -> Any:
    """The function, class or object that "file.py:name" or "module:name" stands for.

    Paths start at `folder`. `kind` names it in errors, and `failure` is raised if its code fails.
    """
    where, _, attribute = name.rpartition(":")
    module = _import(where, folder.resolve(), f"{kind} {name!r}", failure)
    if not hasattr(module, attribute):
        raise ValueError(f"{kind} {name!r}: {where} defines no {attribute!r}")
    return getattr(module, attribute)


@contextmanager
def blaming(what: str, failure: type[Exception] = ValueError) -> Iterator[None]:
    """Name a user's code in any error that it raises, and show its own traceback."""
    try:
        yield
    except Exception as error:
        raise failure(f"{what}:\n{own_traceback(error)}") from error


@dataclass(frozen=True, eq=False)
class Part:
    """A user's function, which is named in its errors."""

    function: Callable[..., Any]
    kind: str
    name: str

    @classmethod
    def of(cls, given: Any, kind: str, method: str) -> "Part":
        """From a name to load, a function, or a class or object with that `method`."""
        found = built(load(given, kind) if is_plugin(given) else given, kind)
        function = getattr(found, method, found)
        if not callable(function):
            raise ValueError(
                f"a {kind} must be a function, 'file.py:name' or a class with a {method} method, "
                f"got {checks.shown(given)}"
            )
        return cls(function, kind, name_of(found))

    @property
    def what(self) -> str:
        return f"{self.kind} {self.name!r}"

    def __call__(self, *arguments: Any) -> Any:
        with blaming(f"{self.what} raised"):
            return self.function(*arguments)


def built(found: Any, kind: str) -> Any:
    """An instance, if what was found is a class."""
    with blaming(f"{kind} {name_of(found)!r} raised"):
        return found() if isinstance(found, type) else found


def name_of(code: Any) -> str:
    return str(getattr(code, "__name__", type(code).__name__))


def _import(where: str, folder: Path, what: str, failure: type[Exception]) -> ModuleType:
    path = folder / where if where.lower().endswith(".py") else None
    home = path.resolve().parent if path else folder
    source = read_text(path) if path else ""
    survive_a_missing_backend()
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
            raise ValueError(f"{what}: there is no module {error.name!r}") from None
        raise failure(
            f"{what} failed to load:\n{own_traceback(error)}{_hidden_files(home)}"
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
    return own and file.suffix == ".py" and top not in OWN_PACKAGES


def _hidden_files(folder: Path) -> str:
    return "".join(
        f"\nNote: txrx's package {package!r} hides your {folder / f'{package}.py'}; "
        "rename that file to import it."
        for package in ("design", "channel")
        if (folder / f"{package}.py").exists()
    )


def own_traceback(error: BaseException) -> str:
    """The traceback from the plug-in's first frame on."""
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__name__") in CALLERS:
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(error), error, frames)).rstrip()
