"""The variables of a .npy, .npz, .mat or Octave file. Taking one marks it as understood.

Nothing is ever unpickled.
"""

import io
from collections.abc import Callable
from typing import Any

import numpy as np

from design.checks import Array
from txrx.files.account import Account, Part
from txrx.files.arrays import BINARY, Source
from txrx.files.tables.labels import POWERS, QUANTITIES, Axes, check_scale, says_only, words
from txrx.files.workspaces.matlab import matlab_variables
from txrx.files.workspaces.variables import Unreadable, Variables

NAMELESS = "array"  # the one variable of a .npy file


class Workspace:
    def __init__(self, variables: Variables, source: Source) -> None:
        self._variables, self.source, self.account = variables, source, Account()
        self._taken: list[str] = []
        for name, value in variables.items():
            what = "" if _is_numeric(value) else f" ({_as_unreadable(value).what})"
            self.account.enter(Part("variable", name), f"the variable {name!r}{what}")

    @property
    def numeric(self) -> list[str]:
        """The names of the numeric variables that have not been taken."""
        left = (name for name in self._variables if name not in self._taken)
        return [name for name in left if _is_numeric(self._variables[name])]

    def find(self, wanted: str, name_of: Callable[[str], str]) -> str | None:
        """The numeric variable whose name stands for `wanted`, unless it is the picked one."""
        names = [name for name in self.numeric if name != self.source.picked]
        found = [name for name in names if name_of(name) == wanted]
        if len(found) > 1:
            raise ValueError(
                f"{found[0]!r} and {found[1]!r} could both be the {wanted}; remove one"
            )
        return found[0] if found else None

    def texts(self) -> dict[str, Array]:
        """The variables that hold text, only to look at."""
        arrays = {n: v for n, v in self._variables.items() if isinstance(v, np.ndarray)}
        return {name: array for name, array in arrays.items() if array.dtype.kind == "U"}

    def take(self, name: str) -> Array:
        value = self.take_as_stored(name)
        return np.asarray(value.toarray() if hasattr(value, "toarray") else value)

    def take_as_stored(self, name: str) -> Any:
        """A sparse matrix stays sparse."""
        self._taken.append(name)
        self.account.understand(Part("variable", name))
        self.account.taken_as = f"Read: {', '.join(self._taken)}"
        return self._variables[name]

    def main(self, usual: str, axes: Axes) -> str:
        """The name of the picked variable, else of the `usual` one, else of the only one left."""
        numeric, name = self.numeric, self.source.picked or usual
        if name not in self._variables and not self.source.picked and len(numeric) == 1:
            name = numeric[0]
        if name not in numeric:
            raise ValueError(self._why_not(name))
        value = self._variables[name]
        entries = value.data if hasattr(value, "toarray") else value
        if not np.isfinite(entries).all():
            raise ValueError(f"{name!r} holds NaN or infinity; each entry must be a finite number")
        if not np.iscomplexobj(value):
            check_scale(name, axes)
        is_asked_for = name in (self.source.picked, usual)
        names_other_quantity = set(words(name)) & (POWERS | QUANTITIES) - axes.entries
        if names_other_quantity or not (is_asked_for or says_only(name, axes.nouns)):
            self.account.remark(f"the variable {name!r} is taken as {axes.layout}")
        return name

    def _why_not(self, name: str) -> str:
        """Why there is no numeric variable `name`, and what to do."""
        others = {n: _as_unreadable(v) for n, v in self._variables.items() if not _is_numeric(v)}
        if name in others:
            others = {name: others[name]}
        reasons = [f"{other!r} is {what}: {remedy}" for other, (what, remedy) in others.items()]
        if others and (name in others or not self.numeric):
            return ". ".join(reasons)
        path = self.source.path
        how = f"Pick one as '{path.name}:NAME'"
        if self.source.suffix not in BINARY:
            how = f"Rename the file, and pick one as '{path.stem}.mat:NAME'"
        choice = f"{how}; the numeric ones are: {', '.join(self.numeric) or 'none'}"
        return ". ".join([f"there is no variable {name!r}", choice, *reasons])


def saved_variables(raw: bytes, suffix: str) -> Variables:
    try:
        return matlab_variables(raw) if suffix == ".mat" else _numpy_variables(raw)
    except Exception as error:
        pickled = "pickle" in str(error)
        reason = "it holds Python objects, or is not a NumPy file" if pickled else error
        raise ValueError(f"cannot be read: {reason}") from None


def _numpy_variables(raw: bytes) -> Variables:
    loaded = np.load(io.BytesIO(raw), allow_pickle=False)
    if isinstance(loaded, np.ndarray):
        return {NAMELESS: loaded}
    if {"format", "shape", "data"} <= set(loaded):
        from scipy.sparse import load_npz

        return {NAMELESS: load_npz(io.BytesIO(raw))}
    return {name: np.asarray(value) for name, value in loaded.items()}


def _is_numeric(value: Any) -> bool:
    return not isinstance(value, Unreadable) and value.dtype.kind in "biufc"


def _as_unreadable(value: Any) -> Unreadable:
    if isinstance(value, Unreadable):
        return value
    if value.dtype.names:
        return Unreadable("a record array", "save each field as an array, with np.savez")
    return Unreadable("text" if value.dtype.kind in "US" else f"of type {value.dtype}")
