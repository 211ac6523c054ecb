"""The variables in Octave's text format, which is what its `save` writes by default."""

import re
from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.files.workspaces.variables import Unreadable, Variables, unreadable

RANGE_SLACK = 1e-10  # in steps: 0:0.1:0.3 reaches its limit only to within rounding


def is_octave_text(text: str) -> bool:
    return bool(re.match(r"\s*([#%].*\n)*?[#%] name: .*\n[#%] type: ", text))


def octave_variables(text: str) -> Variables:
    found = {}
    parts = re.split(r"(?m)^[#%] name: *(\S+)\s*$", text)
    for name, body in zip(parts[1::2], parts[2::2], strict=True):
        marks = dict(re.findall(r"(?m)^[#%] (\w+): *(.*?)\s*$", body))
        kind = marks.get("type", "")
        # Their members follow as if they were variables, with no mark at the end.
        if nested := re.search("struct|cell", kind):
            what, remedy = unreadable(nested[0])
            raise ValueError(f"{name!r} is {what}; {remedy}, or save the file with -v7")
        try:
            found[name] = _variable(kind, marks, re.sub(r"(?m)^[#%].*", "", body).split())
        except (ValueError, TypeError) as error:
            raise ValueError(f"the {kind} {name!r} cannot be read: {error}") from None
    return found


def _variable(kind: str, marks: dict[str, str], words: list[str]) -> Any:
    if "string" in kind:
        return np.array(words, str)
    if re.search("sparse|diagonal|permutation", kind):
        return Unreadable(f"a {kind}", "convert it with full, or save it with -v7")
    if not re.search("scalar|matrix|bool|range", kind):
        return Unreadable(f"of type {kind}")
    parts = (word.replace("NA", "NaN").strip("()").split(",") for word in words)
    values = np.array([complex(*map(float, each)) for each in parts], complex)
    if "complex" not in kind:
        values = values.real
    if "range" in kind:
        return _range(*values[:3])
    if "ndims" in marks:
        axes = int(marks["ndims"])
        return values[axes:].reshape(values[:axes].real.astype(int), order="F")
    return values.reshape(int(marks.get("rows", 1)), int(marks.get("columns", -1)))


def _range(first: float, limit: float, step: float) -> Array:
    """first:step:limit, which never passes its limit."""
    checks.require(step != 0, "its step", "other than 0", step)
    count = np.floor((limit - first) / step + RANGE_SLACK) + 1
    checks.require(
        count <= checks.MAX_ENTRIES, "its length", f"at most {checks.MAX_ENTRIES}", count
    )
    return first + step * np.arange(count)[None]
