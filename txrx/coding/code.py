"""The interface of a binary block code."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from design.checks import Array


class Decoded(NamedTuple):
    """`bits` (..., k); `ok` (...), the code's own check; posterior `llrs` (..., n) or None."""

    bits: Array
    ok: Array
    llrs: Array | None = None


class Code(ABC):
    """A code that takes `k` bits to `n`. Subclasses implement batches of shape (F, ·)."""

    k: int
    n: int

    def encode(self, bits: ArrayLike) -> Array:
        """(..., k) zeros and ones to (..., n) of them."""
        array = np.asarray(bits)
        if array.shape[-1:] != (self.k,) or not np.all((array == 0) | (array == 1)):
            raise ValueError(
                f"bits must be (..., {self.k}) zeros and ones, got shape {array.shape}"
            )
        words = self._encode(array.astype(np.uint8).reshape(-1, self.k))
        return words.reshape(*array.shape[:-1], self.n)

    def decode(self, llrs: ArrayLike, *, soft: bool = False) -> Decoded:
        """Decode (..., n) LLRs, ln P(0)/P(1). With `soft`, also give the posterior LLRs."""
        array = np.asarray(llrs)
        bounded = np.clip(array, -1e6, 1e6, out=np.empty(array.shape, np.float32))
        if array.shape[-1:] != (self.n,) or np.isnan(bounded.max(initial=0)):
            raise ValueError(f"llrs must be (..., {self.n}) without NaN, got shape {array.shape}")
        bits, ok, posterior = self._decode(bounded.reshape(-1, self.n), soft)
        posterior = None if posterior is None else posterior.reshape(array.shape)
        return Decoded(
            bits.reshape(*array.shape[:-1], self.k), ok.reshape(array.shape[:-1]), posterior
        )

    @abstractmethod
    def _encode(self, bits: Array) -> Array: ...

    @abstractmethod
    def _decode(self, llrs: Array, soft: bool) -> Decoded: ...
