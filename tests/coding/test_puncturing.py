"""The patterns that puncture convolutional codes, and the search that chooses them."""

from itertools import product

import commpy
import numpy as np
import pytest

from txrx import commpy_code
from txrx.coding.trellis.generators import trellis_of
from txrx.coding.trellis.puncturing import (
    PERIODS,
    best_pattern,
    is_catastrophic,
    lightest_events,
    puncturing_pattern,
)

pytestmark = pytest.mark.slow

USUAL = (0o133, 0o171)


def as_pattern(text):
    """From the steps at which each output is sent, such as "110/101"."""
    return np.array([[digit == "1" for digit in row] for row in text.split("/")]).T


@pytest.mark.parametrize(
    ("period", "first_term"), [(1, (10, 36)), (2, (6, 3)), (3, (5, 42)), (5, (4, 92))]
)
def test_the_usual_code_has_its_published_distances(period, first_term):
    """The first terms of the union bounds for IEEE 802.11, as in ns-3's NistErrorRateModel."""
    pattern = as_pattern("1/1") if period == 1 else puncturing_pattern(USUAL, period)
    assert lightest_events(trellis_of(USUAL), pattern) == first_term


@pytest.mark.parametrize("period", PERIODS)
def test_standard_patterns_are_as_distant_as_any(period):
    trellis = trellis_of(USUAL)
    standard = puncturing_pattern(USUAL, period)
    best = lightest_events(trellis, best_pattern(USUAL, period))
    assert not is_catastrophic(trellis, standard)
    assert lightest_events(trellis, standard).free_distance == best.free_distance
    assert np.array_equal(puncturing_pattern(USUAL[::-1], period), standard[:, ::-1])


@pytest.mark.parametrize(
    ("generators", "patterns"),
    [
        # These two rows are also the tables of liquid-dsp for constraint lengths 7 and 9.
        (USUAL, "11/10 110/101 1111/1000 11010/10101 111010/100101 1111010/1000101"),
        ((0o561, 0o753), "11/10 111/100 1101/1010 10110/11001 110110/101001 1101011/1010100"),
        ((0o5, 0o7), "10/11 110/101 1110/1001 11110/10001 111110/100001 1111110/1000001"),
        ((0o23, 0o35), "11/10 101/110 1010/1101 10111/11000 101010/110101 1010011/1101100"),
    ],
)
def test_patterns_never_change(generators, patterns, rng):
    octal = [f"{generator:o}" for generator in generators]
    encoder = commpy.ConvolutionalEncoder(commpy.Trellis(max(generators).bit_length(), generators))
    for period, text in zip(PERIODS, patterns.split(), strict=True):
        code = commpy_code("convolutional", 101, period / (period + 1), crc=False, generators=octal)
        message = rng.integers(0, 2, code.k)
        whole = encoder.encode(message)[0]
        is_sent = np.resize(as_pattern(text), len(whole))
        assert code.n in (100, 101)
        assert np.array_equal(code.encode(message), whole[is_sent])


def branches(trellis, pattern, step, state):
    """The input, the sent weight and the end of each branch but the one that rests in state 0."""
    for bit in (0, 1) if state else (1,):
        weight = int(trellis.output_bits[state, bit] @ pattern[step % len(pattern)])
        yield bit, weight, trellis.next_state[state, bit]


def has_silent_loop(trellis, pattern):
    """Among the pairs of a step and a state, where state 0 is one node at every step."""
    period, states = len(pattern), trellis.n_states
    silent = np.zeros((period, states, period, states))
    for step, state in product(range(period), range(states)):
        for _, weight, end in branches(trellis, pattern, step, state):
            if weight == 0:
                silent[step if state else 0, state, (step + 1) % period if end else 0, end] = 1
    nodes = period * states
    return np.linalg.matrix_power(silent.reshape(nodes, nodes), nodes).any()


def walked_events(trellis, pattern, heaviest):
    """The ones in the input of each error event, up to some weight."""
    events = []
    paths = [(start, 0, 0, 0) for start in range(len(pattern))]
    while paths:
        step, state, weight, ones = paths.pop()
        for bit, sent, end in branches(trellis, pattern, step, state):
            if weight + sent > heaviest:
                continue
            if end:
                paths.append((step + 1, end, weight + sent, ones + bit))
            else:
                events.append(ones + bit)
    return events


@pytest.mark.parametrize("generators", [(0o5, 0o7), (0o15, 0o17), (0o3, 0o1), (0o4, 0o1)])
def test_the_search_agrees_with_a_walk_along_every_path(generators):
    ours = trellis_of(generators)
    theirs = commpy.Trellis(max(generators).bit_length(), generators)
    verdicts = set()
    for steps in product([(1, 1), (1, 0), (0, 1), (0, 0)], repeat=3):
        pattern = np.array(steps)
        is_bad = has_silent_loop(theirs, pattern)
        verdicts.add(is_bad)
        assert is_catastrophic(ours, pattern) == is_bad
        if not is_bad:
            distance, wrong_bits = lightest_events(ours, pattern)
            assert walked_events(theirs, pattern, distance - 1) == []
            assert sum(walked_events(theirs, pattern, distance)) == wrong_bits > 0
    assert verdicts == {True, False}
