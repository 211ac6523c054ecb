"""Interleavers, scrambling and padding: part of a link's definition, known at both ends."""

from functools import lru_cache

import numpy as np

from design.checks import Array

# Any number would do, but it must not follow a run's seed, or each run would test another link.
PATTERN_SEED = 38_212
# It follows a stream's index in the key of its interleaver, which so differs from its scrambling's.
INTERLEAVER_KEY = 1


def pattern(*key: int) -> np.random.Generator:
    """A new generator, which gives the same draws whenever it is made with the same `key`."""
    return np.random.default_rng(np.random.SeedSequence(PATTERN_SEED, spawn_key=key))


@lru_cache(maxsize=256)
def scrambling(stream: int, length: int) -> Array:
    """(length,): the scrambling bits of the stream with that index. Callers share the array."""
    return pattern(stream).integers(0, 2, length, np.uint8)


@lru_cache(maxsize=256)
def interleaver(stream: int, length: int) -> tuple[Array, Array]:
    """That stream's own permutation (length,), and its inverse. Callers share the arrays."""
    order = pattern(stream, INTERLEAVER_KEY).permutation(length)
    return order, np.argsort(order)
