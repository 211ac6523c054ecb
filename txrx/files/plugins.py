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
# The modules that call a user's code. Their lines are cut from the top of its traceback.
CALLERS = (__name__, "contextlib", "txrx.coding.foreign", "txrx.receivers.host.guard")
# A file or module, a colon, and a Python identifier.
PLUGIN_NAME = r".+:[^\W\d]\w*"
# Hexadecimal digits of a file's hash in its module's name. These 64 bits keep any two files apart.
HASH_DIGITS = 16


def is_plugin(name: object) -> bool:
    """Whether this is text of the form "file.py:name" or "module:name"."""
    return isinstance(name, str) and bool(re.fullmatch(PLUGIN_NAME, name))


def load(name: str, kind: str, folder: Path = Path(), failure: type[Exception] = ValueError) -> Any:
    """The function, class or object that "file.py:name" or "module:name" stands for.

    Args:
        name: The text, in either form.
        kind: What errors call it, such as "receiver".
        folder: Where paths start, and where a module is looked for after the installed ones.
        failure: The exception to raise if the user's code fails while it is imported.
    """
    location, _, attribute = name.rpartition(":")
    module = _import(location, folder.resolve(), f"{kind} {name!r}", failure)
    if not hasattr(module, attribute):
        raise ValueError(f"{kind} {name!r}: {location} defines no {attribute!r}")
    return getattr(module, attribute)


@contextmanager
def blaming(what: str, failure: type[Exception] = ValueError) -> Iterator[None]:
    """Turn an error in a user's code into a `failure` that says `what`, with its own traceback."""
    try:
        yield
    except Exception as error:
        raise failure(f"{what}:\n{own_traceback(error)}") from error


@dataclass(frozen=True, eq=False)
class UserFunction:
    """A user's function, which is named in its errors.

    Attributes:
        function: What is called.
        kind: Its role in the link, such as "channel model".
        name: The name of the user's function or class.
    """

    function: Callable[..., Any]
    kind: str
    name: str

    @classmethod
    def of(cls, given: Any, kind: str, method: str) -> "UserFunction":
        """From a name to load, a function, or a class or object with that `method`."""
        code = given
        if is_plugin(given):
            code = load(given, kind)
        instance = instance_of(code, kind)
        function = getattr(instance, method, instance)
        if not callable(function):
            raise ValueError(
                f"a {kind} must be a function, 'file.py:name' or a class with a {method} method, "
                f"got {checks.shown(given)}"
            )
        return cls(function, kind, name_of(instance))

    @property
    def what(self) -> str:
        """How messages refer to it."""
        return f"{self.kind} {self.name!r}"

    def __call__(self, *arguments: Any) -> Any:
        with blaming(f"{self.what} raised"):
            return self.function(*arguments)


def instance_of(found: Any, kind: str) -> Any:
    """An instance of a user's class, made with no arguments. Anything else is given back."""
    with blaming(f"{kind} {name_of(found)!r} raised"):
        if isinstance(found, type):
            return found()
        return found


def name_of(code: Any) -> str:
    """The name of a function or class, or that of an object's class."""
    return str(getattr(code, "__name__", type(code).__name__))


def _import(location: str, folder: Path, what: str, failure: type[Exception]) -> ModuleType:
    """The module at `location`, a file or a module's name. It may import the files beside it."""
    path = None
    home = folder
    source = ""
    if location.lower().endswith(".py"):
        path = folder / location
        home = path.resolve().parent
        source = read_text(path)
    survive_a_missing_backend()
    modules_before = set(sys.modules)
    search_path = list(sys.path)
    # Last on the path, so that a user's own channel.py or design.py cannot hide ours.
    sys.path.append(str(home))
    importlib.invalidate_caches()
    try:
        module = _execute(source, path) if path else importlib.import_module(location)
    except Exception as error:
        # A module that is missing may be the one that was named, or one that it imports.
        if isinstance(error, ModuleNotFoundError) and not path:
            missing = error.name
            if location.startswith(missing or ""):
                raise ValueError(f"{what}: there is no module {missing!r}") from None
        raise failure(
            f"{what} failed to load:\n{own_traceback(error)}{_notes_on_hidden_files(home)}"
        ) from error
    finally:
        sys.path[:] = search_path
    new_modules = [sys.modules[name] for name in set(sys.modules) - modules_before]
    for new_module in new_modules:
        if _lives_in(new_module, home):
            # Workers get the code itself, so they need not see the file.
            cloudpickle.register_pickle_by_value(new_module)
    return module


def _execute(source: str, path: Path) -> ModuleType:
    """Run a file as a module. It is named by its content, so files of one name do not clash."""
    digest = hashlib.sha256(source.encode()).hexdigest()[:HASH_DIGITS]
    module = ModuleType(f"plugin_{digest}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    cloudpickle.register_pickle_by_value(module)
    exec(compile(source, module.__file__, "exec"), vars(module))
    return module


def _lives_in(module: ModuleType, folder: Path) -> bool:
    """Whether the module is a user's Python file in the folder, or in a package there."""
    package = module.__name__.partition(".")[0]
    file = Path(getattr(module, "__file__", None) or "")
    is_in_folder = file == folder / f"{package}.py" or file.is_relative_to(folder / package)
    return is_in_folder and file.suffix == ".py" and package not in OWN_PACKAGES


def _notes_on_hidden_files(folder: Path) -> str:
    """A line for each file of the user's that has the name of one of our packages."""
    notes = ""
    for package in ("design", "channel"):
        file = folder / f"{package}.py"
        if file.exists():
            notes += (
                f"\nNote: txrx's package {package!r} hides your {file}; "
                "rename that file to import it."
            )
    return notes


def own_traceback(error: BaseException) -> str:
    """The error's traceback as text, from the first call in the user's own code on."""
    calls = error.__traceback__
    while calls and calls.tb_frame.f_globals.get("__name__") in CALLERS:
        calls = calls.tb_next
    lines = traceback.format_exception(type(error), error, calls)
    return "".join(lines).rstrip()
