"""Deterministic shifts that lift a base graph to any size, with no cycle of length 4 if it can."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from design.checks import Array

TRIES = 20


def choose_shifts(rows_of: list[Array], z: int, fixed: dict[int, Array]) -> list[Array]:
    """For each column, given by its rows, the shifts of its entries. `fixed` ones are kept.

    Two columns close a 4-cycle if, on two rows that they share, their shifts differ alike.
    """
    differences: dict[tuple[int, int], set[int]] = defaultdict(set)
    shifts: dict[int, Array] = {}
    # The busiest columns go first, while they have the most choice.
    for column in sorted(range(len(rows_of)), key=lambda at: (at not in fixed, -len(rows_of[at]))):
        rows, own = rows_of[column].tolist(), fixed.get(column, np.empty(0, int)).tolist()
        for place in range(len(own), len(rows)):
            for attempt in range(TRIES):
                shift = scrambled(column, rows[place], attempt) % z
                earlier = zip(rows, own, strict=False)
                if all((shift - s) % z not in differences[r, rows[place]] for r, s in earlier):
                    break
            own.append(shift)
        for (row, shift), (later, its_shift) in combinations(zip(rows, own, strict=True), 2):
            differences[row, later].add((its_shift - shift) % z)
        shifts[column] = np.array(own)
    return [shifts[column] for column in range(len(rows_of))]


def scrambled(*numbers: int) -> int:
    """A pseudo-random number that no library's version can change."""
    state = 1
    for number in (*numbers, 0):
        state = (state + number) * 6364136223846793005 % 2**64
        state ^= state >> 29
    return state >> 20
