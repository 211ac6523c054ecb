"""What the formats that hold variables have in common."""

from typing import Any, NamedTuple

# A file's variables by name. Each is a dense array, a sparse array, or `Unreadable`.
Variables = dict[str, Any]

# What to do in MATLAB with a variable of each class, so that its numbers can be read.
REMEDIES = {
    "struct": "save its fields as variables: save(file, '-struct', name)",
    "cell": "convert it with cell2mat",
    "table": "convert it with table2array",
    "timetable": "convert it with table2array",
}


class Unreadable(NamedTuple):
    """A variable that is no array. It is kept so that a notice or refusal can name it.

    Attributes:
        what: The words that follow "it is", such as "a struct".
        remedy: What the user should do if this variable holds the data.
    """

    what: str
    remedy: str = "save a numeric array"


def unreadable(matlab_class: str) -> Unreadable:
    """The stand-in for a variable of a MATLAB class that is not numeric, such as "cell"."""
    if matlab_class in REMEDIES:
        return Unreadable(f"a {matlab_class}", REMEDIES[matlab_class])
    return Unreadable(f"of class {matlab_class}")
