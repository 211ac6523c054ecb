"""What policies are shown, and design rules that draw random numbers."""

from functools import partial

import numpy as np
import pytest
from helpers import THREE, rayleigh
from pytest import approx

import design
import txrx
from txrx import Coding, Link, simulate
from txrx.adaptation.fade_rates import FadeRates
from txrx.adaptation.signatures import DesignForEachFade


def test_policies_see_the_outdated_fade_and_never_the_true_one(monkeypatch):
    shown = {}

    def spy_on(policy, taps_of):
        decide = policy.decide

        def recording(self, reported, *rest):
            shown[policy] = taps_of(reported)
            return decide(self, reported, *rest)

        monkeypatch.setattr(policy, "decide", recording)

    spy_on(DesignForEachFade, lambda reported: reported.taps)
    spy_on(FadeRates, lambda reported: reported.realisation.taps)
    one = design.optimal([1], 1, 1)
    for correlation in (1, 0.99):
        channel = rayleigh(128, feedback_correlation=correlation)
        link = Link(one, "auto", snr_db=30, channel=channel, adapt=True, coding=Coding())
        true_tap = txrx.samples(link, 128).arrays().matrix.item()
        assert shown[FadeRates] is shown[DesignForEachFade]
        assert (shown[FadeRates].item() == approx(true_tap)) == (correlation == 1)


def new_sequences(powers, rng):
    return design.from_family("gaussian", powers, 2, 1, rng=rng)


class NewSequences:
    def design(self, powers, *, rng=None):
        return new_sequences(powers, rng)


def correlations(rule, seed=1):
    """Of the first two users' sequences, in each fade."""
    link = Link(THREE, channel=rayleigh(1), adapt=rule)
    matrix = txrx.samples(link, 400, seed).arrays().matrix
    unit = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
    return np.abs(np.vecdot(unit[..., 0], unit[..., 1])) ** 2


@pytest.mark.parametrize("rule", [new_sequences, NewSequences])
def test_a_rule_that_takes_rng_gets_the_runs_own(rule):
    drawn = correlations(rule)
    assert len(np.unique(drawn)) == 400
    assert drawn.mean() == approx(1 / 2, abs=4 * drawn.std() / 20)
    assert np.array_equal(drawn, correlations(rule))
    assert not np.isin(drawn, correlations(rule, seed=2)).any()


@pytest.mark.parametrize(
    "rule", [partial(new_sequences, rng=7), lambda powers, rng=7: new_sequences(powers, rng)]
)
def test_a_rule_keeps_a_seed_of_its_own(rule):
    assert np.ptp(correlations(rule)) < 1e-12


def test_what_a_rule_draws_leaves_the_fades_alone():
    rows = [
        simulate(Link(THREE, channel=rayleigh(10), adapt=rule), symbols=500)[0]
        for rule in (True, new_sequences)
    ]
    assert rows[0].sum_rate == rows[1].sum_rate
    assert rows[0].sequence_rate > rows[1].sequence_rate
