"""The classical codes by name: polar, turbo and convolutional."""

from collections.abc import Callable
from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.code import RATE_TOLERANCE, Code
from txrx.coding.crc import CRC16
from txrx.coding.foreign import ForeignCodec
from txrx.coding.polar.codec import PolarCodec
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
        return Code(PolarCodec(n, round(rate * n), crc))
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
