"""Work arrays for kernels that read and write whole vectors."""

import numpy as np

from design.checks import Array

# A vector that is aligned to this is read from one cache line, and not from two.
CACHE_LINE_BYTES = 64


def aligned(length: int, dtype: type[np.number]) -> Array:
    """An empty array (length,) that starts on a cache line."""
    storage = np.empty(length + CACHE_LINE_BYTES, dtype)
    bytes_to_next_line = -storage.ctypes.data % CACHE_LINE_BYTES
    start = bytes_to_next_line // storage.itemsize
    return storage[start : start + length]
