"""The BCJR and Viterbi algorithms, in logarithms, on a group of blocks at a time.

A bit with the LLR L adds min(0, L) to the metric γ of a branch on which it is 0, and min(0, −L) if
it is 1. That is its log-likelihood less a constant, chosen so that a very sure bit adds nothing to
the paths that agree with it, and so rounds away none of their digits.

With a ⊞ b = ln(eᵃ + eᵇ), the BCJR algorithm's metrics of the states before step t are

    αₜ₊₁(s′) = ⊞ αₜ(s) + γₜ(s, s′) over the two branches that enter s′,
    βₜ(s) = ⊞ γₜ(s, s′) + βₜ₊₁(s′) over the two branches that leave s.

A bit's posterior LLR is ⊞ αₜ(s) + γₜ(s, s′) + βₜ₊₁(s′) over the branches on which it is 0, less
the same over those on which it is 1. Nothing is approximated: this is log-MAP. The Viterbi
algorithm is the recursion for α with the maximum in place of ⊞. After each step, both take the best
state's metric off all of them.

LLRs are (groups, steps, J, lanes), in the terms of tables.py and groups.py. The kernels' other
float arrays have a vector for each label or state, and `at` in a name marks a flat index.
"""

from typing import Any

import numpy as np

from design.checks import Array
from txrx.coding.trellis.groups import empty_vectors
from txrx.coding.trellis.tables import Trellis
from txrx.numerics import simd
from txrx.numerics.jit import inline, kernel
from txrx.numerics.simd import FLOAT_LANES as LANES
from txrx.numerics.simd import load, store

# The metric of a state that cannot be reached. Unlike −∞, it can be taken from itself.
IMPOSSIBLE = -1e30
# Extrinsic LLRs are clipped to this magnitude, far above that of any input. Only a bit that is the
# same in all codewords has an infinite one, as an output may be at either end of a block.
MAX_EXTRINSIC = 1e9
# The most vectors of α that are kept for a run of steps, which take 16 MiB. In a block that needs
# more, only α at the start of each run is kept, and the rest is worked out again from that.
MAX_KEPT_METRICS = 2**18
# The Viterbi algorithm keeps this many of its choices as the bits of one float32, which has 24.
CHOICES_PER_FLOAT = 16


