"""A hash of everything that decides a point's counts, the code of a user's plug-ins included.

Stored counts are filed under this hash. If it missed a change, counts from two different links
would be added up. If it changed without cause, a run could not be continued. So a value is taken
apart, down to numbers, text and byte code, and nothing that differs between processes is hashed,
such as an address in memory or the order of a set.
"""

import hashlib
import sys
import sysconfig
from dataclasses import fields, is_dataclass
from functools import cache, cached_property, partial
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from txrx.files.plugins import OWN_PACKAGES

LIBRARY_FOLDERS = {sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")}
# The simulator's code and its data tables.
SOURCE_SUFFIXES = (".py", ".csv", ".txt")
# These folders only present results, so a change in them cannot change a count.
PRESENTING_FOLDERS = ("cli", "output")
# Where Numba, functools.wraps, a property, and a static or class method keep their function.
WRAPPED_FUNCTIONS = ("py_func", "__wrapped__", "fget", "__func__")
# It is fixed, so that the hash does not follow Python's default protocol.
PICKLE_PROTOCOL = 4


def fingerprint(*values: Any) -> str:
    """A hash of the values and of txrx's source, in hexadecimal.

    It is equal in every process for equal values, which a pickle is not.
    """
    walker = _Walker()
    walker.visit([own_source(), *values])
    return walker.hash.hexdigest()


@cache
def own_source() -> str:
    """A hash of the simulator, because counts from another version must not be added to its own."""
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for package in OWN_PACKAGES:
        for path in sorted((root / package).rglob("*")):
            if path.suffix in SOURCE_SUFFIXES and path.parent.name not in PRESENTING_FOLDERS:
                # A checkout with Windows line ends is the same version.
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


class _Walker:
    """Feeds a value and all its parts to `hash`, depth first."""

    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        # The objects that enclose the current one. Meeting one of them again is a cycle.
        self._enclosing: set[int] = set()
        # Functions, classes and modules are hashed once only, however often they are referred to.
        self._visited_code: set[int] = set()

    def visit(self, value: Any) -> None:
        self.hash.update(type(value).__name__.encode())
        if isinstance(value, str | bytes | int | float | complex | np.generic | None):
            self.hash.update(repr(value).encode())
        elif isinstance(value, np.ndarray) and value.dtype != object:
            self.hash.update(repr((value.shape, value.dtype)).encode())
            entries = np.ascontiguousarray(value).reshape(-1)
            self.hash.update(entries.view(np.uint8).data)
        elif id(value) not in self._enclosing and id(value) not in self._visited_code:
            if isinstance(value, type | FunctionType | ModuleType):
                self._visited_code.add(id(value))
            else:
                self._enclosing.add(id(value))
            for part in _parts(value):
                self.visit(part)
            self._enclosing.discard(id(value))
            # The end mark tells [[a], b] from [[a, b]].
            self.hash.update(b";")


def _parts(value: Any) -> list[Any]:
    """The smaller values that decide what a value does."""
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, PurePath):
        return [_file_hash(str(value))]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, type | FunctionType | ModuleType):
        return _code_parts(value)
    for attribute in WRAPPED_FUNCTIONS:
        if isinstance(getattr(value, attribute, None), FunctionType):
            return [getattr(value, attribute)]
    if isinstance(value, cached_property):
        return [value.func]
    if is_dataclass(value) and type(value).__module__.partition(".")[0] in OWN_PACKAGES:
        # The fields leave out cached properties, which depend on what has been used so far.
        return [getattr(value, field.name) for field in fields(value)]
    try:
        return _pickled_parts(value)
    except TypeError:
        return [repr(type(value))]


def _pickled_parts(value: Any) -> list[Any]:
    """What a pickle of the object would hold. Raises TypeError if it cannot be pickled."""
    reduced = value.__reduce_ex__(PICKLE_PROTOCOL)
    if isinstance(reduced, str):  # the name of a global
        return [reduced]
    # First come the constructor, its arguments and the object's attributes. Then come iterators
    # over its list items and its dict items, which may be None.
    parts = list(reduced[:3])
    for items in reduced[3:5]:
        parts.append(list(items or ()))
    return parts


def _code_parts(code: type | FunctionType | ModuleType) -> list[Any]:
    """Our own code and Python's go by name, a library's by version, and a user's by content."""
    module = code if isinstance(code, ModuleType) else sys.modules.get(code.__module__)
    module_name = getattr(module, "__name__", "")
    package = module_name.partition(".")[0]
    file = getattr(module, "__file__", None) or ""
    label = getattr(code, "__qualname__", module_name)
    if package in (*OWN_PACKAGES, *sys.stdlib_module_names):
        return [label]
    file_hash = None
    if file.startswith(tuple(LIBRARY_FOLDERS)):
        version = getattr(sys.modules.get(package), "__version__", None)
        if file.endswith(".py"):
            file_hash = _file_hash(file)
        return [label, str(version), file_hash]
    # A script is edited between runs, for a larger budget say, so only the code in use counts.
    if module_name != "__main__":
        file_hash = _file_hash(file)
    if isinstance(code, FunctionType):
        return [label, file_hash, *_function_parts(code)]
    return [label, file_hash, _members(code), getattr(code, "__bases__", None)]


def _function_parts(function: FunctionType) -> list[Any]:
    """A function's byte code, and every value that it can read besides its arguments."""
    namespace = function.__globals__
    used_globals = {
        name: namespace[name] for name in _names(function.__code__) if name in namespace
    }
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    return [
        function.__code__,
        function.__defaults__,
        function.__kwdefaults__,
        vars(function),
        used_globals,
        closure,
    ]


def _members(code: type | ModuleType) -> dict[str, Any]:
    """What a class or module defines, without Python's own bookkeeping."""
    members = {}
    for name, member in sorted(vars(code).items()):
        if callable(member) or not name.startswith(("__", "_abc_")):
            members[name] = member
    return members


def _names(code: CodeType) -> list[str]:
    """The global and attribute names in a function, and in the functions nested in it."""
    names = list(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names += _names(constant)
    return names


def _file_hash(path: str) -> str:
    """A hash of what the file holds, or the path itself if there is no such file."""
    file = Path(path)
    if not file.is_file():
        return path
    return hashlib.sha256(file.read_bytes()).hexdigest()
