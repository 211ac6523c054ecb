"""A trellis as the tables that the kernels read, and the encoder that walks along it.

Each of the S states has two *branches*, and branch 2s + u leaves state s on the input bit u. A
branch carries J bits: first its input, and then the encoder's outputs. Those bits are its *label*.
Many branches share a label, so the decoders work out a step's likelihoods once for each of the P
labels. The bits are linear in the state and the input. So every label is on equally many branches,
and each bit is 0 in just half of the labels, which makes all of the tables rectangular.
"""

from typing import NamedTuple

import numpy as np

from design.checks import Array
from txrx.numerics.jit import kernel


class Trellis(NamedTuple):
    """One step of an encoder that takes a bit at a time. All of the entries are uint32.

    Attributes:
        successors: (S, 2) the state at the end of each branch that leaves a state.
        leaving_labels: (S, 2) the labels of those branches.
        predecessors: (S, 2) the state at the start of each branch that enters a state, lower first.
        entering_labels: (S, 2) the labels of those branches.
        label_bits: (P, J) the bits of each label.
        label_starts: (P, 2S/P) the state at the start of each branch that has a label.
        label_ends: (P, 2S/P) the state at its end.
        labels_with: (J, 2, P/2) the labels in which a bit is 0, and those in which it is 1.
    """

    successors: Array
    leaving_labels: Array
    predecessors: Array
    entering_labels: Array
    label_bits: Array
    label_starts: Array
    label_ends: Array
    labels_with: Array


def tabulated(next_states: Array, outputs: Array) -> Trellis:
    """The trellis with `next_states` (S, 2) and `outputs` (S, 2, J − 1), by state and input."""
    states = len(next_states)
    starts, inputs = np.divmod(np.arange(2 * states), 2)
    ends = next_states.ravel()
    branch_bits = np.column_stack([inputs, outputs.reshape(2 * states, -1)])
    label_bits, labels = np.unique(branch_bits, axis=0, return_inverse=True)
    labels = labels.ravel()
    entering = np.argsort(ends, kind="stable").reshape(states, 2)
    by_label = np.argsort(labels, kind="stable").reshape(len(label_bits), -1)
    zeros_first = np.argsort(label_bits.T, axis=1, kind="stable")
    tables = Trellis(
        successors=next_states,
        leaving_labels=labels.reshape(states, 2),
        predecessors=starts[entering],
        entering_labels=labels[entering],
        label_bits=label_bits,
        label_starts=starts[by_label],
        label_ends=ends[by_label],
        labels_with=zeros_first.reshape(len(zeros_first), 2, -1),
    )
    # Unsigned indices spare Numba its test for a negative one.
    return Trellis(*(np.ascontiguousarray(table, np.uint32) for table in tables))


def outputs_along(trellis: Trellis, inputs: Array) -> Array:
    """The uint8 outputs (blocks, steps · (J − 1)) for `inputs` (blocks, steps), from state 0."""
    labels = np.empty(inputs.shape, np.uint32)
    _walk(trellis.successors, trellis.leaving_labels, np.array(inputs, np.uint8, order="C"), labels)
    label_outputs = trellis.label_bits[:, 1:].astype(np.uint8)
    outputs = np.take(label_outputs, labels, axis=0)
    return outputs.reshape(len(inputs), inputs.shape[1] * label_outputs.shape[1])


@kernel
def _walk(successors: Array, leaving_labels: Array, inputs: Array, labels: Array) -> None:
    """Fill `labels` (blocks, steps) with those of the branches that the inputs take."""
    for block in range(inputs.shape[0]):
        state = np.uint32(0)
        for step in range(inputs.shape[1]):
            bit = inputs[block, step]
            labels[block, step] = leaving_labels[state, bit]
            state = successors[state, bit]
