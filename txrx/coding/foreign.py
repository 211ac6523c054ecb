"""Codes from elsewhere, CommPy's or a user's, given a CRC so that SIC can trust a block."""

from collections.abc import Callable
from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.code import RATE_TOLERANCE, Code, Codec, Decoded
from txrx.coding.crc import CRC16, NO_CRC
from txrx.coding.frozen_set import sound_frozen_set
from txrx.files.plugins import blaming, name_of
from txrx.modulation.constellations import import_commpy

COMMPY_CODES = ("polar", "turbo", "convolutional")
# Coded bits in a block, and code rates, if the caller names none.
DEFAULT_LENGTHS = {"polar": 256, "turbo": 1536, "convolutional": 1024}
DEFAULT_RATES = {"polar": 1 / 2, "turbo": 1 / 3, "convolutional": 1 / 2}
# The most coded bits in a block, as CommPy's decoders are slow.
MAX_LENGTH = 2**16
# LLRs are clipped to this magnitude, as CommPy's exponentials overflow on very sure bits.
MAX_COMMPY_LLR = 30

# The coded bits that a code on a trellis can send for each message bit: 1/rate.
OUTPUTS_OFFERED = {"turbo": (3,), "convolutional": (2, 3)}
# The generators of the usual convolutional codes of constraint length 7, by their number.
GENERATORS = {2: (0o133, 0o171), 3: (0o133, 0o171, 0o165)}
# The zeros that bring such an encoder back to its first state: the constraint length less 1.
TAIL_BITS = 6
# The usual (13, 15) recursive encoder, in CommPy's notation, where bit i is the coefficient of Dⁱ.
TURBO_CONSTITUENT = {"constraint_length": 4, "feedback": 0o15, "feedforward": 0o13}
# About what a short polar code needs beyond the SNR at which its rate is the capacity, in dB.
POLAR_GAP_DB = 2.5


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


def commpy_code(
    name: str, n: int | None = None, rate: float | None = None, *, crc: bool = True
) -> Code:
    """One of CommPy's codes, with a CRC.

    The polar code has a list decoder with 8 paths. The turbo code has the generators (13, 15), and
    is not terminated. The convolutional code has constraint length 7, and is terminated.

    Args:
        name: "polar", "turbo" or "convolutional".
        n: The coded bits in a block: by default 256, 1536 and 1024 for the three codes. It must be
            a power of two for "polar". The others round it down to a multiple of 1/rate.
        rate: The code rate, which counts the CRC as payload. It may be any for "polar" (by default
            1/2), only 1/3 for "turbo", and 1/2 (the default) or 1/3 for "convolutional".
        crc: Whether blocks carry a 16-bit CRC.

    Returns:
        A code with `k`, `n`, `encode` and `decode`, like those of `NrLdpc`.

    >>> code = commpy_code("polar", n=128, rate=0.5)
    >>> code.k, code.n
    (48, 128)
    """
    checks.one_of(name, "name", COMMPY_CODES)
    crc = checks.flag(crc, "crc")
    n = checks.count(n or DEFAULT_LENGTHS[name], "n")
    checks.require(n <= MAX_LENGTH, "n", f"at most {MAX_LENGTH} for {name}", n)
    if rate is None:
        rate = DEFAULT_RATES[name]
    rate = checks.fraction(rate, "rate")
    checks.require(0 < rate < 1, "rate", "between 0 and 1", rate)
    if name == "polar":
        checks.require(n.bit_count() == 1, "n", "a power of two for polar", n)
        return Code(_Polar(n, round(rate * n), crc))
    return Code(ForeignCodec(_trellis_code(name, n, rate, crc), crc))


