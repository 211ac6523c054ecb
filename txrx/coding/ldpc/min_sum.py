"""Layered min-sum decoding in fixed point, on vectors whose lanes run along the lifting size Z.

A bit's *extrinsic* LLR for a check is its belief less that check's last message. The exact new
message to a bit is the box-plus (⊞) of the extrinsic LLRs of the check's other bits. Its sign is
the product of their signs, and for two magnitudes (Hagenauer, Offer and Papke, 1996)

    a ⊞ b = min(a, b) − f(|a − b|) + f(a + b),  with f(x) = ln(1 + e^−x).

Plain min-sum drops both corrections f. This decoder keeps them among a check's four smallest
magnitudes, which matter the most. Unlike a fixed offset or scale, that stays close to sum-product
at every code rate.

Beliefs have 16 bits, so that they never saturate; messages and the checks' work have 8.

Each column of Z beliefs is stored in the rotation that its last check left it in, and followed by
a copy of its first vector. A vector of any other rotation is then one read, and every write is
aligned.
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

# Fixed-point steps in an LLR of 1. Finer steps would leave 8 bits less range than their ±15.9.
STEPS_PER_LLR = 8
# The largest magnitude of a message, in steps. −128 is avoided, as 8 bits cannot hold its negative.
MAX_MESSAGE = 127
# Channel LLRs are clipped to this many steps: below MAX_MESSAGE, so one check can overrule any bit.
CHANNEL_LIMIT = 14 * STEPS_PER_LLR
# f(x) is taken as max(0, 0.6 − x/4). This is the 0.6 in quarter steps, and so also the x in steps
# at which the correction ends.
CORRECTION_REACH = 19
# In a row of at least this many edges, the magnitudes beyond the fourth count as one more.
LONG_ROW_DEGREE = 6
# That one is above the fourth by this many steps, divided by the row's degree: the fewer they are,
# the surer. Both numbers were fitted by simulation, over rates from 0.2 to 0.85.
REST_OFFSET = 70

# The summary of a vector of checks is six vectors, which start at these offsets.
MIN1 = 0  # the smallest magnitude
MIN2 = LANES  # the second smallest
SIGNS = 2 * LANES  # negative if the product of all the signs is
TO_WEAKEST = 3 * LANES  # the magnitude of the message to the bit that gave MIN1
TO_SECOND = 4 * LANES  # that to the bit that gave MIN2
TO_OTHERS = 5 * LANES  # that to every other bit
SUMMARY_VECTORS = 6


@inline
def _box_plus(a: Any, b: Any) -> Any:
    """a ⊞ b for vectors of magnitudes, in steps. `excess(x, y)` is max(x − y, 0)."""
    smaller = minimum(a, b)
    larger = maximum(a, b)
    f_of_difference = excess(CORRECTION_REACH, larger - smaller)
    f_of_sum = excess(CORRECTION_REACH, larger + smaller)
    # Adding 2 and dividing by 4 rounds quarter steps to whole ones.
    correction = shift_right(f_of_difference - f_of_sum + 2, 2)
    return excess(smaller, correction)


@kernel
def decode(
    llrs: Array,
    ok: Array,
    beliefs: Array,
    messages: Array,
    extrinsics: Array,
    summaries: Array,
    starts: Array,
    column_offsets: Array,
    relative_shifts: Array,
    last_shifts: Array,
    iterations: int,
    early_exit: bool,
) -> None:
    """Decode one block after another, in place. Below, P is Z rounded up to whole vectors.

    Args:
        llrs: float32 (blocks, columns, Z) channel LLRs, which become the posteriors.
        ok: (blocks,), set to whether every check held throughout the last iteration.
        beliefs: int16 storage (columns, P + LANES).
        messages: int8 storage (edges · P,), ordered by row, vector of checks, edge and lane.
        extrinsics: int16 storage for one row, (the most edges in a row · P,), in the same order.
        summaries: int8 storage for one row, (SUMMARY_VECTORS · P,).
        starts: (rows + 1,). Row r has the edges starts[r]:starts[r + 1].
        column_offsets: uint64 (edges,), the flat index in `beliefs` of each edge's column.
        relative_shifts: (edges,) each edge's shift, less the rotation that it finds its column in.
        last_shifts: (columns,) the rotation of each column between iterations.
        iterations: The most passes through all the rows.
        early_exit: Whether to stop after a pass in which every check held.
    """
    z = llrs.shape[2]
    for block in range(len(llrs)):
        _quantise(llrs[block], last_shifts, beliefs)
        messages[:] = 0
        for _ in range(iterations):
            ok[block] = _iterate(
                beliefs, messages, extrinsics, summaries, starts, column_offsets, relative_shifts, z
            )
            if ok[block] and early_exit:
                break
        _restore(beliefs, last_shifts, llrs[block])


@inline
def _iterate(
    beliefs: Array,
    messages: Array,
    extrinsics: Array,
    summaries: Array,
    starts: Array,
    column_offsets: Array,
    relative_shifts: Array,
    z: int,
) -> bool:
    """Update every row once, and return whether all checks held on the beliefs that they read.

    A row reads all its beliefs before it writes any, because it writes them in another rotation.
    The sign of an XOR is the product of the signs, since a sign is the top bit.
    """
    padded_z = (z + LANES - 1) // LANES * LANES
    zero = filled(load(messages, 0), 0)
    failed = widened(zero)
    for row in range(len(starts) - 1):
        first_edge = np.uint64(starts[row])
        end_edge = np.uint64(starts[row + 1])
        degree = starts[row + 1] - starts[row]
        rest_offset = REST_OFFSET // degree
        row_offset = starts[row] * padded_z

        # First pass: summarise the extrinsic LLRs of each check.
        in_row = 0
        for lane in range(0, padded_z, LANES):
            min1 = min2 = min3 = min4 = zero + MAX_MESSAGE
            signs = zero
            parity = widened(zero)
            for edge in range(first_edge, end_edge):
                position = np.uint64(relative_shifts[edge] + lane)
                # This is mod z: below z, the unsigned difference wraps round to a huge number.
                wrapped = min(position, position - np.uint64(z))
                belief = load(beliefs, column_offsets[edge] + wrapped)
                extrinsic = belief - widened(load(messages, row_offset + in_row))
                clipped = maximum(narrowed(extrinsic), -MAX_MESSAGE)
                store(extrinsics, in_row, extrinsic)
                # The old message is spent, so its place keeps this for the second pass.
                store(messages, row_offset + in_row, clipped)
                parity = xor(parity, belief)
                signs = xor(signs, clipped)
                # Insert the magnitude among the four smallest, which stay sorted.
                magnitude = absolute(clipped)
                min4 = minimum(min4, maximum(min3, magnitude))
                min3 = minimum(min3, maximum(min2, magnitude))
                min2 = minimum(min2, maximum(min1, magnitude))
                min1 = minimum(min1, magnitude)
                in_row += LANES
            failed = either(failed, parity)
            if degree >= LONG_ROW_DEGREE:
                min4 = _box_plus(min4, min4 + rest_offset)
            beyond_second = _box_plus(min3, min4)
            to_weakest = _box_plus(min2, beyond_second)
            summary = SUMMARY_VECTORS * lane
            store(summaries, summary + MIN1, min1)
            store(summaries, summary + MIN2, min2)
            store(summaries, summary + SIGNS, signs)
            store(summaries, summary + TO_WEAKEST, to_weakest)
            store(summaries, summary + TO_SECOND, _box_plus(min1, beyond_second))
            # A surer bit's own share in the result is small, and is not taken out.
            store(summaries, summary + TO_OTHERS, _box_plus(min1, to_weakest))

        # Second pass: send the new messages, and add them to the beliefs. It runs backwards, so
        # that the copy of the first vector is written over the lanes beyond Z.
        for lane in range(padded_z - LANES, -1, -LANES):
            summary = SUMMARY_VECTORS * lane
            in_row = lane * degree
            min1 = load(summaries, summary + MIN1)
            min2 = load(summaries, summary + MIN2)
            signs = load(summaries, summary + SIGNS)
            to_weakest = load(summaries, summary + TO_WEAKEST)
            to_second = load(summaries, summary + TO_SECOND)
            to_others = load(summaries, summary + TO_OTHERS)
            for edge in range(first_edge, end_edge):
                clipped = load(messages, row_offset + in_row)
                magnitude = absolute(clipped)
                unless_weakest = if_equal(magnitude, min2, to_second, to_others)
                outgoing = if_equal(magnitude, min1, to_weakest, unless_weakest)
                other_signs = xor(signs, clipped)
                message = if_less(other_signs, 0, negated(outgoing), outgoing)
                store(messages, row_offset + in_row, message)
                belief = load(extrinsics, in_row) + widened(message)
                store(beliefs, column_offsets[edge] + np.uint64(lane), belief)
                if lane == 0:
                    store(beliefs, column_offsets[edge] + np.uint64(z), belief)
                in_row += LANES
    return not any_negative(failed)


@inline
def _quantise(llrs: Array, last_shifts: Array, beliefs: Array) -> None:
    """Fill the beliefs from llrs (columns, Z), rotated as an iteration expects to find them."""
    z = llrs.shape[1]
    for column in range(len(llrs)):
        source = llrs[column]
        target = beliefs[column]
        shift = last_shifts[column]
        _to_steps(source[shift:], target)
        _to_steps(source[:shift], target[z - shift :])
        first_vector_copy = target[z:]
        for lane in range(LANES):
            first_vector_copy[lane] = target[lane]


@inline
def _to_steps(llrs: Array, steps: Array) -> None:
    limit = np.float32(CHANNEL_LIMIT)
    for bit in range(len(llrs)):
        scaled = llrs[bit] * np.float32(STEPS_PER_LLR)
        clipped = min(max(scaled, -limit), limit)
        steps[bit] = np.int16(np.rint(clipped))


@inline
def _restore(beliefs: Array, last_shifts: Array, llrs: Array) -> None:
    """Write the beliefs to llrs (columns, Z), without their rotation."""
    z = llrs.shape[1]
    for column in range(len(llrs)):
        source = beliefs[column]
        target = llrs[column]
        shift = last_shifts[column]
        _from_steps(source, target[shift:])
        _from_steps(source[z - shift :], target[:shift])


@inline
def _from_steps(steps: Array, llrs: Array) -> None:
    for bit in range(len(llrs)):
        llrs[bit] = steps[bit] * np.float32(1 / STEPS_PER_LLR)
