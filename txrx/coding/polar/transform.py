"""The polar transform, x = u F^⊗m over GF(2) with F = [[1, 0], [1, 1]], without bit reversal.

If the two halves of u have the transforms a and b, then u has the transform (a ⊕ b, b). Doing that
twice gives u again, so the transform is its own inverse.
"""

import numpy as np

from design.checks import Array
from txrx.numerics.jit import kernel


@kernel
def transform(rows: Array) -> None:
    """Transform each row of uint8 (blocks, n) in place. The 8 bits of a byte do not mix."""
    n = rows.shape[1]
    for block in range(len(rows)):
        row = rows[block]
        half = 1
        while half < n:
            for start in range(0, n, 2 * half):
                for index in range(start, start + half):
                    # Unsigned indices spare Numba its test for a negative one.
                    row[np.uint64(index)] ^= row[np.uint64(index + half)]
            half *= 2
