"""Deterministic shifts that lift a base graph to any size, with no cycle of length 4 if it can.

Short cycles make the messages of a decoder depend on each other, and so cost performance. Two
columns that share the rows r and r′ close a cycle of length 4 in the lifted graph exactly if the
difference of the shifts, s(r′) − s(r) mod Z, is the same in both (Fossorier, 2004). So the search
goes through the columns, and remembers the differences that each pair of rows has used.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np

from design.checks import Array

# The shifts that are tried for one edge. If all close a cycle, as they may for a small Z, the last
# is kept.
MAX_ATTEMPTS = 20
# The multiplier of Knuth's 64-bit linear congruential generator.
HASH_MULTIPLIER = 6364136223846793005
# A product's low bits depend only on the low bits of its factors. So the hash is mixed with
# itself, shifted down by this many bits.
HASH_MIXING_SHIFT = 29
# For the same reason, this many of its lowest bits are dropped at the end.
HASH_DROPPED_BITS = 20

# For a pair of rows, the differences of shifts that some column already has there.
UsedDifferences = dict[tuple[int, int], set[int]]


def choose_shifts(rows_by_column: list[Array], z: int, fixed: dict[int, Array]) -> list[Array]:
    """Choose the shifts of all edges, greedily.

    Args:
        rows_by_column: For each column, the rows in which it has an edge, in rising order.
        z: The lifting size.
        fixed: For some columns, the shifts that their first edges must have.

    Returns:
        For each column, the shifts of its edges.
    """

    def priority(column: int) -> tuple[bool, int]:
        """Fixed columns go first, and then the busiest, while they have the most choice."""
        return column not in fixed, -len(rows_by_column[column])

    columns = range(len(rows_by_column))
    used: UsedDifferences = defaultdict(set)
    shifts_by_column: dict[int, Array] = {}
    for column in sorted(columns, key=priority):
        rows = rows_by_column[column].tolist()
        shifts = fixed[column].tolist() if column in fixed else []
        while len(shifts) < len(rows):
            shifts.append(_next_shift(column, rows, shifts, z, used))
        edges = zip(rows, shifts, strict=True)
        for (row, shift), (later_row, later_shift) in combinations(edges, 2):
            used[row, later_row].add((later_shift - shift) % z)
        shifts_by_column[column] = np.array(shifts)
    return [shifts_by_column[column] for column in columns]


def _next_shift(
    column: int, rows: list[int], shifts: list[int], z: int, used: UsedDifferences
) -> int:
    """A shift for the first edge of a column that has none in `shifts` yet."""
    new_row = rows[len(shifts)]
    for attempt in range(MAX_ATTEMPTS):
        candidate = stable_hash(column, new_row, attempt) % z
        earlier_edges = zip(rows, shifts, strict=False)
        if all((candidate - shift) % z not in used[row, new_row] for row, shift in earlier_edges):
            break
    return candidate


def stable_hash(*numbers: int) -> int:
    """A pseudo-random number that no library's version can change, since it defines the codes."""
    mixed = 1
    # The extra round mixes the last number as well as the others.
    for number in (*numbers, 0):
        mixed = (mixed + number) * HASH_MULTIPLIER % 2**64
        mixed ^= mixed >> HASH_MIXING_SHIFT
    return mixed >> HASH_DROPPED_BITS
