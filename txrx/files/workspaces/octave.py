"""The variables in Octave's text format, which is what its `save` writes by default.

Each variable is a few comment lines of attributes, and then its numbers:

    # name: taps
    # type: matrix
    # rows: 1
    # columns: 2
     0.8 0.5
"""

import re
from math import prod
from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.files.workspaces.variables import Unreadable, Variables, unreadable

# How far, in steps, a range may fall short of its last value. The range 0:0.1:0.3 reaches its
# limit only to within rounding.
RANGE_SLACK = 1e-10

# Any comment lines, and then a first variable: "# name: x" with "# type: matrix" under it.
FILE_START = re.compile(r"\s*([#%].*\n)*?[#%] name: .*\n[#%] type: ")
# The line that starts a variable, with the name as its group: "# name: taps".
NAME_LINE = re.compile(r"(?m)^[#%] name: *(\S+)\s*$")
# An attribute and its value: "# rows: 3".
ATTRIBUTE_LINE = re.compile(r"(?m)^[#%] (\w+): *(.*?)\s*$")
# Any line that holds no data: "# base, limit, increment".
COMMENT_LINE = re.compile(r"(?m)^[#%].*")

# A type that holds other variables: "scalar struct", "cell".
NESTED_TYPE = re.compile("struct|cell")
# A type that stores only some of its entries: "sparse matrix", "diagonal matrix".
COMPRESSED_TYPE = re.compile("sparse|diagonal|permutation")
# A type of plain numbers: "complex scalar", "int8 matrix", "bool", "double_range".
NUMERIC_TYPE = re.compile("scalar|matrix|bool|range")


def is_octave_text(text: str) -> bool:
    """Whether the text starts as Octave's format does, whatever the file is called."""
    return bool(FILE_START.match(text))


def octave_variables(text: str) -> Variables:
    """The variables in the text of a file that Octave saved."""
    variables = {}
    pieces = NAME_LINE.split(text)  # the preamble, and then names and bodies in turn
    names = pieces[1::2]
    bodies = pieces[2::2]
    for name, body in zip(names, bodies, strict=True):
        attributes = dict(ATTRIBUTE_LINE.findall(body))
        octave_type = attributes.get("type", "")
        _refuse_nested(name, octave_type)
        words = COMMENT_LINE.sub("", body).split()
        try:
            variables[name] = _variable(octave_type, attributes, words)
        except (ValueError, TypeError) as error:
            raise ValueError(f"the {octave_type} {name!r} cannot be read: {error}") from None
    return variables


def _refuse_nested(name: str, octave_type: str) -> None:
    """Refuse the whole file for a struct or cell.

    Its members follow it as if they were variables, and nothing marks where they end.
    """
    nested = NESTED_TYPE.search(octave_type)
    if nested:
        what, remedy = unreadable(nested[0])
        raise ValueError(f"{name!r} is {what}; {remedy}, or save the file with -v7")


def _variable(octave_type: str, attributes: dict[str, str], words: list[str]) -> Any:
    """The array that the `words` of a variable's body spell, or else an `Unreadable`."""
    if "string" in octave_type:
        return np.array(words, str)
    if COMPRESSED_TYPE.search(octave_type):
        return Unreadable(f"a {octave_type}", "convert it with full, or save it with -v7")
    if not NUMERIC_TYPE.search(octave_type):
        return Unreadable(f"of type {octave_type}")
    values = np.array([_number(word) for word in words], complex)
    if "complex" not in octave_type:
        values = values.real
    if "range" in octave_type:
        return _range(values)
    if "ndims" in attributes:
        # The shape comes first, and then the entries, with the first axis running fastest.
        axis_count = int(attributes["ndims"])
        if len(values) < axis_count:
            raise ValueError(f"its shape must have {axis_count} numbers, got {len(values)}")
        shape = values[:axis_count].real.astype(int).tolist()
        entries = values[axis_count:]
        _check_count(entries, shape)
        return entries.reshape(shape, order="F")
    row_count = int(attributes.get("rows", 1))
    column_count = int(attributes.get("columns", -1))
    if "columns" in attributes:
        _check_count(values, [row_count, column_count])
    return values.reshape(row_count, column_count)


def _check_count(entries: Array, shape: list[int]) -> None:
    if len(entries) != prod(shape):
        size = " × ".join(map(str, shape))
        raise ValueError(f"it must have {size} numbers, got {len(entries)}")


def _number(word: str) -> complex:
    """A number as Octave writes it: 0.5, (1,-2) for 1 − 2j, or NA for a missing one."""
    word = word.replace("NA", "NaN")
    parts = word.strip("()").split(",")
    if len(parts) > 2:
        raise ValueError(f"a number must have one or two parts, got {checks.shown(word)}")
    return complex(*map(float, parts))


def _range(stored: Array) -> Array:
    """The row vector first:step:limit, which never passes its limit, from those three numbers."""
    if len(stored) < 3:
        raise ValueError(
            f"it must have three numbers (its first value, limit and step), got {len(stored)}"
        )
    first, limit, step = stored[:3]
    checks.require(step != 0, "its step", "other than 0", step)
    count = np.floor((limit - first) / step + RANGE_SLACK) + 1
    checks.require(
        count <= checks.MAX_ENTRIES, "its length", f"at most {checks.MAX_ENTRIES}", count
    )
    return np.asarray(first + step * np.arange(count)[None])