def extrinsic_llrs(trellis: Trellis, llrs: Array, is_terminated: bool) -> Array:
    """Each bit's posterior LLR less its own LLR, in the shape of `llrs`.

    Paths start in state 0. They end there too if `is_terminated`, and otherwise anywhere.
    """
    states = len(trellis.successors)
    steps = llrs.shape[1]
    run = min(steps, MAX_KEPT_METRICS // states)
    alphas = empty_vectors(run + steps // run + 1, states)
    alphas[run] = _in_state_zero(states)
    last_betas = np.zeros((states, LANES), np.float32)
    if is_terminated:
        last_betas = _in_state_zero(states)
    betas = empty_vectors(2, states)
    gammas, peaks, sums = empty_vectors(3, len(trellis.label_bits))
    extrinsics = np.empty_like(llrs)
    for group_llrs, group_extrinsics in zip(llrs, extrinsics, strict=True):
        betas[steps % 2] = last_betas
        _bcjr(trellis, group_llrs, run, alphas, betas, gammas, peaks, sums, group_extrinsics)
    return extrinsics


def likeliest_inputs(trellis: Trellis, llrs: Array) -> Array:
    """The uint8 inputs (groups, steps, lanes) of the likeliest path from state 0 to state 0."""
    states = len(trellis.successors)
    groups, steps = llrs.shape[:2]
    first_metrics = _in_state_zero(states)
    metrics = empty_vectors(2, states)
    gammas = empty_vectors(len(trellis.label_bits))
    choices = empty_vectors(steps, max(1, states // CHOICES_PER_FLOAT))
    inputs = np.empty((groups, steps, LANES), np.uint8)
    for group_llrs, group_inputs in zip(llrs, inputs, strict=True):
        metrics[0] = first_metrics
        ends = np.zeros(LANES, np.uint32)
        _viterbi(trellis, group_llrs, metrics, gammas, choices, ends, group_inputs)
    return inputs


def _in_state_zero(states: int) -> Array:
    """(S, lanes): the metrics of an encoder that is known to be in state 0."""
    metrics = np.full((states, LANES), IMPOSSIBLE, np.float32)
    metrics[0] = 0
    return metrics


@inline
def _fill_gammas(label_bits: Array, llrs: Array, step: int, gammas: Array) -> None:
    """Work out the metric of each label at one step."""
    labels, bits = label_bits.shape
    for label in range(labels):
        gamma = simd.filled(load(llrs, 0), 0.0)
        for bit in range(bits):
            sign = 1.0 - 2.0 * label_bits[label, bit]
            gamma += simd.minimum(sign * load(llrs, (step * bits + bit) * LANES), 0.0)
        store(gammas, label * LANES, gamma)


@inline
def _through(metrics: Array, row_at: int, state: int, gammas: Array, label: int) -> Any:
    """The metric of a state in one row of `metrics`, plus that of a branch."""
    return load(metrics, row_at + state * LANES) + load(gammas, label * LANES)


@inline
def _normalise(metrics: Array, row_at: int, best: Any) -> None:
    for state in range(metrics.shape[1]):
        state_at = row_at + state * LANES
        store(metrics, state_at, load(metrics, state_at) - best)


@inline
def _advance(
    neighbours: Array, labels: Array, gammas: Array, metrics: Array, old_row: int, new_row: int
) -> None:
    """One step of α, if the `neighbours` are predecessors, or of β, if they are successors."""
    states = len(neighbours)
    old_at = old_row * states * LANES
    new_at = new_row * states * LANES
    best = simd.filled(load(gammas, 0), IMPOSSIBLE)
    for state in range(states):
        first = _through(metrics, old_at, neighbours[state, 0], gammas, labels[state, 0])
        second = _through(metrics, old_at, neighbours[state, 1], gammas, labels[state, 1])
        larger = simd.maximum(first, second)
        ratio = simd.exp(simd.minimum(first, second) - larger)
        metric = larger + simd.log(1.0 + ratio)
        store(metrics, new_at + state * LANES, metric)
        best = simd.maximum(best, metric)
    _normalise(metrics, new_at, best)


@inline
def _alpha_row(step: int, run: int) -> int:
    """Where α before a step is kept. All runs share the first rows, but for their first α."""
    if step % run:
        return step % run
    return run + step // run


@kernel
def _bcjr(
    trellis: Trellis,
    llrs: Array,
    run: int,
    alphas: Array,
    betas: Array,
    gammas: Array,
    peaks: Array,
    sums: Array,
    extrinsics: Array,
) -> None:
    """Fill `extrinsics` (steps, J, lanes) for one group, given the first α and the last β."""
    steps, bits, _ = llrs.shape
    row_length = alphas.shape[1] * LANES
    for step in range(steps - 1, -1, -1):
        if step == steps - 1 or step % run == run - 1:
            # The last run needs α from the very start, which leaves each earlier run its first α.
            first_step = 0 if step == steps - 1 else step + 1 - run
            for early in range(first_step, step):
                _fill_gammas(trellis.label_bits, llrs, early, gammas)
                old, new = _alpha_row(early, run), _alpha_row(early + 1, run)
                _advance(trellis.predecessors, trellis.entering_labels, gammas, alphas, old, new)

        _fill_gammas(trellis.label_bits, llrs, step, gammas)
        alpha_at = _alpha_row(step, run) * row_length
        old, new = (step + 1) % 2, step % 2
        _sum_by_label(trellis, alphas, alpha_at, gammas, betas, old * row_length, peaks, sums)
        for bit in range(bits):
            zero_peak, zero_sum = _sum_by_value(trellis.labels_with, bit, 0, peaks, sums)
            one_peak, one_sum = _sum_by_value(trellis.labels_with, bit, 1, peaks, sums)
            bit_at = (step * bits + bit) * LANES
            extrinsic = zero_peak - one_peak - load(llrs, bit_at) + simd.log(zero_sum / one_sum)
            bounded = simd.maximum(simd.minimum(extrinsic, MAX_EXTRINSIC), -MAX_EXTRINSIC)
            store(extrinsics, bit_at, bounded)
        _advance(trellis.successors, trellis.leaving_labels, gammas, betas, old, new)


@inline
def _sum_by_label(
    trellis: Trellis,
    alphas: Array,
    alpha_at: int,
    gammas: Array,
    betas: Array,
    beta_at: int,
    peaks: Array,
    sums: Array,
) -> None:
    """⊞ α + γ + β over the branches of each label, as peak + ln(sum), with a sum of at least 1."""
    starts, ends = trellis.label_starts, trellis.label_ends
    labels, branches = starts.shape
    for label in range(labels):
        gamma = load(gammas, label * LANES)
        peak = simd.filled(gamma, -np.inf)
        for branch in range(branches):
            alpha = load(alphas, alpha_at + starts[label, branch] * LANES)
            peak = simd.maximum(peak, alpha + load(betas, beta_at + ends[label, branch] * LANES))
        total = simd.filled(gamma, 0.0)
        for branch in range(branches):
            alpha = load(alphas, alpha_at + starts[label, branch] * LANES)
            total += simd.exp(alpha + load(betas, beta_at + ends[label, branch] * LANES) - peak)
        store(peaks, label * LANES, peak + gamma)
        store(sums, label * LANES, total)


@inline
def _sum_by_value(labels_with: Array, bit: int, value: int, peaks: Array, sums: Array) -> Any:
    """The peak and the sum of all the labels in which a bit has some value."""
    peak = simd.filled(load(peaks, 0), -np.inf)
    for index in range(labels_with.shape[2]):
        peak = simd.maximum(peak, load(peaks, labels_with[bit, value, index] * LANES))
    total = simd.filled(peak, 0.0)
    for index in range(labels_with.shape[2]):
        label_at = labels_with[bit, value, index] * LANES
        total += load(sums, label_at) * simd.exp(load(peaks, label_at) - peak)
    return peak, total


@kernel
def _viterbi(
    trellis: Trellis,
    llrs: Array,
    metrics: Array,
    gammas: Array,
    choices: Array,
    ends: Array,
    inputs: Array,
) -> None:
    """Fill `inputs` (steps, lanes) for one group, given the first metrics and the last states."""
    predecessors, labels = trellis.predecessors, trellis.entering_labels
    states = len(predecessors)
    steps, floats, _ = choices.shape
    choices_per_float = states // floats
    for step in range(steps):
        _fill_gammas(trellis.label_bits, llrs, step, gammas)
        old_at = step % 2 * states * LANES
        new_at = (step + 1) % 2 * states * LANES
        best = simd.filled(load(gammas, 0), IMPOSSIBLE)
        for index in range(floats):
            packed = simd.filled(best, 0.0)
            lowest = index * choices_per_float
            # From the top down, so that the choice of the lowest state ends in the lowest bit.
            for state in range(lowest + choices_per_float - 1, lowest - 1, -1):
                first = _through(metrics, old_at, predecessors[state, 0], gammas, labels[state, 0])
                second = _through(metrics, old_at, predecessors[state, 1], gammas, labels[state, 1])
                packed = 2.0 * packed + simd.if_less(first, second, 1.0, 0.0)
                metric = simd.maximum(first, second)
                store(metrics, new_at + state * LANES, metric)
                best = simd.maximum(best, metric)
            store(choices, (step * floats + index) * LANES, packed)
        _normalise(metrics, new_at, best)

    for step in range(steps - 1, -1, -1):
        for lane in range(LANES):
            end = ends[lane]
            packed_bits = np.int64(choices[step, end // CHOICES_PER_FLOAT, lane])
            choice = (packed_bits >> (end % CHOICES_PER_FLOAT)) & 1
            inputs[step, lane] = trellis.label_bits[labels[end, choice], 0]
            ends[lane] = predecessors[end, choice]
