"""Layered min-sum decoding in fixed point, with lanes along the lifting size Z.

Beliefs have 16 bits, so that they never saturate; messages and the checks' work have 8.

Each column of Z beliefs is stored as its last check left it, and followed by a copy of its first
vector. A vector of any other rotation is then one read, and every write is aligned.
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
    excess,
    filled,
    if_equal,
    if_less,
    load,
    maximum,
    minimum,
    narrowed,
    negated,
    shift_right,
    store,
    widened,
    xor,
)

SCALE = 8  # steps per unit of LLR
CHANNEL_LIMIT = 14 * SCALE  # below the largest message, so that one check can overrule any bit
# Fitted by simulation, over rates from 0.2 to 0.85.
LONG_ROW, REST = 6, 70
BEND = 19  # ln(1 + e^−x) is taken as max(0, 0.6 − x/4); this is the 0.6, in quarter steps


@inline
def _combine(a: Any, b: Any) -> Any:
    """The size of a ⊞ b: the minimum, with the Jacobian logarithm's two corrections."""
    least, most = minimum(a, b), maximum(a, b)
    near, far = excess(BEND, most - least), excess(BEND, most + least)
    return excess(least, shift_right(near - far + 2, 2))


@kernel
def decode(
    llrs: Array,
    ok: Array,
    beliefs: Array,
    messages: Array,
    inputs: Array,
    answers: Array,
    starts: Array,
    bases: Array,
    turns: Array,
    rotations: Array,
    iterations: int,
    early_exit: bool,
) -> None:
    """Turn llrs (blocks, columns, Z) into posteriors; ok if all checks held for an iteration.

    Edge e reads the column at bases[e], turned by turns[e]. `rotations` are the columns' own.
    """
    z = llrs.shape[2]
    for block in range(len(llrs)):
        _quantise(llrs[block], rotations, beliefs)
        messages[:] = 0
        for _ in range(iterations):
            ok[block] = _iterate(beliefs, messages, inputs, answers, starts, bases, turns, z)
            if ok[block] and early_exit:
                break
        _restore(beliefs, rotations, llrs[block])


@inline
def _iterate(
    beliefs: Array,
    messages: Array,
    inputs: Array,
    answers: Array,
    starts: Array,
    bases: Array,
    turns: Array,
    z: int,
) -> bool:
    """A check's answer combines its four smallest inputs.

    Unlike a fixed offset or scale, that stays close to sum-product at every code rate.
    """
    width = (z + LANES - 1) // LANES * LANES
    zero = filled(load(messages, 0), 0)
    failed = widened(zero)
    for row in range(len(starts) - 1):
        first, last = np.uint64(starts[row]), np.uint64(starts[row + 1])
        degree = starts[row + 1] - starts[row]
        surer, before, held = REST // degree, starts[row] * width, 0
        for lane in range(0, width, LANES):
            min1 = min2 = min3 = min4 = zero + 127
            signs, parity = zero, widened(zero)
            for edge in range(first, last):
                place = np.uint64(turns[edge] + lane)
                belief = load(beliefs, bases[edge] + min(place, place - np.uint64(z)))
                exact = belief - widened(load(messages, before + held))
                incoming = maximum(narrowed(exact), -127)
                store(inputs, held, exact)
                store(messages, before + held, incoming)
                parity, signs = xor(parity, belief), xor(signs, incoming)
                size = absolute(incoming)
                min4 = minimum(min4, maximum(min3, size))
                min3 = minimum(min3, maximum(min2, size))
                min2 = minimum(min2, maximum(min1, size))
                min1 = minimum(min1, size)
                held += LANES
            failed = either(failed, parity)
            if degree >= LONG_ROW:
                # The inputs left out count as one more: the fewer they are, the surer.
                min4 = _combine(min4, min4 + surer)
            min3 = _combine(min3, min4)
            to_weakest = _combine(min2, min3)
            store(answers, 6 * lane, min1)
            store(answers, 6 * lane + LANES, min2)
            store(answers, 6 * lane + 2 * LANES, signs)
            store(answers, 6 * lane + 3 * LANES, to_weakest)
            store(answers, 6 * lane + 4 * LANES, _combine(min1, min3))
            store(answers, 6 * lane + 5 * LANES, _combine(min1, to_weakest))
        # Backwards, so that the copy of the first vector is written over the lanes beyond Z.
        for lane in range(width - LANES, -1, -LANES):
            at, held = 6 * lane, lane * degree
            min1, min2 = load(answers, at), load(answers, at + LANES)
            signs, to_weakest = load(answers, at + 2 * LANES), load(answers, at + 3 * LANES)
            to_second, to_others = load(answers, at + 4 * LANES), load(answers, at + 5 * LANES)
            for edge in range(first, last):
                incoming = load(messages, before + held)
                size = absolute(incoming)
                size = if_equal(size, min1, to_weakest, if_equal(size, min2, to_second, to_others))
                message = if_less(xor(signs, incoming), 0, negated(size), size)
                store(messages, before + held, message)
                belief = load(inputs, held) + widened(message)
                store(beliefs, bases[edge] + np.uint64(lane), belief)
                if lane == 0:
                    store(beliefs, bases[edge] + np.uint64(z), belief)
                held += LANES
    return not any_negative(failed)


@inline
def _quantise(llrs: Array, rotations: Array, beliefs: Array) -> None:
    """llrs (columns, Z) into beliefs (columns, stride)."""
    z = llrs.shape[1]
    for column in range(len(llrs)):
        source, target, turn = llrs[column], beliefs[column], rotations[column]
        _to_steps(source[turn:], target)
        _to_steps(source[:turn], target[z - turn :])
        copy = target[z:]
        for at in range(LANES):
            copy[at] = target[at]


@inline
def _to_steps(llrs: Array, steps: Array) -> None:
    limit = np.float32(CHANNEL_LIMIT)
    for at in range(len(llrs)):
        steps[at] = np.int16(np.rint(min(max(llrs[at] * np.float32(SCALE), -limit), limit)))


@inline
def _restore(beliefs: Array, rotations: Array, llrs: Array) -> None:
    """beliefs (columns, stride) back into llrs (columns, Z)."""
    z = llrs.shape[1]
    for column in range(len(llrs)):
        source, target, turn = beliefs[column], llrs[column], rotations[column]
        _from_steps(source, target[turn:])
        _from_steps(source[z - turn :], target[:turn])


@inline
def _from_steps(steps: Array, llrs: Array) -> None:
    for at in range(len(llrs)):
        llrs[at] = steps[at] * np.float32(1 / SCALE)
