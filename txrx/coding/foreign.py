"""A user's own code, given a CRC so that SIC can trust a block."""

from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.code import LARGEST_SOFT_INPUT, MAX_LLR, Codec, Decoded
from txrx.coding.crc import CRC16, NO_CRC
from txrx.errors import notice
from txrx.files.plugins import blaming, name_of

# A soft decoder is tried on so many bits, one at a time, each with the largest LLR that it gets.
TRIAL_BITS = 5
# The share of that LLR by which the bit's posterior may differ from it.
TRIAL_TOLERANCE = 0.05


class ForeignCodec(Codec):
    """A code that is not trusted: its answers are checked, and its errors name it.

    Args:
        inner: Any object with `k`, `n`, and `encode` and `decode` for batches of blocks. If it
            has `decode_soft`, that returns the bits and the posterior LLRs of all n coded bits.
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
        if callable(getattr(inner, "decode_soft", None)):
            try:
                self._check_posteriors()
                self.has_soft_output = True
            except ValueError as error:
                # Most receivers do without it, and the method may have been meant for another use.
                notice(f"{error}\nSo it is not used, and this code has no soft output")

    def encode(self, bits: Array) -> Array:
        words = self._crc.attach(bits)
        return self._checked_bits(self._call("encode", words), "encode", (len(bits), self.n))

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        posterior = None
        if soft and self.has_soft_output:
            words, posterior = self._decode_soft(llrs)
        else:
            words = self._checked_bits(self._call("decode", llrs), "decode", self._shape(llrs))
        # With nothing received, a decoder may answer with zeros, which pass any CRC.
        ok = self._crc.passes(words) & llrs.any(axis=1)
        return Decoded(words[:, : self.k], ok, posterior)

    def _decode_soft(self, llrs: Array) -> tuple[Array, Array]:
        """The words, and the posterior LLRs (blocks, n)."""
        answer = self._call("decode_soft", llrs)
        if not (isinstance(answer, tuple) and len(answer) == 2):
            raise ValueError(
                f"{self._description}: decode_soft must return a pair, the bits and the posterior "
                f"LLRs, got {checks.shown(answer)}"
            )
        words = self._checked_bits(answer[0], "decode_soft", self._shape(llrs))
        posterior = np.asarray(answer[1])
        is_real = posterior.dtype.kind in "iuf"  # integer, unsigned or float
        if posterior.shape != llrs.shape or not is_real or np.isnan(posterior).any():
            raise ValueError(
                f"{self._description}: decode_soft must return an LLR for each coded bit, of shape "
                f"{llrs.shape} and without NaN, got {checks.shown(posterior)}"
            )
        return words, np.clip(posterior, -MAX_LLR, MAX_LLR).astype(np.float32)

    def _check_posteriors(self) -> None:
        """If only one bit is heard, the others add nothing, and its posterior is its own LLR."""
        places = np.unique(np.linspace(0, self.n - 1, TRIAL_BITS).astype(int))
        blocks = np.arange(len(places))
        llrs = np.zeros((len(places), self.n), np.float32)
        llrs[blocks, places] = LARGEST_SOFT_INPUT
        posterior = float(np.median(self._decode_soft(llrs)[1][blocks, places]))
        if abs(posterior / LARGEST_SOFT_INPUT - 1) > TRIAL_TOLERANCE:
            raise ValueError(
                f"{self._description}: decode_soft must return posterior LLRs, as ln P(0)/P(1), "
                "that are not extrinsic, scaled or clipped; for a lone LLR of "
                f"{LARGEST_SOFT_INPUT:g} it gave {posterior:.3g}"
            )

    def _shape(self, llrs: Array) -> tuple[int, int]:
        """That of the words of these blocks."""
        return len(llrs), self.k + self.crc_bits

    def _call(self, method: str, blocks: Array) -> Any:
        """What the code's `method` returns for a copy of `blocks`."""
        with blaming(f"{self._description} raised in {method}"):
            return getattr(self._inner, method)(blocks.copy())

    def _checked_bits(self, answer: Any, method: str, shape: tuple[int, int]) -> Array:
        with blaming(f"{self._description} raised in {method}"):
            bits = np.asarray(answer)
        if bits.shape != shape or not np.isin(bits, (0, 1)).all():
            raise ValueError(
                f"{self._description}: {method} must return zeros and ones of shape "
                f"{shape}, got {checks.shown(bits)}"
            )
        return bits.astype(np.uint8)
