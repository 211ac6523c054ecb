"""What the formats that hold variables have in common."""

from typing import Any, NamedTuple

Variables = dict[str, Any]  # arrays, dense or sparse, and things that are `Unreadable`


class Unreadable(NamedTuple):
    """A variable that is no array: `what` it is, and the `remedy` if it holds the data."""

    what: str
    remedy: str = "save a numeric array"


def unreadable(matlab_class: str) -> Unreadable:
    remedies = {
        "struct": "save its fields as variables: save(file, '-struct', name)",
        "cell": "convert it with cell2mat",
        "table": "convert it with table2array",
        "timetable": "convert it with table2array",
    }
    if matlab_class in remedies:
        return Unreadable(f"a {matlab_class}", remedies[matlab_class])
    return Unreadable(f"of class {matlab_class}")
