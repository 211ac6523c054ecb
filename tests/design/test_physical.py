"""FDMA and TDMA plans in physical units."""

import numpy as np
from helpers import FIVE
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import design


def test_physical_units_match_cdma():
    # 1 MHz carries 2 million real chips a second, and N0 W is the noise per chip.
    bands = design.plan_fdma(FIVE, 1e6, 1e-6, 2.5e5)
    slots = design.plan_tdma(FIVE, 1e6, 1e-6, 0.25, frame=0.01)
    assert bands.sum_rate == approx(2e6 * 2.945588073) == slots.sum_rate
    assert slots.durations == approx(np.array([2, 2, 2, 1.4, 0.6]) / 800)
    assert slots.slot_powers == approx([120, 60, 40, 40, 40])
    assert len(bands.steps()) == 5
    assert bands.steps()[0] == approx(np.array(FIVE) / 65 * 1e6)
    free = design.plan_fdma(FIVE, 1e6, 1e-6)
    assert free.sum_rate == approx(free.capacity)


@given(st.integers(0, 10**6))
def test_iterative_algorithm_ends_at_the_closed_form(seed):
    rng = np.random.default_rng(seed)
    plan = design.plan_fdma(rng.exponential(size=6), 1, 1, rng.uniform(0.02, 0.5, 6))
    assert plan.steps()[-1] == approx(plan.bandwidths)
