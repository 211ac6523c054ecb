"""A user's own code, given a CRC so that SIC can trust a block."""

from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.code import Codec, Decoded
from txrx.coding.crc import CRC16, NO_CRC
from txrx.files.plugins import blaming, name_of


class ForeignCodec(Codec):
    """A code that is not trusted: its answers are checked, and its errors name it.

    Args:
        inner: Any object with `k`, `n`, and `encode` and `decode` for batches of blocks.
        crc: Whether 16 of its k bits are given to a CRC.
    """

    def __init__(self, inner: Any, crc: bool) -> None:
        self._description = f"code {name_of(inner)!r}"
        self._inner = inner
        missing = [name for name in ("k", "n", "encode", "decode") if not hasattr(inner, name)]
        if missing:
            raise ValueError(
                f"code must be a name, a matrix, or have k, n, encode and decode; "
                f"{checks.shown(inner)} lacks {missing[0]}"
            )
        self._crc = CRC16 if crc else NO_CRC
        self.has_check = crc
        self.crc_bits = self._crc.length
        self.n = checks.count(inner.n, f"the n of {self._description}")
        self.k = checks.count(inner.k, f"the k of {self._description}") - self.crc_bits
        rule = f"above the CRC's {self.crc_bits} bits, unless crc is off"
        checks.require(self.k > 0, f"the k of {self._description}", rule, inner.k)

    def encode(self, bits: Array) -> Array:
        return self._call_inner("encode", self._crc.attach(bits), self.n)

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        words = self._call_inner("decode", llrs, self.k + self.crc_bits)
        # With nothing received, a decoder may answer with zeros, which pass any CRC.
        ok = self._crc.passes(words) & llrs.any(axis=1)
        return Decoded(words[:, : self.k], ok)

    def _call_inner(self, method: str, blocks: Array, width: int) -> Array:
        """The (blocks, width) bits that the code's `method` returns for a copy of `blocks`."""
        with blaming(f"{self._description} raised in {method}"):
            bits = np.asarray(getattr(self._inner, method)(blocks.copy()))
        expected_shape = (len(blocks), width)
        if bits.shape != expected_shape or not np.isin(bits, (0, 1)).all():
            raise ValueError(
                f"{self._description}: {method} must return zeros and ones of shape "
                f"{expected_shape}, got {checks.shown(bits)}"
            )
        return bits.astype(np.uint8)
