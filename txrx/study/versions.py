"""The versions that results record."""

import platform
from importlib.metadata import version

# As in pyproject.toml. The metadata of an editable install keeps the version it was made with.
VERSION = "0.2.0"
LIBRARIES = ("numpy", "scipy", "numba", "commpy")


def versions_in_use() -> dict[str, str]:
    """The versions of Python, of txrx and of the libraries that affect the numbers, by name."""
    libraries = {name: version(name) for name in LIBRARIES}
    return {"python": platform.python_version(), "txrx": VERSION, **libraries}
