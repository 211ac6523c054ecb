"""The classical codes by name: polar, turbo, convolutional and repetition."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from design import checks
from design.checks import Array
from txrx.coding.code import RATE_TOLERANCE, Code, Codec
from txrx.coding.crc import CRC16, NO_CRC, Crc
from txrx.coding.polar.codec import PolarCodec
from txrx.coding.repetition import RepetitionCodec
from txrx.coding.trellis.convolutional import ConvolutionalCodec
from txrx.coding.trellis.generators import checked_generators, constraint_length
from txrx.coding.trellis.puncturing import PERIODS, puncturing_pattern
from txrx.coding.trellis.turbo import TurboCodec

COMMPY_CODES = ("polar", "turbo", "convolutional", "repetition")
# Coded bits in a block, if the caller names none.
DEFAULT_LENGTHS = {"polar": 256, "turbo": 1536, "convolutional": 1024}
# The most coded bits in a block of those codes, which bounds the memory of their decoders.
MAX_LENGTH = 2**16

# The generators of the usual convolutional codes of constraint length 7, by their number.
USUAL_GENERATORS = {2: (0o133, 0o171), 3: (0o133, 0o171, 0o165)}
# The coded bits that the turbo code sends for each bit of its word, and its usual iterations.
TURBO_OUTPUTS = 3
TURBO_ITERATIONS = 8
# The bits that the repetition code repeats, if the caller names no length.
REPEATED_BITS = 256
# The most copies of them, with which a block has 2²⁰ bits.
MAX_COPIES = 4096
# How far 1/rate may be from a whole number: 0.063 stands for 1/16, but 0.06 for nothing.
COPIES_TOLERANCE = 0.15


def commpy_code(
    name: str,
    n: int | None = None,
    rate: float | None = None,
    *,
    crc: bool = True,
    generators: Sequence[str] | None = None,
    iterations: int | None = None,
    interleaver: ArrayLike | None = None,
) -> Code:
    """A polar, turbo or convolutional code as CommPy defines it, or a repetition code, with a CRC.

    The polar code has a list decoder with 8 paths. The turbo code has the generators (13, 15), is
    not terminated, and has a log-MAP decoder. The convolutional code is terminated, and is decoded
    by the Viterbi algorithm, or by log-MAP if soft output is asked for. The repetition code sends
    its message and CRC 1/rate times over. All but the polar code have soft output.

    Args:
        name: "polar", "turbo", "convolutional" or "repetition".
        n: The coded bits in a block: by default 256, 1536, 1024 and 256/rate for the four codes. It
            must be a power of two for "polar". The others round it down to what a whole number of
            message bits gives.
        rate: The code rate, which counts the CRC and the tail as payload. It is 1/3 for "turbo".
            It may be any for "polar", and 1/2, 1/3, … 1/4096 for "repetition", by default 1/2. For
            "convolutional" it is one over the number of generators, or with two of them a
            punctured rate: 2/3, 3/4, 4/5, 5/6, 6/7 or 7/8.
        crc: Whether blocks carry a 16-bit CRC.
        generators: For "convolutional", two or more octal strings, such as ["23", "35"], with a
            constraint length of up to 10. The top bit of the longest taps the current input. By
            default they are ["133", "171"], and at rate 1/3 ["133", "171", "165"].
        iterations: For "turbo", the iterations of the decoder, by default 8.
        interleaver: For "turbo", which of the n/3 bits of the message and its CRC the second
            encoder takes at each step, counted from 0. By default it is a pseudo-random order.

    Returns:
        A code with `k`, `n`, `encode` and `decode`, like those of `NrLdpc`.

    >>> code = commpy_code("polar", n=128, rate=0.5)
    >>> code.k, code.n
    (48, 128)
    >>> commpy_code("convolutional", 8, crc=False, generators=["7", "5"]).encode([1, 0]).tolist()
    [1, 1, 1, 0, 1, 1, 0, 0]
    """
    checks.one_of(name, "name", COMMPY_CODES)
    crc = checks.flag(crc, "crc")
    if generators is not None and name != "convolutional":
        raise ValueError(f"generators must be left out for {name}; they are for convolutional")
    if iterations is not None and name != "turbo":
        raise ValueError(f"iterations must be left out for {name}, whose decoder does not iterate")
    if interleaver is not None and name != "turbo":
        raise ValueError(f"interleaver must be left out for {name}; it is for turbo")
    if rate is not None:
        rate = checks.fraction(rate, "rate")
        checks.require(0 < rate < 1, "rate", "between 0 and 1", rate)
    word_check = CRC16 if crc else NO_CRC
    if name == "repetition":
        return Code(_repetition(n, rate or 1 / 2, word_check))
    n = _length(n or DEFAULT_LENGTHS[name], MAX_LENGTH, name)
    if name == "turbo":
        return Code(_turbo(n, rate or 1 / TURBO_OUTPUTS, word_check, iterations, interleaver))
    if name == "convolutional":
        return Code(_convolutional(n, rate, word_check, generators))
    checks.require(n.bit_count() == 1, "n", "a power of two for polar", n)
    return Code(PolarCodec(n, round((rate or 1 / 2) * n), crc))


def _repetition(n: int | None, rate: float, crc: Crc) -> Codec:
    copies = round(min(1 / rate, MAX_COPIES + 1))
    is_offered = 2 <= copies <= MAX_COPIES and _is_one_over(copies, rate)
    checks.require(is_offered, "rate", f"1/2, 1/3, … or 1/{MAX_COPIES} for repetition", rate)
    n = _length(n or REPEATED_BITS * copies, REPEATED_BITS * MAX_COPIES, "repetition")
    _require_room(n, copies * (crc.length + 1), "repetition")
    return RepetitionCodec(n // copies, copies, crc)


def _turbo(
    n: int, rate: float, crc: Crc, iterations: int | None, interleaver: ArrayLike | None
) -> Codec:
    checks.require(_is_one_over(TURBO_OUTPUTS, rate), "rate", f"1/{TURBO_OUTPUTS} for turbo", rate)
    _require_room(n, TURBO_OUTPUTS * (crc.length + 1), "turbo")
    if iterations is None:
        iterations = TURBO_ITERATIONS
    word_bits = n // TURBO_OUTPUTS
    order = None if interleaver is None else _permutation(interleaver, word_bits)
    return TurboCodec(word_bits, checks.count(iterations, "iterations"), crc, order)


def _permutation(interleaver: ArrayLike, length: int) -> Array:
    order = checks.real_array(interleaver, "interleaver")
    if order.shape != (length,) or not np.array_equal(np.sort(order), np.arange(length)):
        raise ValueError(
            f"interleaver must have each number from 0 to {length - 1} once, "
            f"got {checks.shown(interleaver)}"
        )
    return order.astype(int)


def _convolutional(n: int, rate: float | None, crc: Crc, given: Sequence[str] | None) -> Codec:
    if given is not None:
        generators = checked_generators(given)
    elif rate and _is_one_over(3, rate):
        generators = USUAL_GENERATORS[3]
    else:
        generators = USUAL_GENERATORS[2]
    pattern = _pattern(generators, rate or 1 / len(generators), are_usual=given is None)

    tail_bits = constraint_length(generators) - 1
    fewest_steps = 1 + crc.length + tail_bits
    # A step sends a bit or more, so a block has no more than n steps.
    phases = np.arange(max(n, fewest_steps)) % len(pattern)
    sent_so_far = np.cumsum(pattern.sum(axis=1)[phases])
    _require_room(n, sent_so_far[fewest_steps - 1], "convolutional")
    steps = np.count_nonzero(sent_so_far <= n)
    return ConvolutionalCodec(generators, pattern[phases[:steps]], crc)


def _pattern(generators: tuple[int, ...], rate: float, are_usual: bool) -> Array:
    """(period, outputs): which outputs are sent at each step, for a rate that is offered."""
    outputs = len(generators)
    if _is_one_over(outputs, rate):
        return np.ones((1, outputs), bool)
    if outputs > 2:
        raise ValueError(f"rate must be 1/{outputs} with {outputs} generators, got {rate:g}")
    for period in PERIODS:
        if abs(rate - period / (period + 1)) < RATE_TOLERANCE:
            return puncturing_pattern(generators, period)
    punctured = ", ".join(f"{period}/{period + 1}" for period in PERIODS)
    if are_usual:
        raise ValueError(f"rate must be one of 1/3, 1/2, {punctured} for this code, got {rate:g}")
    raise ValueError(f"rate must be one of 1/2, {punctured} with 2 generators, got {rate:g}")


def _is_one_over(count: int, rate: float) -> bool:
    """Whether a rate stands for 1/count. The tolerance alone cannot tell 1/16 from 1/17."""
    return abs(1 / rate - count) <= COPIES_TOLERANCE and abs(rate - 1 / count) < RATE_TOLERANCE


def _length(n: int, longest: int, name: str) -> int:
    n = checks.count(n, "n")
    checks.require(n <= longest, "n", f"at most {longest} for {name}", n)
    return n


def _require_room(n: int, shortest: int, name: str) -> None:
    checks.require(n >= shortest, "n", f"at least {shortest} for this {name} code", n)
