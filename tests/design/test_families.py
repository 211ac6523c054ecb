"""Sequences that are not optimal: Gold, Walsh, random and correlated ones."""

import numpy as np
import pytest
from helpers import FIVE, notices_are_ignored
from pytest import approx

import design


@pytest.mark.parametrize(("gain", "values"), [(31, {-9, -1, 7}), (63, {-17, -1, 15})])
def test_gold_correlations_take_three_values(gain, values):
    codes = design.from_family("gold", [1] * (gain + 2), gain, 1).sequences
    assert set(np.rint((codes.T @ codes)[~np.eye(gain + 2, dtype=bool)])) <= values


def test_walsh_and_isometric_are_orthogonal(rng):
    walsh = design.from_family("walsh", [1] * 4, 8, 2).sequences
    own = design.from_family("isometric", [1], 8, 5, baseband="complex", rng=rng).sequences
    assert walsh.T @ walsh == approx(8 * np.eye(8))
    assert own.conj().T @ own == approx(8 * np.eye(5))
    with pytest.raises(ValueError, match="at most 8 for walsh"):
        design.from_family("walsh", FIVE, 8, 2)


def test_correlated_symbols_reduce_to_streams(rng):
    sequences = [rng.standard_normal((4, codes)) for codes in (3, 2)]
    covariances = [np.cov(rng.standard_normal((3, 9))), np.ones((2, 2))]
    built = design.from_correlated(sequences, covariances)
    sent = sum(s @ p @ s.T for s, p in zip(sequences, covariances, strict=True))
    assert built.matrix @ built.matrix.T == approx(sent)
    assert list(built.users) == [0, 0, 0, 1]


@notices_are_ignored
def test_a_seed_stands_for_a_generator():
    seeded, given = (
        design.from_family("random", FIVE, 8, rng=rng) for rng in (0, np.random.default_rng(0))
    )
    assert seeded.sequences == approx(given.sequences)
