"""Binary block codes: the unchecked batch interface, and its checked public face.

Throughout this folder a log-likelihood ratio (LLR) is ln P(0)/P(1), so a negative one decides
for bit 1.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.checks import Array
from txrx.coding.patterns import pattern
from txrx.errors import notice
from txrx.numerics.indexing import gather

# LLRs are clipped to this magnitude. It still means certainty, but unlike infinity it can be
# added to an LLR of the other sign without giving NaN.
MAX_LLR = 1e6
# A decoder whose extrinsic LLRs are wanted gets none larger. They are a difference, which would be
# lost to rounding beside huge LLRs, or turned round by a decoder that clips what it is given.
LARGEST_SOFT_INPUT = 30.0
# A wrong block meets this many parity checks about as seldom as it passes a CRC.
TRUSTED_PARITY_CHECKS = 64
# How far a rate that is asked for may be from the code's, so that 0.33 can stand for 1/3.
RATE_TOLERANCE = 0.005


class Decoded(NamedTuple):
    """What a decoder returns.

    Attributes:
        bits: (..., k) decided message bits.
        ok: (...) whether each block passed the code's own check, a CRC or the parity checks.
        llrs: (..., n) posterior LLRs of the coded bits, or None.
    """

    bits: Array
    ok: Array
    llrs: Array | None = None


class Codec(ABC):
    """An encoder and its decoder, which trust their arguments. Arrays have a row for each block.

    Attributes:
        k: The message bits in a block.
        n: The coded bits in a block.
        crc_bits: The bits that are added to the message before it is encoded.
        has_check: Whether a CRC or parity checks can tell a failed block. If not, all pass.
        has_soft_output: Whether `decode` can give posterior LLRs.
        is_ldpc: Whether it is decoded by passing messages between bits and parity checks.
        repeats_bits: Whether an LDPC code reaches its rate by sending bits more than once.
        decodes_side_by_side: Whether it takes as long for one block as for a vector of them.
        largest_soft_input: The magnitude up to which a posterior LLR holds all of its input.
    """

    k: int
    n: int
    crc_bits = 0
    has_check = True
    has_soft_output = False
    is_ldpc = False
    repeats_bits = False
    decodes_side_by_side = False
    largest_soft_input = LARGEST_SOFT_INPUT

    @property
    def has_trusted_check(self) -> bool:
        """Whether a block that passes is all but sure to be right."""
        has_many_checks = self.n - self.k >= TRUSTED_PARITY_CHECKS
        return self.has_check and (self.crc_bits > 0 or has_many_checks)

    @property
    def rate(self) -> float:
        """The code rate, which counts the CRC as part of the message."""
        return (self.k + self.crc_bits) / self.n

    @abstractmethod
    def encode(self, bits: Array) -> Array:
        """Encode uint8 message bits (blocks, k) as coded bits (blocks, n)."""

    @abstractmethod
    def decode(self, llrs: Array, soft: bool) -> Decoded:
        """Decode a batch of blocks.

        Args:
            llrs: float32 (blocks, n).
            soft: Whether posterior LLRs are wanted. A codec that has none ignores it.
        """

    def interleaved(self, order: Array) -> "Codec":
        """This codec followed by an interleaver, which sends coded bit order[i] in position i.

        `order` may be longer than n. The bits that it numbers from n on are padding.
        """
        return _Interleaved(self, order)


class _Interleaved(Codec):
    """A codec whose blocks are padded with fixed pseudo-random bits, and then permuted."""

    def __init__(self, inner: Codec, order: Array) -> None:
        self.k = inner.k
        self.n = len(order)
        self._inner = inner
        self._padding = pattern().integers(0, 2, len(order) - inner.n, np.uint8)
        self._interleaver = order.astype(np.uint32)
        self._deinterleaver = np.argsort(order).astype(np.uint32)

    def encode(self, bits: Array) -> Array:
        padding = np.broadcast_to(self._padding, (len(bits), len(self._padding)))
        padded = np.hstack([self._inner.encode(bits), padding])
        return gather(padded, self._interleaver)

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        code_llrs = gather(llrs, self._deinterleaver[: self._inner.n])
        padding_llrs = gather(llrs, self._deinterleaver[self._inner.n :])
        bits, ok, posterior = self._inner.decode(code_llrs, soft)
        if posterior is None:
            return Decoded(bits, ok)
        padded = np.hstack([posterior, padding_llrs])
        return Decoded(bits, ok, gather(padded, self._interleaver))


class Code:
    """A binary block code for users, which checks its arguments and takes any leading axes.

    Attributes:
        k: The message bits in a block.
        n: The coded bits in a block.
    """

    def __init__(self, codec: Codec) -> None:
        self.k = codec.k
        self.n = codec.n
        self._codec = codec

    def encode(self, bits: ArrayLike) -> Array:
        """Encode messages.

        Args:
            bits: (..., k) zeros and ones.

        Returns:
            The coded bits, as (..., n) zeros and ones.

        >>> from txrx import NrLdpc
        >>> NrLdpc(100, 300).encode(np.zeros((5, 100))).shape
        (5, 300)
        """
        array = checks.real_array(bits, "bits")
        if array.shape[-1:] != (self.k,) or not np.all((array == 0) | (array == 1)):
            raise ValueError(
                f"bits must be (..., {self.k}) zeros and ones, got shape {array.shape}"
            )
        codewords = self._codec.encode(array.astype(np.uint8).reshape(-1, self.k))
        return codewords.reshape(*array.shape[:-1], self.n)

    def decode(self, llrs: ArrayLike, *, soft: bool = False) -> Decoded:
        """Decode blocks from the log-likelihood ratios (LLRs) of their coded bits.

        Args:
            llrs: (..., n) values of ln P(0)/P(1).
            soft: Whether to return posterior LLRs too, if the decoder has them.

        Returns:
            A named tuple of the message `bits` (..., k), whether each block is `ok` (...) by the
            code's own check, and the posterior `llrs` (..., n) or None.

        >>> from txrx import NrLdpc
        >>> code = NrLdpc(100, 300)
        >>> bool(code.decode(4.0 - 8.0 * code.encode(np.ones(100))).ok)
        True
        """
        array = checks.real_array(llrs, "llrs")
        lowest = float(array.min(initial=0))
        highest = float(array.max(initial=0))
        if array.shape[-1:] != (self.n,) or np.isnan(highest):
            raise ValueError(f"llrs must be (..., {self.n}) without NaN, got shape {array.shape}")
        if max(-lowest, highest) < MAX_LLR:
            bounded = np.asarray(array, np.float32)
        else:
            bounded = np.asarray(array.clip(-MAX_LLR, MAX_LLR), np.float32)
        if lowest == 0 and 0 < highest <= 1:
            _note_not_llrs(array)
        soft = checks.flag(soft, "soft")
        bits, ok, posterior = self._codec.decode(bounded.reshape(-1, self.n), soft)
        if posterior is not None:
            posterior = posterior.reshape(array.shape)
        leading_shape = array.shape[:-1]
        return Decoded(bits.reshape(*leading_shape, self.k), ok.reshape(leading_shape), posterior)


def _note_not_llrs(values: Array) -> None:
    """Warn of values from 0 to 1: they all favour bit 0, and a block of zeros passes any check."""
    if np.isin(values, (0, 1)).all():
        kind = "bits"
        remedy = "1 - 2 * bits"
    else:
        kind = "probabilities"
        remedy = "log((1 - p) / p) for p = P(1)"
    notice(f"llrs look like {kind}, and would decode to zeros; give ln P(0)/P(1), as {remedy}")


def codec_of(code: Code) -> Codec:
    """The unchecked codec behind a public code."""
    return code._codec
