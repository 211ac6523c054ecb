"""Real symbols in complex baseband, whose interference is not circular."""

import numpy as np

import design
from txrx import Link, simulate


def test_real_symbols_in_complex_baseband_get_honest_variances(rng):
    built = design.from_family("random", [1] * 12, 8, 1, rng=rng)
    real = simulate(Link(built, "bpsk", noise=1), "matched")[0]
    same = simulate(Link(built, "bpsk", noise=2, baseband="complex"), "matched")[0]
    assert abs(real.information - same.information) < 4 * np.hypot(
        real.information_se, same.information_se
    )
