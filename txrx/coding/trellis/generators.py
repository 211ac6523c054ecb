"""The generators of a feedforward convolutional code.

A generator is written in octal. With the constraint length K, which is the number of bits in the
longest generator, bit K − 1 taps the current input and bit 0 the oldest. So "23" is 1 + D³ + D⁴
beside "35", which is 1 + D + D² + D⁴. CommPy reads them in the same way.
"""

import re
from functools import cache, reduce
from typing import Any

import numpy as np

from design import checks
from txrx.coding.trellis.tables import Trellis, tabulated
from txrx.modulation.constellations import import_commpy

# 512 states. Each further bit doubles the work of decoding.
MAX_CONSTRAINT_LENGTH = 10


def checked_generators(given: Any) -> tuple[int, ...]:
    """The taps of generators that are given as octal strings, if they make a sound code."""
    is_list = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim == 1)
    if not is_list or len(given) < 2 or not all(_is_octal(entry) for entry in given):
        # An integer does not show how it was written: 27 may stand for "27", or be 0o33.
        raise ValueError(
            "generators must be a list of two or more octal numbers above 0, each in quotes, "
            f'such as ["23", "35"], got {checks.shown(given)}'
        )
    generators = tuple(int(entry, 8) for entry in given)
    length = constraint_length(generators)
    if not 2 <= length <= MAX_CONSTRAINT_LENGTH:
        raise ValueError(
            f"generators must have a constraint length from 2 to {MAX_CONSTRAINT_LENGTH}, "
            f"got {length} in {in_octal(generators)}"
        )
    factor = reduce(_common_factor, generators)
    if factor.bit_count() > 1:
        raise ValueError(
            f"generators {in_octal(generators)} are catastrophic: they share the factor "
            f"{factor:o} (octal), so a few channel errors can spoil any number of message bits"
        )
    if factor > 1:
        aligned = tuple(generator // factor for generator in generators)
        raise ValueError(
            f"generators {in_octal(generators)} all end in a zero bit, as in tables that pad "
            f"them on the right; without that padding they are {in_octal(aligned)}"
        )
    return generators


def constraint_length(generators: tuple[int, ...]) -> int:
    """The inputs on which an output can depend, the current one among them."""
    return max(generators).bit_length()


def in_octal(generators: tuple[int, ...]) -> str:
    """Generators as a user writes them, for a message."""
    return checks.shown([f"{generator:o}" for generator in generators])


@cache
def trellis_of(generators: tuple[int, ...]) -> Trellis:
    """The trellis that CommPy defines for these generators."""
    definition = import_commpy().Trellis(constraint_length(generators), generators)
    return tabulated(definition.next_state, definition.output_bits)


def _is_octal(entry: Any) -> bool:
    return isinstance(entry, str) and re.fullmatch("0*[1-7][0-7]*", entry) is not None


def _common_factor(first: int, second: int) -> int:
    """The greatest common divisor of two polynomials over GF(2), by Euclid's algorithm."""
    while second:
        while first.bit_length() >= second.bit_length():
            first ^= second << (first.bit_length() - second.bit_length())
        first, second = second, first
    return first
