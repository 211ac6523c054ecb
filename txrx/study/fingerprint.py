"""A hash of everything that decides a point's counts, the code of a user's plug-ins included."""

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

LIBRARIES = {sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")}


def fingerprint(*values: Any) -> str:
    """Equal in every process for equal values, which a pickle is not."""
    walker = _Walker()
    walker.visit([own_source(), *values])
    return walker.hash.hexdigest()


@cache
def own_source() -> str:
    """Counts from another version of the simulator must not be added to this one's."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for package in OWN_PACKAGES:
        for path in sorted((root / package).rglob("*")):
            if path.suffix in (".py", ".csv", ".txt") and path.parent.name not in ("cli", "output"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


class _Walker:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self._open: set[int] = set()
        self._code_seen: set[int] = set()

    def visit(self, value: Any) -> None:
        self.hash.update(type(value).__name__.encode())
        if isinstance(value, str | bytes | int | float | complex | np.generic | None):
            self.hash.update(repr(value).encode())
        elif isinstance(value, np.ndarray) and value.dtype != object:
            self.hash.update(repr((value.shape, value.dtype)).encode())
            self.hash.update(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        elif id(value) not in self._open and id(value) not in self._code_seen:
            is_code = isinstance(value, type | FunctionType | ModuleType)
            (self._code_seen if is_code else self._open).add(id(value))
            for part in _parts(value):
                self.visit(part)
            self._open.discard(id(value))
            self.hash.update(b";")


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | np.ndarray):
        return list(value)
    if isinstance(value, dict):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(repr, value))
    if isinstance(value, PurePath):
        return [_file_contents(str(value))]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, type | FunctionType | ModuleType):
        return _code_parts(value)
    for wrapped in ("py_func", "__wrapped__", "fget", "__func__"):
        if isinstance(getattr(value, wrapped, None), FunctionType):
            return [getattr(value, wrapped)]
    if isinstance(value, cached_property):
        return [value.func]
    if is_dataclass(value) and type(value).__module__.partition(".")[0] in OWN_PACKAGES:
        return [getattr(value, field.name) for field in fields(value)]
    try:
        # What would be pickled: the constructor, its arguments and the object's state.
        reduced = value.__reduce_ex__(4)
        return (
            [reduced]
            if isinstance(reduced, str)
            else [*reduced[:3], *(list(rest or ()) for rest in reduced[3:5])]
        )
    except TypeError:
        return [repr(type(value))]


def _code_parts(code: type | FunctionType | ModuleType) -> list[Any]:
    module = code if isinstance(code, ModuleType) else sys.modules.get(code.__module__)
    name = getattr(module, "__name__", "")
    file = getattr(module, "__file__", None) or ""
    label = getattr(code, "__qualname__", name)
    if name.partition(".")[0] in (*OWN_PACKAGES, *sys.stdlib_module_names):
        return [label]
    if file.startswith(tuple(LIBRARIES)):
        version = getattr(sys.modules.get(name.partition(".")[0]), "__version__", None)
        return [label, str(version), _file_contents(file) if file.endswith(".py") else None]
    # A script is edited between runs, for a larger budget say, so only the code in use counts.
    parts: list[Any] = [label, None if name == "__main__" else _file_contents(file)]
    if isinstance(code, FunctionType):
        used = {
            key: code.__globals__[key] for key in _names(code.__code__) if key in code.__globals__
        }
        cells = [cell.cell_contents for cell in code.__closure__ or ()]
        return [
            *parts,
            code.__code__,
            code.__defaults__,
            code.__kwdefaults__,
            vars(code),
            used,
            cells,
        ]
    own = {
        key: each
        for key, each in sorted(vars(code).items())
        if callable(each) or not key.startswith(("__", "_abc_"))
    }
    return [*parts, own, getattr(code, "__bases__", None)]


def _names(code: CodeType) -> list[str]:
    nested = [
        name for each in code.co_consts if isinstance(each, CodeType) for name in _names(each)
    ]
    return [*code.co_names, *nested]


def _file_contents(path: str) -> str:
    file = Path(path)
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else path
