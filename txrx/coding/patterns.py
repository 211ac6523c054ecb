"""Interleavers, scrambling and padding: part of a link's definition, known at both ends."""

import numpy as np

PATTERN_SEED = 38_212


def pattern(*key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(PATTERN_SEED, spawn_key=key))
