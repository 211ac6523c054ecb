"""Binary block codes: the unchecked batch interface, and its checked public face."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.checks import Array
from txrx.coding.patterns import pattern
from txrx.errors import notice
from txrx.numerics.indexing import gather


class Decoded(NamedTuple):
    """`bits` (..., k); `ok` (...), the code's own check; posterior `llrs` (..., n) or None."""

    bits: Array
    ok: Array
    llrs: Array | None = None


class Codec(ABC):
    """Takes `k` bits to `n`, adding `crc_bits` first. Arrays have a row for each block."""

    k: int
    n: int
    crc_bits = 0
    has_check = True  # a CRC or parity checks; without one, every block passes

    @property
    def rate(self) -> float:
        return (self.k + self.crc_bits) / self.n

    @abstractmethod
    def encode(self, bits: Array) -> Array:
        """uint8 (blocks, k) to (blocks, n)."""

    @abstractmethod
    def decode(self, llrs: Array, soft: bool) -> Decoded:
        """From float32 (blocks, n). A codec may give no posterior LLRs even with `soft`."""

    def interleaved(self, order: Array) -> "Codec":
        """The codec that sends bit order[i] in place i. Bits from n on are padding."""
        return _Interleaved(self, order)


class _Interleaved(Codec):
    def __init__(self, inner: Codec, order: Array) -> None:
        self.k, self.n, self._inner = inner.k, len(order), inner
        self._padding = pattern().integers(0, 2, len(order) - inner.n, np.uint8)
        self._order = order.astype(np.uint32)
        self._inverse = np.argsort(order).astype(np.uint32)

    def encode(self, bits: Array) -> Array:
        padding = np.broadcast_to(self._padding, (len(bits), len(self._padding)))
        return gather(np.hstack([self._inner.encode(bits), padding]), self._order)

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        own, padding = (gather(llrs, each) for each in np.split(self._inverse, [self._inner.n]))
        bits, ok, posterior = self._inner.decode(own, soft)
        if posterior is None:
            return Decoded(bits, ok)
        return Decoded(bits, ok, gather(np.hstack([posterior, padding]), self._order))


class Code:
    """A code that takes `k` bits to `n`."""

    def __init__(self, codec: Codec) -> None:
        self.k, self.n, self._codec = codec.k, codec.n, codec

    def encode(self, bits: ArrayLike) -> Array:
        """(..., k) zeros and ones to (..., n) of them."""
        array = checks.real_array(bits, "bits")
        if array.shape[-1:] != (self.k,) or not np.all((array == 0) | (array == 1)):
            raise ValueError(
                f"bits must be (..., {self.k}) zeros and ones, got shape {array.shape}"
            )
        words = self._codec.encode(array.astype(np.uint8).reshape(-1, self.k))
        return words.reshape(*array.shape[:-1], self.n)

    def decode(self, llrs: ArrayLike, *, soft: bool = False) -> Decoded:
        """Decode (..., n) LLRs, ln P(0)/P(1). With `soft`, also give the posterior LLRs."""
        array = checks.real_array(llrs, "llrs")
        least, most = float(array.min(initial=0)), float(array.max(initial=0))
        if array.shape[-1:] != (self.n,) or np.isnan(most):
            raise ValueError(f"llrs must be (..., {self.n}) without NaN, got shape {array.shape}")
        bounded = np.asarray(
            array if max(-least, most) < 1e6 else array.clip(-1e6, 1e6), np.float32
        )
        if least == 0 and 0 < most <= 1:
            _note_not_llrs(array)
        bits, ok, posterior = self._codec.decode(
            bounded.reshape(-1, self.n), checks.flag(soft, "soft")
        )
        posterior = None if posterior is None else posterior.reshape(array.shape)
        return Decoded(
            bits.reshape(*array.shape[:-1], self.k), ok.reshape(array.shape[:-1]), posterior
        )


def _note_not_llrs(values: Array) -> None:
    """Values from 0 to 1 all favour bit 0, and the word of zeros passes every check."""
    if np.isin(values, (0, 1)).all():
        kind, remedy = "bits", "1 - 2 * bits"
    else:
        kind, remedy = "probabilities", "log((1 - p) / p) for p = P(1)"
    notice(f"llrs look like {kind}, and would decode to zeros; give ln P(0)/P(1), as {remedy}")


def codec_of(code: Code) -> Codec:
    return code._codec
