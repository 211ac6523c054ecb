"""A way back to where a generator stood, so that a pass can be run again."""

import pickle

import numpy as np


class Bookmark:
    """Where a generator stood when this was made."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._bits = rng.bit_generator
        self._state = self._bits.state

    @property
    def has_moved(self) -> bool:
        # A state may hold arrays, which == does not reduce to one answer.
        return pickle.dumps(self._bits.state) != pickle.dumps(self._state)

    def go_back(self) -> None:
        self._bits.state = self._state
