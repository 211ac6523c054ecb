"""White Gaussian noise, far into its tails."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from channel import white_noise
from channel.noise import tail_uniform


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_complex_noise_splits_evenly(dtype, rng):
    noise = white_noise((10**6,), 0.25, rng, dtype)
    assert np.cov(noise.real, noise.imag) == approx(
        0.125 * np.eye(2), abs=4 * 0.125 * 2**0.5 / 1000
    )
    assert stats.kstest(noise.real / 0.125**0.5, "norm").pvalue > 1e-3


def test_fast_noise_has_normal_tails(rng):
    edges, counts = np.array([3, 4, 4.5, 5]), 0
    for _ in range(20):
        size = np.abs(white_noise((5 * 10**6,), 1, rng, np.float32))
        counts += (size[size > 3][:, None] > edges).sum(axis=0)
    expected = 1e8 * 2 * stats.norm.sf(edges)
    assert np.all(np.abs(counts - expected) < 4 * np.sqrt(expected))


def test_fast_noise_has_normal_tails_to_six_sigma_and_beyond(rng):
    # Only the smallest 2⁻¹⁸ of the words can give |x| > 5, so drawing from those alone samples
    # the tail 2¹⁸ times as densely.
    words = rng.integers(0, 2**13, 4 * 10**6, np.int32)
    size = np.sqrt(-2 * np.log(tail_uniform(words, rng))) * np.abs(
        np.cos(rng.uniform(0, 2 * np.pi, len(words)))
    )
    for edge in (5, 5.5, 6, 6.5):
        expected = len(words) * 2**18 * 2 * stats.norm.sf(edge)
        assert abs(np.sum(size > edge) - expected) < 4 * np.sqrt(expected)


@pytest.mark.parametrize("dtype", ["f4", "c8"])
def test_single_precision_serves_a_variance_or_refuses_it(dtype):
    for variance in (0, 1e-36, 1e36):
        noise = white_noise((10**4,), variance, 0, dtype).astype(complex)
        assert noise.var() == approx(variance, rel=0.1, abs=0)
    for variance in (1e-60, 1e38, 1e60):
        with pytest.raises(ValueError, match=r"variance must be .* in single precision"):
            white_noise((2,), variance, 0, dtype)
