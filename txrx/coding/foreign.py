"""Codes from elsewhere, CommPy's or a user's, given a CRC so that SIC can trust a block."""

from collections.abc import Callable
from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.coding.code import Code, Codec, Decoded
from txrx.coding.crc import CRC16, NO_CRC
from txrx.coding.frozen_set import sound_frozen_set
from txrx.files.plugins import blaming, name_of
from txrx.modulation.constellations import import_commpy

COMMPY_CODES = ("polar", "turbo", "convolutional")
USUAL_LENGTHS = {"polar": 256, "turbo": 1536, "convolutional": 1024}
USUAL_RATES = {"polar": 1 / 2, "turbo": 1 / 3, "convolutional": 1 / 2}
LONGEST = 2**16
GENERATORS = {2: (0o133, 0o171), 3: (0o133, 0o171, 0o165)}
TAIL = 6
POLAR_GAP_DB = 2.5


class ForeignCodec(Codec):
    """Any object with k, n, and encode and decode for batches. A CRC is taken from its k."""

    def __init__(self, inner: Any, crc: bool) -> None:
        self._what, self._inner = f"code {name_of(inner)!r}", inner
        missing = [name for name in ("k", "n", "encode", "decode") if not hasattr(inner, name)]
        if missing:
            raise ValueError(
                f"code must be a name, a matrix, or have k, n, encode and decode; "
                f"{checks.shown(inner)} lacks {missing[0]}"
            )
        self._crc, self.has_check = CRC16 if crc else NO_CRC, crc
        self.crc_bits, self.n = self._crc.length, checks.count(inner.n, f"the n of {self._what}")
        self.k = checks.count(inner.k, f"the k of {self._what}") - self.crc_bits
        rule = f"above the CRC's {self.crc_bits} bits, unless crc is off"
        checks.require(self.k > 0, f"the k of {self._what}", rule, inner.k)

    def encode(self, bits: Array) -> Array:
        return self._bits("encode", self._crc.attach(bits), self.n)

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        block = self._bits("decode", llrs, self.k + self.crc_bits)
        return Decoded(block[:, : self.k], self._crc.passes(block) & llrs.any(axis=1))

    def _bits(self, method: str, rows: Array, width: int) -> Array:
        with blaming(f"{self._what} raised in {method}"):
            bits = np.asarray(getattr(self._inner, method)(rows.copy()))
        if bits.shape != (len(rows), width) or not np.isin(bits, (0, 1)).all():
            raise ValueError(
                f"{self._what}: {method} must return zeros and ones of shape "
                f"{(len(rows), width)}, got {checks.shown(bits)}"
            )
        return bits.astype(np.uint8)


def commpy_code(
    name: str, n: int | None = None, rate: float | None = None, *, crc: bool = True
) -> Code:
    """CommPy's "polar", "turbo" or "convolutional" code of about `n` bits, with a 16-bit `crc`.

    Polar: n a power of two (256), any rate (1/2), list size 8. Turbo: (13, 15), not
    terminated, rate 1/3, n = 1536.
    Convolutional: constraint length 7, terminated, rate 1/2 or 1/3, n = 1024.

    `name` is one of the three, and `rate` counts the CRC as payload.

    >>> code = commpy_code("polar", n=128, rate=0.5)
    >>> code.k, code.n
    (48, 128)
    """
    checks.one_of(name, "name", COMMPY_CODES)
    crc = checks.flag(crc, "crc")
    n = checks.count(n or USUAL_LENGTHS[name], "n")
    checks.require(n <= LONGEST, "n", f"at most {LONGEST} for {name}", n)
    rate = checks.fraction(USUAL_RATES[name] if rate is None else rate, "rate")
    checks.require(0 < rate < 1, "rate", "between 0 and 1", rate)
    if name == "polar":
        checks.require(n.bit_count() == 1, "n", "a power of two for polar", n)
        return Code(_Polar(n, round(rate * n), crc))
    outputs = round(1 / rate)
    offered = {"turbo": (3,), "convolutional": (2, 3)}[name]
    rule = " or ".join(f"1/{each}" for each in offered) + f" for {name}"
    checks.require(outputs in offered and abs(rate - 1 / outputs) < 0.005, "rate", rule, rate)
    overhead = CRC16.length * crc + TAIL * (name == "convolutional")
    shortest = outputs * (overhead + 1)
    checks.require(n >= shortest, "n", f"at least {shortest} for this {name} code", n)
    if name == "turbo":
        # The usual (13, 15), in CommPy's notation, where bit i is the coefficient of Dⁱ.
        rsc = {"constraint_length": 4, "feedback": 0o15, "feedforward": 0o13}
        return Code(ForeignCodec(_Turbo(import_commpy().TurboCode(n // 3, **rsc)), crc))
    return Code(ForeignCodec(_Convolutional(n, outputs), crc))


def _each(function: Callable[[Array], Array], rows: Array) -> Array:
    return np.array([function(row) for row in rows])


def _bounded(llrs: Array) -> Array:
    """CommPy's exponentials overflow on very sure bits."""
    return np.asarray(np.clip(llrs.astype(float), -30, 30))


class _Polar(Codec):
    """Built for the SNR at which its rate works. The CRC picks among the list's paths."""

    def __init__(self, n: int, word_bits: int, crc: bool) -> None:
        commpy, self.crc_bits = import_commpy(), CRC16.length * crc
        self.k, self.n = word_bits - self.crc_bits, n
        checks.require(self.k > 0, "rate × n", f"above {self.crc_bits}", word_bits)
        # Es/N0 at capacity, and what such a short code needs beyond it.
        design_db = 10 * np.log10((4**self.rate - 1) / 2) + POLAR_GAP_DB
        check = commpy.CRC.crc16_xmodem() if crc else None
        proposed = commpy.PolarCode(n, word_bits, design_snr_db=design_db).frozen
        frozen = sound_frozen_set(proposed, design_db)
        self.has_check = bool(self.crc_bits)
        self._code = commpy.PolarCode(n, self.k, crc=check, frozen=frozen)

    def encode(self, bits: Array) -> Array:
        return _each(self._code.encode, bits)

    def decode(self, llrs: Array, soft: bool) -> Decoded:
        paths = [self._code.decode(row) for row in _bounded(llrs)]
        bits, words = (np.array([path[part] for path in paths]) for part in (0, 1))
        # Encoding adds the CRC, so a path that passed is what its message encodes to.
        return Decoded(bits, np.all(self.encode(bits) == words, axis=1) & llrs.any(axis=1))


class _Turbo:
    def __init__(self, code: Any) -> None:
        self.k, self.n, self.code = code.k, code.n, code

    def encode(self, bits: Array) -> Array:
        return _each(self.code.encode, bits)

    def decode(self, llrs: Array) -> Array:
        return _each(lambda row: self.code.decode(row)[0], _bounded(llrs))


class _Convolutional:
    def __init__(self, n: int, outputs: int) -> None:
        self.k, self.n = n // outputs - TAIL, n // outputs * outputs
        self.trellis = import_commpy().Trellis(TAIL + 1, GENERATORS[outputs])

    def encode(self, bits: Array) -> Array:
        encoder = import_commpy().ConvolutionalEncoder(self.trellis)
        return _each(lambda row: encoder.encode(row)[0], bits)

    def decode(self, llrs: Array) -> Array:
        viterbi = import_commpy().viterbi_decode
        return _each(lambda row: viterbi(self.trellis, row, "soft"), llrs)
