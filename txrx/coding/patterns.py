"""Interleavers, scrambling and padding: part of a link's definition, known at both ends."""

from functools import lru_cache

import numpy as np

from design.checks import Array

PATTERN_SEED = 38_212


def pattern(*key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(PATTERN_SEED, spawn_key=key))


@lru_cache(maxsize=256)
def scrambling(stream: int, size: int) -> Array:
    return pattern(stream).integers(0, 2, size, np.uint8)
