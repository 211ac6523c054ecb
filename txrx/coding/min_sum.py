"""Layered min-sum decoding in 16-bit fixed point, with lanes along the lifting size Z.

Each column of Z beliefs is stored twice in a row, rotated as its last check left it. Any other
rotation is then one contiguous read, and lanes beyond Z just repeat the first ones.
"""

from typing import Any

import numpy as np

from design.checks import Array
from txrx.numerics.jit import inline, kernel
from txrx.numerics.simd import INT_LANES as LANES
from txrx.numerics.simd import (
    absolute,
    any_negative,
    either,
    filled,
    if_equal,
    if_less,
    load,
    maximum,
    minimum,
    shift_right,
    store,
    xor,
)

SCALE = 32  # steps per unit of LLR
CHANNEL_LIMIT = 24 * SCALE
MESSAGE_LIMIT = 31 * SCALE
LONG_ROW, REST = 5, 280  # fitted by simulation, over rates from 0.2 to 0.85
BEND = 22  # ln 2: ln(1 + e^−x) is taken as max(0, ln 2 − x/4)


@inline
def _combine(a: Any, b: Any) -> Any:
    """The size of a ⊞ b: the minimum, with the Jacobian logarithm's two corrections."""
    near = maximum(BEND - shift_right(absolute(a - b), 2), 0)
    far = maximum(BEND - shift_right(a + b, 2), 0)
    return maximum(minimum(a, b) - near + far, 0)


@kernel
def iterate(
    beliefs: Array,
    messages: Array,
    scratch: Array,
    starts: Array,
    reads: Array,
    writes: Array,
    z: int,
    iterations: int,
    early_exit: bool,
) -> bool:
    """Update `beliefs` in place; true if every check held throughout an iteration.

    A check's answer combines its three smallest inputs, which unlike a fixed offset or
    scale stays close to sum-product at every code rate.
    """
    width = (z + LANES - 1) // LANES * LANES
    satisfied = False
    for _ in range(iterations):
        zero = filled(load(beliefs, 0), 0)
        failed = zero
        for row in range(len(starts) - 1):
            first, last = np.uint64(starts[row]), np.uint64(starts[row + 1])
            degree = starts[row + 1] - starts[row]
            summary, surer = degree * width, REST // degree
            for lane in range(0, width, LANES):
                min1 = min2 = min3 = zero + MESSAGE_LIMIT
                signs = parity = zero
                held, sent = lane, starts[row] * width + lane
                for edge in range(first, last):
                    belief = load(beliefs, reads[edge] + lane)
                    incoming = maximum(belief - load(messages, sent), -32767)
                    store(scratch, held, incoming)
                    parity, signs = xor(parity, belief), xor(signs, incoming)
                    size = absolute(incoming)
                    min3 = minimum(min3, maximum(min2, size))
                    min2 = minimum(min2, maximum(min1, size))
                    min1 = minimum(min1, size)
                    held, sent = held + width, sent + width
                failed = either(failed, parity)
                if degree >= LONG_ROW:
                    # The inputs left out count as one more: the fewer they are, the surer.
                    min3 = _combine(min3, min3 + surer)
                to_weakest = _combine(min2, min3)
                at = summary + 6 * lane
                store(scratch, at, min1)
                store(scratch, at + LANES, min2)
                store(scratch, at + 2 * LANES, signs)
                store(scratch, at + 3 * LANES, to_weakest)
                store(scratch, at + 4 * LANES, _combine(min1, min3))
                store(scratch, at + 5 * LANES, _combine(min1, to_weakest))
            for lane in range(0, width, LANES):
                at = summary + 6 * lane
                min1, min2 = load(scratch, at), load(scratch, at + LANES)
                signs, to_weakest = load(scratch, at + 2 * LANES), load(scratch, at + 3 * LANES)
                to_second, to_others = load(scratch, at + 4 * LANES), load(scratch, at + 5 * LANES)
                held, sent = lane, starts[row] * width + lane
                for edge in range(first, last):
                    incoming = load(scratch, held)
                    size = absolute(incoming)
                    size = if_equal(
                        size, min1, to_weakest, if_equal(size, min2, to_second, to_others)
                    )
                    message = if_less(xor(signs, incoming), 0, zero - size, size)
                    store(messages, sent, message)
                    belief, place = incoming + message, writes[edge] + lane
                    store(beliefs, place, belief)
                    store(beliefs, place + z, belief)
                    held, sent = held + width, sent + width
        satisfied = not any_negative(failed)
        if satisfied and early_exit:
            break
    return satisfied


@kernel
def quantise(llrs: Array, rotations: Array, beliefs: Array) -> None:
    """llrs (columns, Z) into beliefs (columns, stride)."""
    z, limit = llrs.shape[1], np.float32(CHANNEL_LIMIT)
    for column in range(len(llrs)):
        source, target, turn = llrs[column], beliefs[column], rotations[column]
        # Periodic with period Z from index 0, with the first LLR at z − turn.
        plain = target[z - turn : 2 * z - turn]
        for at in range(z):
            scaled = min(max(source[at] * np.float32(SCALE), -limit), limit)
            plain[at] = np.int16(np.rint(scaled))
        head, wrapped = target[: z - turn], target[z : 2 * z - turn]
        for at in range(len(head)):
            head[at] = wrapped[at]
        tail, earlier = target[2 * z - turn :], target[z - turn :]
        for at in range(len(tail)):
            tail[at] = earlier[at]


@kernel
def restore(beliefs: Array, rotations: Array, llrs: Array) -> None:
    """beliefs (columns, stride) back into llrs (columns, Z)."""
    z = llrs.shape[1]
    for column in range(len(llrs)):
        source, target = beliefs[column, z - rotations[column] :], llrs[column]
        for at in range(z):
            target[at] = source[at] * np.float32(1 / SCALE)