def _trellis_code(name: str, n: int, rate: float, crc: bool) -> "_Turbo | _Convolutional":
    """The turbo or convolutional code, if it offers that rate and has room for a message."""
    outputs = round(1 / rate)
    offered_rates = " or ".join(f"1/{count}" for count in OUTPUTS_OFFERED[name])
    is_offered = outputs in OUTPUTS_OFFERED[name] and abs(rate - 1 / outputs) < RATE_TOLERANCE
    checks.require(is_offered, "rate", f"{offered_rates} for {name}", rate)
    overhead_bits = CRC16.length if crc else 0
    if name == "convolutional":
        overhead_bits += TAIL_BITS
    shortest = outputs * (overhead_bits + 1)
    checks.require(n >= shortest, "n", f"at least {shortest} for this {name} code", n)
    if name == "turbo":
        return _Turbo(import_commpy().TurboCode(n // outputs, **TURBO_CONSTITUENT))
    return _Convolutional(n, outputs)


def _block_by_block(function: Callable[[Array], Array], blocks: Array) -> Array:
    """Apply one of CommPy's functions, which take a single block, to a batch."""
    return np.array([function(block) for block in blocks])


def _bounded(llrs: Array) -> Array:
    return np.asarray(np.clip(llrs.astype(float), -MAX_COMMPY_LLR, MAX_COMMPY_LLR))


class _Polar(Codec):
    """A polar code, built for the SNR at which its rate works.

    CommPy adds the CRC itself, because its list decoder uses the CRC to pick among the paths.

    Args:
        n: The coded bits in a block.
        word_bits: The positions that are not frozen, which hold the message and its CRC.
        crc: Whether blocks carry a 16-bit CRC.
    """

    def __init__(self, n: int, word_bits: int, crc: bool) -> None:
        commpy = import_commpy()
        self.crc_bits = CRC16.length if crc else 0
        self.has_check = bool(self.crc_bits)
        self.k = word_bits - self.crc_bits
        self.n = n
        checks.require(self.k > 0, "rate × n", f"above {self.crc_bits}", word_bits)
        # A real Gaussian channel carries R = ½ log2(1 + 2 Es/N0), so Es/N0 = (2²ᴿ − 1)/2.
        snr_at_capacity = (4**self.rate - 1) / 2
        design_snr_db = 10 * np.log10(snr_at_capacity) + POLAR_GAP_DB
        commpy_crc = commpy.CRC.crc16_xmodem() if crc else None
        proposed = commpy.PolarCode(n, word_bits, design_snr_db=design_snr_db).frozen
        frozen = sound_frozen_set(proposed, design_snr_db)
        self._code = commpy.PolarCode(n, self.k, crc=commpy_crc, frozen=frozen)

    def encode(self, bits: Array) -> Array:
        return _block_by_block(self._code.encode, bits)

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        # A path is its message, its codeword and its rank in the list.
        paths = [self._code.decode(block) for block in _bounded(llrs)]
        bits = np.array([path[0] for path in paths])
        codewords = np.array([path[1] for path in paths])
        # Encoding adds the CRC, so a path that passed is what its message encodes to.
        passed = np.all(self.encode(bits) == codewords, axis=1)
        return Decoded(bits, passed & llrs.any(axis=1))


class _Turbo:
    """CommPy's turbo code, in the form that `ForeignCodec` takes."""

    def __init__(self, code: Any) -> None:
        self.k = code.k
        self.n = code.n
        self.code = code

    def encode(self, bits: Array) -> Array:
        return _block_by_block(self.code.encode, bits)

    def decode(self, llrs: Array) -> Array:
        return _block_by_block(lambda block: self.code.decode(block)[0], _bounded(llrs))


class _Convolutional:
    """CommPy's convolutional code of rate 1/`outputs`, in the form that `ForeignCodec` takes."""

    def __init__(self, n: int, outputs: int) -> None:
        trellis_steps = n // outputs
        self.k = trellis_steps - TAIL_BITS
        self.n = trellis_steps * outputs
        self.trellis = import_commpy().Trellis(TAIL_BITS + 1, GENERATORS[outputs])

    def encode(self, bits: Array) -> Array:
        encoder = import_commpy().ConvolutionalEncoder(self.trellis)
        return _block_by_block(lambda block: encoder.encode(block)[0], bits)

    def decode(self, llrs: Array) -> Array:
        viterbi = import_commpy().viterbi_decode
        return _block_by_block(lambda block: viterbi(self.trellis, block, "soft"), llrs)
