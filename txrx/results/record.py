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
        def cell(value: Any) -> str:
            if isinstance(value, list):
                return f"a list of {len(value)}"
            return f"{value:.6g}" if isinstance(value, float) else str(value)

        lines = [[name, cell(value)] for name, value in self.items() if value is not None]
        return html_table("Fields that are not None", ["field", "value"], lines)

    @classmethod
    def clean(cls, value: Any) -> Any:
        """Plain JSON values, with None in place of NaN and infinity."""
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, dict):
            return cls({key: cls.clean(each) for key, each in value.items()})
        if isinstance(value, list | tuple):
            return [cls.clean(each) for each in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value
