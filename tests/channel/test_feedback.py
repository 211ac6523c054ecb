"""Outdated reports of a fade."""

import numpy as np
import pytest
from pytest import approx

from channel import Channel
from channel.feedback import correlated


@pytest.mark.parametrize("model", ["rayleigh", "rician"])
def test_reports_have_the_given_correlation(model, rng):
    channel = Channel(model, k_factor=1, feedback_correlation=0.8)
    true = channel.draw(1, 1, 40_000, rng)
    report = correlated(channel, true, 1, rng)
    assert np.mean(report.power_gains) == approx(1, abs=4 / 200)
    expected = 0.8 if model == "rayleigh" else 0.9
    assert np.mean(report.taps * true.taps.conj()) == approx(expected, abs=4 / 200)
