"""One row of results."""

import math
from typing import Any

import numpy as np

from design.display import html_table


class Record(dict[str, Any]):
    """A dict whose keys can also be read as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"no field {name!r}; there are: {', '.join(self)}") from None

    def _repr_html_(self) -> str:
        lines = [[name, _brief(value)] for name, value in self.items() if value is not None]
        return html_table("Fields that are not None", ["field", "value"], lines)

    @classmethod
    def clean(cls, value: Any) -> Any:
        """The value as plain JSON values, with records for dicts and None for NaN and infinity."""
        if value is None:  # as most fields are, so the tests below would take much of the time
            return None
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, dict):
            return cls({key: cls.clean(item) for key, item in value.items()})
        if isinstance(value, list | tuple):
            return [cls.clean(item) for item in value]
        if isinstance(value, float) and not math.isfinite(value):
            return None
        return value


def _brief(value: Any) -> str:
    if isinstance(value, list):
        return f"a list of {len(value)}"
    if isinstance(value, float):
        return f"{value:.6g}"
    return str(value)
